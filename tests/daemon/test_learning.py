"""One life cycle for all that learns: a real store, and the daemon's own assets."""

import contextlib
import json
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.assets import readings_source, write_config
from tests.support.watching import noisy, steps
from wearwatch.config.load import load_config
from wearwatch.daemon.assets import Assets
from wearwatch.daemon.commands import Request
from wearwatch.monitor.departures import Departures
from wearwatch.store.database import Store
from wearwatch.store.history import ROWS_PER_LIFE, unpack_row
from wearwatch.store.reader import StoreReader
from wearwatch.store.schema import FILE_NAME
from wearwatch.trials.replay import replay

VELOCITY = {"x": {"kind": "vibration", "unit": "mm/s"}}
LOADED = VELOCITY | {"load": {"kind": "value"}}


class Gateway:
    """Each `run` is a start of the daemon, on recordings that have grown."""

    def __init__(self, folder):
        self.folder, self.rows = folder, {}

    def run(self, values=(), asset="pump", commands=(), channels=VELOCITY, **rules):
        self.rows.setdefault(asset, []).extend(values)
        for name, rows in self.rows.items():
            cells = np.reshape(rows, (len(rows), -1))[:, : len(channels)]
            header = ",".join(channels)
            np.savetxt(self.folder / f"{name}.csv", cells, "%.4f", ",", header=header, comments="")
        sources = {n: readings_source(channels, path=f"{n}.csv", interval="1h") for n in self.rows}
        settings = {name: {"sources": [source], **rules} for name, source in sources.items()}
        self.config = load_config(write_config(self.folder, settings, state_dir="state"))
        with (
            contextlib.closing(Store(self.config.state_dir, self.config.storage)) as store,
            contextlib.closing(Assets(store)) as assets,
        ):
            assets.configure(self.config)
            while not assets.recordings_read():
                store.commit(assets.take_windows(0.02))
            for command in commands:
                store.commit(assets.obey(Request(asset, json.dumps(command).encode())))
        with StoreReader(self.config.state_dir) as reader:
            self.events, self.closed = reader.events(asset, 100)[::-1], reader.closed_lives(asset)
            return reader.health(asset)

    def lose_rows(self, first, last):
        with contextlib.closing(sqlite3.connect(self.config.state_dir / FILE_NAME)) as db, db:
            db.execute(f"DELETE FROM history WHERE id % {ROWS_PER_LIFE} BETWEEN {first} AND {last}")

    def raises(self):
        return [event.active for event in self.events if getattr(event, "name", "") == "anomaly"]


@pytest.fixture
def gateway(tmp_path):
    return Gateway(tmp_path)


