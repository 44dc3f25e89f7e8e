"""Repairs from a `maintenance` file, and those that are entered late: a real store and feeds."""

import contextlib
import json
import time

import numpy as np
import pytest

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


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path)


def test_a_replay_closes_lives_and_the_next_learns_from_them(plant):
    plant.log(f"{at(119.5)},failed", f"{at(59)},failed")
    changes = [change for _, change in replay(plant.configure({"pump": wear(165)}))]
    assert [change.history.life for change in changes if change.history] == (
        [1] * 60 + [2] * 60 + [3] * 45
    )
    health = json.loads(changes[-1].messages[1].payload)
    assert (health["window"], health["rul"]["method"]) == (165, "similarity")
    assert health["rul"]["estimate"] == pytest.approx(15 * 4 * 3600, rel=0.2)


def test_a_run_with_restarts_gives_the_verdicts_of_a_replay(plant):
    plant.log(*(f"{at(window)},failed" for window in (-5, 59.2, 59.6, 119.5, 400)))
    values = wear(150)
    for windows in (30, 60, 61, 61, 120, 150):
        plant.run({"pump": values[:windows]})
    assert verdicts(plant.changes) == plant.replayed({"pump": values})
    assert [life.age for life in plant.closed] == [59 * 4 * 3600] * 2


def test_assets_that_are_alike_know_only_the_lives_that_had_ended(plant):
    rows = [f"{at(59.5)},failed,fan", f"{at(119.5)},failed,fan", f"{at(89.5)},failed,pump"]
    readings = {"fan": wear(130), "pump": np.r_[noisy(np.full(30, 2.0), 0.01), wear(100, 1)]}
    plant.log(header="time,outcome,asset")
    alone = plant.replayed(readings, alike="all")["pump"]
    plant.log(*rows, header="time,outcome,asset")
    together = plant.replayed(readings, alike="all")
    assert together["pump"][:60] == alone[:60] and together["pump"][60:90] != alone[60:90]
    plant.run(readings, alike="all")
    assert verdicts(plant.changes) == together
