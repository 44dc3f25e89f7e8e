from datetime import datetime

import numpy as np
import pytest

from tests.support.assets import Rig, noise, readings_source, waveform_source

LOADED = readings_source({"x": {"kind": "value"}, "load": {"kind": "value"}})
RUNNING = {"feature": "load.mean", "above": 10}


def shake(rig, rms, windows):
    return rig.feed(*(noise(rms, len(rig.messages) + n) for n in range(windows)))


def test_a_machine_that_stops_shaking_is_stopped_and_does_not_age(tmp_path):
    rig = Rig(tmp_path, waveform_source())
    assert shake(rig, 0.5, 30)["age"] == 290
    stopped = shake(rig, 0.03, 50)
    assert (stopped["state"], stopped["age"]) == ("stopped", 290)
    assert shake(rig, 0.5, 10)["age"] == 390
    assert not rig.on("alarm/anomaly")


def test_a_gateway_installed_at_night_does_not_take_the_start_for_a_fault(tmp_path):
    rig = Rig(tmp_path, waveform_source())
    shake(rig, 0.015, 150)
    assert shake(rig, 0.5, 100)["state"] == "healthy"
    assert shake(rig, 0.015, 1)["state"] == "stopped"
    assert not rig.on("alarm/anomaly")


def test_after_a_repair_a_far_smoother_machine_counts_as_running(tmp_path):
    rig = Rig(tmp_path, waveform_source())
    shake(rig, 3.0, 30)
    shake(rig, 0.04, 5)
    rig.command(command="maintained")
    assert shake(rig, 0.04, 30)["state"] == "stopped"
    health = shake(rig, 0.3, 40)
    assert (health["state"], health["age"], health["alarms"]) == ("healthy", 390, [])


def test_a_stop_neither_raises_a_low_limit_nor_clears_a_high_one(tmp_path):
    alarms = {
        "high": {"feature": "x.mean", "warning": 5},
        "low": {"feature": "x.mean", "warning": 1, "direction": "below"},
    }
    rig = Rig(tmp_path, LOADED, running=RUNNING, alarms=alarms, actions={"look": {"alarm": "high"}})
    rig.feed(*[9] * 4, load=50)
    health = rig.feed(*[0] * 80, load=0)
    assert (health["state"], health["alarms"], health["actions"]) == ("stopped", ["high"], ["look"])


def test_a_gap_ages_an_asset_only_if_it_cannot_have_stopped(tmp_path):
    ages = []
    for running in (RUNNING, "always"):
        rig = Rig(tmp_path, LOADED, running=running)
        rig.feed(1, 1, 1, load=50)
        rig.time += 50_000
        ages.append(rig.feed(1, 1, load=50)["age"])
    assert ages == [40, 50_040]


def test_due_dates_follow_the_observed_duty(tmp_path):
    rul = {"feature": "x.mean", "fails_at": 100}
    actions = {"replace": {"rul_below": "4d"}}
    rig = Rig(tmp_path, LOADED, step_s=3600, running=RUNNING, rul=rul, actions=actions)
    wear = iter(np.linspace(1, 100, 320) + noise(0.2, 1, 320))
    while not rig.on("action/replace"):
        rig.feed(*(next(wear) for _ in range(8)), load=50)
        rig.feed(*[0] * 16, load=0)
    action = rig.on("action/replace")[0]
    allowed = datetime.fromisoformat(action["due_by"]) - datetime.fromisoformat(action["time"])
    assert allowed.total_seconds() / action["rul"]["low"] == pytest.approx(3, rel=0.1)


TRANSMITTER = readings_source({"x": {"kind": "vibration", "unit": "mm/s"}})


def test_a_steady_reading_at_rest_is_not_stuck(tmp_path):
    rig = Rig(tmp_path, TRANSMITTER)
    rig.feed(*3 + noise(0.1, 0, 40))
    health = rig.feed(*[0.02] * 50)
    assert (health["state"], health["age"], health["alarms"]) == ("stopped", 390, [])


@pytest.mark.parametrize("at_rest", [0.0, 0.65])
def test_maintenance_during_a_stop_does_not_learn_the_stop(tmp_path, at_rest):
    rig = Rig(tmp_path, TRANSMITTER)
    rig.feed(*3 + noise(0.1, 0, 30), *[at_rest] * 5)
    rig.command(command="maintained")
    assert rig.feed(*[at_rest] * 40)["state"] == "stopped"
    health = rig.feed(*3 + noise(0.1, 1, 40))
    assert (health["state"], health["age"], health["alarms"]) == ("healthy", 390, [])


def test_with_its_running_condition_missing_only_high_limits_are_judged(tmp_path):
    alarms = {
        "high": {"feature": "x.mean", "warning": 5},
        "low": {"feature": "x.mean", "warning": 9, "direction": "below"},
    }
    rig = Rig(tmp_path, LOADED, running=RUNNING, alarms=alarms)
    assert rig.feed(7, 7, 7, load=np.nan)["alarms"] == ["sensor-load", "high"]


@pytest.mark.parametrize("feature", ["x.mean", "x.level"])
def test_a_high_limit_stays_awake_while_stopped(tmp_path, feature):
    alarms = {"hot": {"feature": feature, "warning": 80, "critical": 95}}
    rig = Rig(tmp_path, LOADED, running=RUNNING, alarms=alarms, actions={"look": {"alarm": "hot"}})
    rig.feed(*[55] * 5, load=50)
    assert rig.feed(*[145] * 4, load=0)["actions"] == ["look"]
    assert rig.feed(*[30] * 4, load=0)["alarms"] == []
    assert rig.changes("alarm/hot") == [(8, "critical"), (12, False)]


@pytest.mark.parametrize(("after", "state"), [(1.6, "healthy"), (0.4, "stopped")])
def test_a_smoother_machine_is_not_a_stopped_one(tmp_path, after, state):
    rig = Rig(tmp_path, TRANSMITTER)
    assert rig.feed(*10 + noise(0.3, 0, 30), *after + noise(0.03, 1, 30))["state"] == state


def test_a_standby_pump_s_first_start_is_no_fault_however_late(tmp_path):
    rig = Rig(tmp_path, TRANSMITTER, step_s=6 * 3600)
    health = rig.feed(*0.15 + noise(0.01, 0, 120), *2.5 + noise(0.1, 1, 40))
    assert (health["state"], health["age"] < 10 * 86400) == ("healthy", True)
    assert not rig.on("alarm/anomaly")
    assert rig.feed(*7 + noise(0.1, 2, 4))["alarms"] == ["anomaly"]


def test_slow_wear_of_a_very_smooth_machine_is_no_first_start(tmp_path):
    rig = Rig(tmp_path, TRANSMITTER, step_s=6 * 3600)
    levels = 0.25 * np.r_[np.ones(60), np.geomspace(1, 6, 120), np.full(20, 6)]
    health = rig.feed(*levels + noise(0.005, 0, 200))
    assert (health["alarms"], health["age"]) == (["anomaly"], 199 * 6 * 3600)
