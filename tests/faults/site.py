"""A gateway in a folder of its own: its config, its daemon process, its broker and its log."""

import re
import subprocess
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import yaml

from tests.support.broker import Broker, Subscriber
from tests.support.processes import WEARWATCH, wait_until
from wearwatch.store.reader import StoreReader

READINGS = "plant/oven"
# An asset whose every window is a reading that the test publishes.
OVEN = {
    "sources": [
        {
            "type": "mqtt",
            "topic": READINGS,
            "min_interval": "1ms",
            "channels": {"heat": {"kind": "temperature"}},
        }
    ],
    "alarms": {"hot": {"feature": "heat.mean", "warning": 80}},
}


def bearing(windows, **source):
    """A simulated life with alarms, a forecast and actions."""
    simulator = {"type": "simulator", "machine": "bearing", "start": "2026-01-01T00:00Z"}
    return {
        "sources": [{**simulator, "windows": windows, **source}],
        "alarms": {"rough": {"feature": "horizontal.rms", "warning": 1.5, "critical": 3}},
        "rul": {"feature": "horizontal.rms", "fails_at": 4},
        "actions": {"inspect": {"rul_below": "12h"}, "replace": {"rul_below": "4h"}},
    }


class Site(ExitStack):
    """Whatever it starts is stopped when it is closed."""

    def __init__(self, folder):
        super().__init__()
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.state = folder, folder / "state"
        self.config = folder / "wearwatch.yaml"
        self.broker = Broker(folder)
        self.callback(self.broker.stop)
        self.daemon = None
        self._readings = 0

    def configure(self, assets, mqtt=None, **keys):
        broker = {"host": "127.0.0.1", "port": self.broker.port, **(mqtt or {})}
        config = {"gateway": "gw", "state_dir": "state", "mqtt": broker, "assets": assets, **keys}
        self.config.write_text(yaml.safe_dump(config))

    def subscribe(self, *arguments, **options):
        self.seen = self.enter_context(Subscriber(self.broker.port, *arguments, **options))
        return self.seen

    def spawn(self, command, **options):
        process = self.enter_context(subprocess.Popen(command, **options))
        self.callback(process.kill)
        return process

    def start(self, *arguments, prefix=(), **options):
        command = [*prefix, WEARWATCH, "run", self.config, *arguments]
        with (self.folder / "daemon.log").open("a") as log:
            self.daemon = self.spawn(command, stderr=log, **options)

    def kill(self):
        self.daemon.kill()
        self.daemon.wait()

    def finish(self, timeout_s=120):
        assert self.daemon.wait(timeout_s) == 0, self.log
        assert "Traceback" not in self.log, self.log

    def stop(self):
        self.daemon.terminate()
        self.finish()

    @property
    def log(self):
        return (self.folder / "daemon.log").read_text()

    def wait_for(self, condition, what, timeout_s=120):
        def met():
            ended = self.daemon.poll() is not None
            result = condition()
            assert result or not ended, f"the daemon ended before {what}:\n{self.log}"
            return result

        return wait_until(met, what, timeout_s)

    def wait_for_log(self, text):
        self.wait_for(lambda: text in self.log, f"'{text}' in the log")

    def stored_window(self, asset):
        with StoreReader(self.state) as reader:
            health = reader.health(asset)
        return health.window if health else 0

    def heat(self, level, windows=1):
        """Publish the oven's readings, a little noisy, until so many have come back as windows."""
        for _ in range(windows):
            self._readings += 1
            reading = level + self._readings * 37 % 101 / 100
            self.wait_for(partial(self._judged, reading, len(self.seen.messages)), "the window")

    def _judged(self, reading, since):
        arrived = [m.payload for m in self.seen.messages[since:] if m.topic.endswith("features")]
        if any(payload["features"]["heat.mean"] == reading for payload in arrived):
            return True
        self.seen.publish(READINGS, reading)  # again, as the daemon may not have been listening
        return False

    def from_proc(self, file, field):
        """A figure that Linux keeps on the daemon."""
        text = Path(f"/proc/{self.daemon.pid}/{file}").read_text()
        return int(re.search(rf"^{field}:\s*(\d+)", text, re.MULTILINE)[1])
