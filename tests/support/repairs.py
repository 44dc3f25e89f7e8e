"""Lives that wear out, and a gateway that is told of their repairs."""

import contextlib
import json
import time

import numpy as np

from tests.support.assets import write_config
from tests.support.logs import stamp, wide_log
from tests.support.watching import noisy
from wearwatch.config.tolerant import load_tolerantly
from wearwatch.daemon.assets import Assets
from wearwatch.daemon.commands import Request
from wearwatch.store.database import Store
from wearwatch.store.reader import StoreReader
from wearwatch.trials.replay import replay

LIFE = 60  # windows, one every four hours
RULES = {"rul": {"feature": "v.mean", "fails_at": 11}, "maintenance": "repairs.csv"}
RULES["alarms"] = {"high": {"feature": "v.mean", "warning": 7}}


def at(window):
    return stamp(240 * window)


def wear(windows, seed=0):
    """Lives that each end at 11 mm/s."""
    ages = np.arange(windows) % LIFE + 1
    return noisy(2 + 9 * np.expm1(5 * ages / LIFE) / np.expm1(5), 0.01, seed)


def verdicts(changes):
    """By asset, what each window came to, and each closed life."""
    found = {}
    for change in changes:
        if row := change.history:
            found.setdefault(change.asset, []).append((row.life, row.age, row.state, row.rul))
        if change.closed:
            found[change.asset].append(change.closed)
    return found


class Plant:
    def __init__(self, folder):
        self.folder, self.changes = folder, []

    def log(self, *rows, header="time,outcome"):
        (self.folder / "repairs.csv").write_text("\n".join([header, *rows]))

    def configure(self, readings, **rules):
        assets = {}
        for name, values in readings.items():
            series = {"v": {240 * n: round(v, 3) for n, v in enumerate(values)}}
            source = wide_log(self.folder / f"{name}.csv", series)
            assets[name] = {"sources": [source], **RULES, **rules}
        self.config = load_tolerantly(write_config(self.folder, assets, state_dir="state"))
        return self.config

    def replayed(self, readings, **rules):
        return verdicts(change for _, change in replay(self.configure(readings, **rules)))

    def run(self, readings, *commands, **rules):
        """One start of the daemon. Gives the health of `pump`."""
        config = self.configure(readings, **rules)
        with (
            contextlib.closing(Store(config.state_dir, config.storage)) as store,
            contextlib.closing(Assets(store)) as assets,
        ):

            def commit(changes):
                store.commit(changes)
                self.changes += changes

            def read_all():
                deadline = time.monotonic() + 60
                while not assets.recordings_read():
                    assert time.monotonic() < deadline
                    commit(assets.take_windows(0.02))
                commit(assets.check_timeouts())

            assets.configure(config)
            read_all()
            for command in commands:
                payload = json.dumps({"command": "maintained", "outcome": "failed"} | command)
                commit(assets.obey(Request("pump", payload.encode())))
                read_all()
            self.problems = assets.problems()
        with StoreReader(config.state_dir) as reader:
            self.closed = reader.closed_lives("pump")
            self.reply = next(iter(reader.events("pump", 1, ["reply"])), None)
            return reader.health("pump")

    def rows(self, life):
        with StoreReader(self.config.state_dir) as reader:
            return reader.history("pump", life, None)
