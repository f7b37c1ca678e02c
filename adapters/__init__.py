"""The outside world: files, MQTT, the store, metrics and the web."""