def rows(hours, wear=1, loads=(50, 70)):
    load = np.array(loads)[np.arange(hours) // 6 % len(loads)]
    return np.column_stack([noisy(wear * load / 25, 0.02), noisy(load, 0.01, seed=1)])


def runaway(hours, life, seed=0):
    return noisy(2 + 9 * np.expm1(5 * np.arange(hours) / life) / np.expm1(5), 0.01, seed)


def test_a_changed_setting_is_taught_from_the_history_and_the_alarm_stands(gateway):
    assert gateway.run(steps((2, 300), (6, 30))).alarms == ["anomaly"]
    health = gateway.run(steps((6, 200)), anomaly={"learning": "3d"})
    assert (health.alarms, health.age, gateway.raises()) == (["anomaly"], 529 * 3600, [True])


def test_a_longer_learning_takes_back_a_false_alarm(gateway):
    assert gateway.run(steps((2, 200), (6, 200))).alarms == ["anomaly"]
    assert gateway.run(steps((6, 1)), anomaly={"learning": "10d"}).alarms == []
    assert gateway.run(steps((14, 5)), anomaly={"learning": "10d"}).alarms == ["anomaly"]


def test_a_new_forecast_inherits_the_wear(gateway):
    values, rul = runaway(540, 600), {"feature": "x.mean", "fails_at": 11}
    gateway.run(values[:-1])
    got = gateway.run(values[-1:], rul=rul).rul
    *_, (_, last) = replay(gateway.config)
    assert got.estimate == pytest.approx(last.history.rul[1], rel=0.01)
    assert got.estimate == pytest.approx(60 * 3600, rel=0.3)


def test_a_history_that_cannot_be_replayed_does_not_silence_the_asset(gateway, monkeypatch):
    gateway.run(steps((2, 50)))
    monkeypatch.setattr("wearwatch.daemon.asset.recall", lambda *_: 1 / 0)
    assert gateway.run(steps((2, 100), (6, 5)), anomaly={"learning": "2d"}).alarms == ["anomaly"]


def test_a_history_with_gaps_leaves_the_old_model_and_says_so(gateway):
    gateway.run(steps((2, 300), (6, 30)))
    gateway.lose_rows(1, 299)
    rules = {"anomaly": {"learning": "3d"}}
    health = gateway.run(steps((6, 300)), **rules)
    assert health.alarms == ["anomaly"] and "has gaps" in health.flags["old_model"]
    health = gateway.run(commands=[{"command": "relearn"}], **rules)
    assert (health.alarms, health.flags, gateway.raises()) == ([], {}, [True, False])


@pytest.mark.parametrize("factor", [1, 3])
def test_a_condition_with_no_history_is_used_only_once_the_machine_has_been_sound(gateway, factor):
    gateway.run([*rows(408, 1), *rows(48, factor)])
    loaded = {"channels": LOADED, "conditions": ["load.mean"]}
    assert gateway.run(rows(24, factor), **loaded).flags["old_model"].startswith("load.mean: ")
    health = gateway.run(rows(480, factor), **loaded)
    if factor == 1:
        assert (health.flags, gateway.raises()) == ({}, [])
    else:
        assert "old_model" in health.flags and health.alarms == ["anomaly"]


@pytest.mark.parametrize(("before", "after"), [([], ["load.mean"]), (["load.mean"], [])])
def test_the_old_model_keeps_a_load_that_is_named_or_no_longer_named(gateway, before, after):
    loads, rules = (30, 30, 30, 55, 90), {"channels": LOADED, "conditions": after}
    gateway.run(rows(420, 1, loads), channels=LOADED, conditions=before)
    gateway.lose_rows(5, 10)
    assert "old_model" in gateway.run(rows(210, 1, loads), **rules).flags
    assert gateway.raises() == []
    assert gateway.run(rows(10, 2.2, loads), **rules).alarms == ["anomaly"]


@pytest.mark.parametrize(
    "first", [{"anomaly": {"enabled": False}}, {"commands": [{"command": "relearn"}]}]
)
def test_a_setting_may_change_while_nothing_is_learned(gateway, first):
    gateway.run(steps((2, 50)), **first)
    assert gateway.run(steps((2, 60), (6, 5)), anomaly={"learning": "2d"}).alarms == ["anomaly"]


def test_a_channel_of_another_kind_is_learned_anew(gateway):
    gateway.run(steps((4, 300)), channels={"x": {"kind": "value", "unit": "mm/s"}})
    assert gateway.run(steps((4, 20))).alarms == []
    assert gateway.run(steps((9, 5))).alarms == ["anomaly"]


def test_a_channel_that_returns_in_another_calibration_is_learned_anew(gateway):
    both = np.column_stack([steps((2, 200)), steps((2, 200), seed=1)])
    gateway.run(both, channels=VELOCITY | {"y": VELOCITY["x"]})
    gateway.run(both[:10])
    rescaled = VELOCITY | {"y": VELOCITY["x"] | {"scale": 10}}
    assert gateway.run(both, channels=rescaled).alarms == gateway.raises() == []
    assert gateway.run(both[:5] * [1, 3], channels=rescaled).alarms == ["anomaly"]


def test_the_alarm_clears_once_nothing_is_watched(gateway):
    value = {"x": {"kind": "value"}}
    assert gateway.run(steps((50, 300), (100, 20)), channels=value).alarms == ["anomaly"]
    running = {"feature": "x.mean", "above": 5}
    assert gateway.run(steps((100, 1)), channels=value, running=running).alarms == []


def test_rows_of_an_earlier_release_teach_by_their_derived_features(gateway, monkeypatch):
    """Release 1.1 did not store the inputs of a correction unless they were published.

    Its model cannot be kept either.
    """
    fix = {"x.mean": {"for": {"load.mean": {"to": 60}}}}
    rules = {"channels": LOADED, "correct": fix, "features": ["x.mean_corrected"]}
    gateway.run([*rows(300), *rows(300, np.linspace(1, 1.6, 300))], **rules)
    monkeypatch.setattr(
        "wearwatch.store.reader.unpack_row",
        lambda *packed: replace(unpack_row(*packed), circumstances=None),
    )
    monkeypatch.setattr(Departures, "carry_over", lambda departures, *_: departures.start())
    assert gateway.run(rows(10, 2.2), anomaly={"learning": "7d"}, **rules).alarms == ["anomaly"]


def test_history_in_another_calibration_teaches_nothing(gateway):
    gateway.run(steps((2, 300)))
    scaled = {"x": VELOCITY["x"] | {"scale": 10}}
    gateway.run(steps((2, 200)), channels=scaled)
    assert gateway.run(steps((2, 5)), channels=scaled, anomaly={"sensitivity": 2}).alarms == []
    assert gateway.raises() == []


def test_relearn_keeps_the_life_and_outlasts_a_changed_setting(gateway):
    gateway.run(steps((1.5, 200), (4.5, 20)), commands=[{"command": "relearn"}])
    health = gateway.run(steps((4.5, 200)))
    assert (health.alarms, health.notices, health.life, health.age) == ([], [], 1, 419 * 3600)
    assert gateway.run(steps((4.5, 10)), anomaly={"sensitivity": 1.2}).alarms == []
    gateway.run(steps((14, 5)))
    assert gateway.raises() == [True, False, True]


def test_it_learns_from_the_lives_of_those_alike_and_an_outcome_can_be_corrected(gateway):
    rules = {"rul": {"feature": "x.mean", "fails_at": 11}, "alike": "pumps"}
    gateway.run(
        runaway(290, 300), commands=[{"command": "maintained", "outcome": "replaced"}], **rules
    )
    corrections = [{"command": "maintained", "outcome": "failed", "life": life} for life in (1, 2)]
    assert gateway.run(commands=corrections, **rules).life == 2
    assert [life.outcome for life in gateway.closed] == ["failed"]
    assert "life 2 is not a closed one" in gateway.events[-1].message

    rul = gateway.run(runaway(200, 320, seed=1), "twin", **rules).rul
    assert (rul.lives, rul.estimate) == (1, pytest.approx(120 * 3600, rel=0.3))
    assert gateway.run(runaway(201, 320)[-1:], "twin", rul=rules["rul"]).rul.lives == 0


def test_a_signal_that_outlasts_the_wait_does_not_hang_the_loop():
    program = (
        "import signal, time; from wearwatch.daemon.assets import Assets;"
        "signal.signal(signal.SIGALRM, lambda *_: time.sleep(0.3));"
        "signal.setitimer(signal.ITIMER_REAL, 0.05); print(Assets(None).take_windows(0.2))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=60
    )
    assert done.stdout == "[]\n"
