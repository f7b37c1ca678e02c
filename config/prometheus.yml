# Scrapes one daemon and loads its alerts. Merge these into your own prometheus.yml.

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts and the Grafana dashboard select this job by name.
  - job_name: groundhold
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:8080"]
