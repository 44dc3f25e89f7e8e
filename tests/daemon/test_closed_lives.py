"""What a gateway with no `fails_at` makes of failures and of ISO zones."""

import json
import threading
import time
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner

from tests.support.assets import Rig, noise, readings_source, waveform_source
from tests.support.logs import KINDS, Replayed, wide_log
from tests.support.repairs import LIFE, Plant, at, verdicts, wear
from tests.support.watching import noisy
from wearwatch.cli.report import report
from wearwatch.daemon.archive import Archive
from wearwatch.daemon.asset import Asset
from wearwatch.forecast.self_taught import SelfTaught
from wearwatch.store.database import Store

WINDOW_S = 4 * 3600
ISO = {"group": 2, "support": "rigid"}  # zone D begins at 4.5 mm/s


def test_a_failure_teaches_an_alike_asset_in_mid_life_also_across_restarts(tmp_path):
    plant = Plant(tmp_path)
    plant.log(f"{at(59.5)},failed,fan", header="time,outcome,asset")
    readings = {"fan": wear(70), "pump": np.r_[noisy(np.full(15, 2.0), 0.01), wear(55, 1)]}
    replayed = plant.replayed(readings, alike="all", rul={})
    *_, (_, _, _, before), (_, _, state, after) = replayed["pump"][:61]
    assert before is None and state == "degrading"
    assert after[1] == pytest.approx(14 * WINDOW_S, rel=0.3)
    for windows in (50, 61, 70):
        plant.run({name: x[:windows] for name, x in readings.items()}, alike="all", rul={})
    assert verdicts(plant.changes) == replayed


def test_relearn_keeps_the_forecast_and_a_corrected_outcome_takes_it_back(tmp_path):
    plant = Plant(tmp_path)
    plant.log(f"{at(59.5)},failed")
    relearn = {"command": "relearn"}
    plant.run({"pump": wear(LIFE + 44)}, rul={})
    asset = Asset("gw", plant.config.assets["pump"], plant.changes[-1].state)
    asset.obey(json.dumps(relearn).encode(), time.time())
    assert asset.record.monitor.prognosis.rul.lives == 1
    assert asset.record.monitor.learned["rul"].state.wear.forecast.trace.counts

    plant.run({"pump": wear(LIFE + 44)}, {"outcome": "replaced", "life": 1}, rul={})
    health = plant.run({"pump": wear(LIFE + 45)}, rul={})
    assert health.rul is None and "no failure to learn from" in health.rul_reason


def test_a_slow_refit_holds_up_only_its_own_asset(tmp_path, monkeypatch):
    plant = Plant(tmp_path)
    plant.log(f"{at(59.5)},failed")
    plant.run({"pump": wear(LIFE + 5)}, rul={})
    may_end, learn = threading.Event(), SelfTaught.experience
    monkeypatch.setattr(SelfTaught, "experience", lambda *x: may_end.wait(30) and learn(*x))
    config = plant.config
    asset = Asset("gw", config.assets["pump"], plant.changes[-1].state, Archive(config.state_dir))
    try:
        assert not asset.catch_up(time.monotonic())
    finally:
        may_end.set()
    assert asset.catch_up() and asset.known_lives.failures == 1


def test_the_forecast_is_withheld_while_the_one_telling_sensor_is_dead(tmp_path):
    channels = {name: {"kind": "vibration", "unit": "mm/s"} for name in "xy"}
    rig = Rig(tmp_path, readings_source(channels), iso=ISO, running="always")
    assert rig.feed(*np.linspace(1, 3, 60), y=1.0)["rul"]
    assert rig.feed(*[np.nan] * 4, y=1.0)["rul_reason"] == "a sensor that it needs is faulty"


@pytest.mark.parametrize(("unit", "size"), [("mm/s", 1), ("in/s", 1 / 25.4)])
def test_with_iso_it_forecasts_the_time_to_zone_d_and_calls_it_that(tmp_path, unit, size):
    channels = {name: {"kind": "vibration", "unit": unit} for name in "xy"}
    rules = {"iso": ISO, "running": "always", "actions": {"inspect": {"rul_below": "5min"}}}
    rig = Rig(tmp_path, readings_source(channels), **rules)
    rising, steady = (
        size * noisy(np.linspace(1, 6, 100), 0.01),
        size * noisy(np.full(100, 3.9), 0.01),
    )
    for x, y in zip(rising, steady, strict=True):
        rig.feed(x, y=y)
    early, later = rig.on("health")[3], rig.on("health")[49]
    assert early["fails_at"] is None and "ISO zone D" in early["rul_reason"]
    assert (later["indicator_feature"], later["rul"]["until"]) == ("x.mean", "zone_d")
    assert later["fails_at"] == pytest.approx(4.5 * size)
    assert later["rul"]["estimate"] == pytest.approx(203, rel=0.15)
    assert "reach ISO zone D" in rig.on("action/inspect")[0]["message"]
    assert (rig.health["state"], rig.health["rul"]["estimate"]) == ("degrading", 0)


def replayed(folder, repairs, *sources, **rules):
    """Each source is its channels' values, by window."""
    (folder / "repairs.csv").write_text(
        "\n".join(["time,outcome", *map("{},failed".format, map(at, repairs))])
    )
    logs = [
        wide_log(
            folder / f"{n}.csv",
            {name: {240 * w: x for w, x in each.items()} for name, each in source.items()},
        )
        for n, source in enumerate(sources)
    ]
    return Replayed(folder, logs, maintenance="repairs.csv", **rules)


