"""`groundhold serve` as a separate process, seen from outside."""

import json
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.brokers import PATIENCE_SECONDS, eventually, free_port

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class DaemonProcess:
    """`settings` is the text of its settings file, and `arguments` are further ones for the command."""

    def __init__(self, folder, broker_url, *arguments, clock="feed", settings="", environment=None):
        self.folder, self.environment = Path(folder), environment
        self.folder.mkdir(parents=True, exist_ok=True)
        self.state, self.address = self.folder / "state", f"127.0.0.1:{free_port()}"
        (self.folder / "settings.toml").write_text(settings)
        self.command = [sys.executable, "-m", "groundhold", "serve", "--broker", broker_url, "--clock", clock]
        self.command += ["--state", self.state, "--http", self.address]
        self.command += ["--config", self.folder / "settings.toml", *arguments]
        self.process = None

    def launch(self):
        with open(self.folder / "daemon.log", "ab") as log:
            self.process = subprocess.Popen(self.command, stderr=log, env=self.environment)
        return self

    def start(self):
        self.launch()
        eventually(self.ready, "the daemon to be ready")
        return self

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code."""
        self.process.send_signal(how)
        return self.process.wait(PATIENCE_SECONDS)

    def kill(self):
        self.stop(signal.SIGKILL)

    def log(self):
        return (self.folder / "daemon.log").read_text()

    def get(self, path):
        """The status and the body; the status is None while nothing listens."""
        assert self.process.poll() is None, self.log()
        try:
            with _DIRECT.open(f"http://{self.address}{path}", timeout=PATIENCE_SECONDS) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            return error.code, error.read()
        except OSError:
            return None, b""

    def ready(self):
        return self.get("/readyz")[0] == 200

    def flights(self):
        """The version of each flight."""
        return {flight["id"]: flight["version"] for flight in json.loads(self.get("/api/flights")[1])}

    def holds(self):
        return {hold["id"]: hold for hold in json.loads(self.get("/api/holds")[1])}

    def metric(self, name, **labels):
        """The sum of the samples of this name that have these labels."""
        families = text_string_to_metric_families(self.get("/metrics")[1].decode())
        named = [sample for family in families for sample in family.samples if sample.name == name]
        assert named, f"no metric {name}"
        return sum(sample.value for sample in named if labels.items() <= sample.labels.items())

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()
