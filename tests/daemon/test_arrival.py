"""The same readings give the same verdicts: at once, across restarts, or from thinned history."""

import contextlib
import json
import sqlite3

import numpy as np
import pytest

from tests.support.assets import START, write_config
from tests.support.watching import lagged, wandering
from wearwatch.config.load import load_config
from wearwatch.daemon.assets import Assets
from wearwatch.store import history
from wearwatch.store.database import Store
from wearwatch.store.schema import FILE_NAME
from wearwatch.trials.replay import replay

WINDOWS, STEP_S, SLOWER = 4400, 240, 5
CHANGED_AT, WEARS_FROM = 3800, 3900
CHANNELS = {
    "fast": {"x": {"kind": "vibration", "unit": "mm/s"}, "load": {}, "sun": {}},
    "slow": {"heat": {"kind": "temperature"}},
}
RUNNING = {"running": {"feature": "sun.mean", "above": 400}}
FINAL = [RUNNING | {"conditions": ["load.mean"]}, RUNNING]


@pytest.fixture(autouse=True)
def a_long_life(monkeypatch):
    """These few windows stand for a life that is far longer than what is replayed whole."""
    monkeypatch.setattr("wearwatch.monitor.sampling.WHOLE_WINDOWS", 100)
    monkeypatch.setattr("wearwatch.monitor.recall.WHOLE_WINDOWS", 200)


def spells(rng, count, longest):
    during = np.zeros(WINDOWS, bool)
    for start in rng.integers(5, CHANGED_AT - longest, count):
        during[start : start + rng.integers(2, longest)] = True
    return during


def readings(rng):
    """It stops, and sensors drop out, the one that tells of stops too. At last it wears."""
    is_stopped = spells(rng, 12, 80)
    load = np.repeat(rng.choice([30.0, 55.0, 90.0], WINDOWS // 20), 20) * ~is_stopped
    wear = np.interp(np.arange(WINDOWS), [WEARS_FROM, WINDOWS - 100], [1, 3])
    columns = {
        "x": (0.02 + load / 20) * wear * np.exp(rng.normal(0, 0.04, WINDOWS)),
        "load": load * rng.normal(1, 0.01, WINDOWS),
        "sun": np.where(is_stopped, 50, 800) + rng.normal(0, 9, WINDOWS),
        "heat": 30 + lagged(load / 4, 10) + 0.3 * wandering(rng, WINDOWS, 3) + 8 * (wear - 1),
    }
    for values in columns.values():
        values[spells(rng, 4, 60)] = np.nan
    columns["sun"][np.flatnonzero(is_stopped)[:40]] = np.nan
    return columns


def configure(folder, columns, windows, rules):
    sources = []
    for name, channels in CHANNELS.items():
        rows = [",".join(["time", *channels])]
        for at in range(0, windows, SLOWER if name == "slow" else 1):
            cells = (f"{columns[channel][at]:.4f}".replace("nan", "") for channel in channels)
            rows.append(",".join([f"{START + at * STEP_S:.0f}", *cells]))
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
        typed = {each: {"kind": "value"} | keys for each, keys in channels.items()}
        sources.append({"type": "table", "path": f"{name}.csv", "time": "time", "channels": typed})
    return load_config(write_config(folder, {"m": {"sources": sources, **rules}}, state_dir="s"))


def run(config):
    changes = []
    with (
        contextlib.closing(Store(config.state_dir, config.storage)) as store,
        contextlib.closing(Assets(store)) as assets,
    ):
        assets.configure(config)
        while not assets.recordings_read():
            store.commit(taken := assets.take_windows(0.02))
            changes += taken
    return changes


def thin_hard(config):
    with contextlib.closing(sqlite3.connect(config.state_dir / FILE_NAME)) as db, db:
        while history.extents(db)[0].kept > 0.65 * CHANGED_AT:
            history.thin(db)


def verdicts(changes):
    """By window: the state, what stands, and what was expected."""
    found = {}
    for change in (each for each in changes if each.history):
        health = next(json.loads(m.payload) for m in change.messages if m.topic.endswith("/health"))
        expected = [change.history.features[f"{name}.mean_expected"] for name in ("x", "heat")]
        found[health["window"]] = health["state"], health["alarms"], health["notices"], expected
    return found


@pytest.mark.parametrize("seed", range(2))
def test_the_verdicts_do_not_depend_on_how_the_readings_arrived(tmp_path, seed):
    rng, final = np.random.default_rng(seed), FINAL[seed % 2]
    columns, folders = readings(rng), [tmp_path / "restarts", tmp_path / "history"]
    for folder in folders:
        folder.mkdir()
    at_once = verdicts(change for _, change in replay(configure(tmp_path, columns, WINDOWS, final)))
    assert not any("anomaly" in at_once[window][1] for window in range(1, WEARS_FROM))
    assert "anomaly" in at_once[WINDOWS][1] and None not in at_once[WINDOWS][3]

    stops = [*sorted(rng.integers(1, WINDOWS, 4)), WINDOWS]
    pieces = [run(configure(folders[0], columns, windows, final)) for windows in stops]
    assert verdicts(change for piece in pieces for change in piece) == at_once

    earlier = RUNNING | {"anomaly": {"learning": "2d"}, "features": ["load.mean"]}
    run(config := configure(folders[1], columns, CHANGED_AT, earlier))
    thin_hard(config)
    taught = verdicts(run(configure(folders[1], columns, WINDOWS, final)))
    assert taught == {window: each for window, each in at_once.items() if window > CHANGED_AT}