def by_window(values):
    return dict(enumerate(np.round(values, 3).tolist()))


def test_zone_d_is_still_forecast_after_a_failure_of_another_kind(tmp_path):
    heat = np.r_[40 + 4 * wear(LIFE), noisy(np.full(50, 48.0), 0.01)]
    velocity = noisy(np.r_[np.full(LIFE, 2.0), np.linspace(2, 4.2, 50)], 0.01)
    heard = replayed(tmp_path, [59.5], {"t": by_window(heat), "v": by_window(velocity)}, iso=ISO)
    assert (heard["health"][63]["rul"]["until"], heard["health"][-1]["rul"]["until"]) == (
        "failure",
        "zone_d",
    )
    heard = replayed(tmp_path, [59.5], {"v": by_window(wear(LIFE + 52))}, iso=ISO)
    assert heard["health"][-1]["rul"]["until"] == "failure"


def test_the_scrap_of_a_first_life_is_left_out(tmp_path):
    heard = replayed(tmp_path, [5.5, 65.5], {"v": by_window(wear(165)[54:])})
    rul = heard["health"][-1]["rul"]
    assert (rul["lives"], rul["estimate"]) == (1, pytest.approx(15 * WINDOW_S, rel=0.25))
    assert "no warning" not in rul["note"]


def test_a_slow_reading_does_not_hold_beyond_a_repair(tmp_path):
    route = dict(list(by_window(wear(75)).items())[7::10])
    heard = replayed(
        tmp_path, [59.5], {"t": by_window(noisy(np.full(75, 50.0), 0.01))}, {"v": route}
    )
    velocity = list(heard.feature("v.mean").values())
    assert velocity[59] > 8 and velocity[60:67] == [None] * 7 and velocity[68] < 3


@pytest.mark.parametrize(("failures", "is_due"), [(2, False), (3, True)])
def test_age_alone_asks_for_work_only_after_three_failures(tmp_path, failures, is_due):
    repairs, level = LIFE * np.arange(1, failures + 1) - 0.5, np.full(LIFE * (failures + 1), 2.0)
    actions = {"replace": {"rul_below": "2d"}}
    heard = replayed(tmp_path, repairs, {"v": by_window(noisy(level, 0.02))}, actions=actions)
    assert heard["health"][-1]["rul"]["method"] == "age"
    assert bool(heard["health"][-1]["actions"]) == is_due


def test_lives_that_were_stored_in_another_unit_are_converted(tmp_path, monkeypatch):
    plant = Plant(tmp_path)
    plant.log(f"{at(59.5)},failed")
    plant.run({"pump": wear(LIFE + 1)}, rul={})
    monkeypatch.setitem(KINDS, "v", {"kind": "vibration", "unit": "in/s"})
    health = plant.run({"pump": np.r_[wear(LIFE + 1), wear(10) / 25.4]}, rul={})
    assert health.fails_at == pytest.approx(11 / 25.4, rel=0.05)


def test_a_report_on_one_asset_learns_from_its_like_and_draws_one_scale(tmp_path):
    plant = Plant(tmp_path)
    plant.log(f"{at(59.5)},failed,fan", header="time,outcome,asset")
    readings = {"fan": wear(70), "pump": np.r_[noisy(np.full(15, 2.0), 0.01), wear(55, 1)]}
    config, page = plant.configure(readings, alike="all", rul={}), tmp_path / "pump.html"
    arguments = [str(config.path), "--replay", "--asset", "pump", "-o", str(page)]
    assert CliRunner().invoke(report, arguments).exit_code == 0
    assert "from 1 recorded life" in page.read_text() and "fan" not in page.read_text()
    assert plant.run(readings, alike="all", rul={}).indicator_since == 59 * WINDOW_S


def test_a_failure_level_wins_over_zone_d(tmp_path):
    source = readings_source({"x": {"kind": "vibration", "unit": "mm/s"}})
    rig = Rig(tmp_path, source, iso=ISO, rul={"feature": "x.mean", "fails_at": 9})
    health = rig.feed(*noisy(np.linspace(1, 4, 60), 0.01))
    assert (health["fails_at"], health["rul"]["until"]) == (9, "failure")


def test_there_is_no_time_to_zone_d_where_there_are_no_zones(tmp_path):
    windows = [noise(rms, seed) for seed, rms in enumerate(np.geomspace(0.02, 0.12, 40))]
    health = Rig(tmp_path, waveform_source(unit="g"), iso=ISO).feed(*windows)
    assert (health["rul"], health["rul_reason"]) == (None, health["flags"]["iso_unsupported"])
    windows = [noise(rms, seed, 12_800) for seed, rms in enumerate(np.geomspace(0.05, 0.4, 40))]
    assert Rig(tmp_path, waveform_source(unit="g"), iso=ISO).feed(*windows)["rul"]["estimate"]


def test_a_late_repair_on_a_date_alone_ends_with_that_day_and_feeds_the_watchdog(
    tmp_path, monkeypatch
):
    fed = []
    monkeypatch.setattr("wearwatch.store.database.STEPS_PER_PROGRESS", 300)
    monkeypatch.setattr(
        "tests.support.repairs.Store", partial(Store, on_progress=lambda: fed.append(1))
    )
    plant = Plant(tmp_path)
    plant.log()
    health = plant.run({"pump": wear(LIFE + 30)}, {"at": at(LIFE - 4)[:10]})
    assert (health.life, health.age, plant.closed[0].age) == (2, 29 * WINDOW_S, 59 * WINDOW_S)
    assert fed
