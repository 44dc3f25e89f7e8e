"""Machines with several channels: each healthy one has a twin with a fault."""

import numpy as np
import pytest

from benchmarks.long_logs import false_raises, heard, leaders, read_logs
from tests.support.watching import HOUR, lagged, steps, wandering, watch

DAYS = np.arange(0, 100, 1 / 24)
PARTS = ["temp1", "temp2", "temp3", "temp4"]


def turbine(seed=0):
    """Four parts follow the load late, the air, and a cooling wind that no channel reads."""
    rng = np.random.default_rng(seed)
    load = np.clip(900 + 600 * wandering(rng, len(DAYS), 12), 50, 2000)
    air = 8 + DAYS / 10 + 4 * np.sin(2 * np.pi * DAYS) + 2 * wandering(rng, len(DAYS), 100)
    heat = lagged(load / 50, 2) + 3 * wandering(rng, len(DAYS), 40)
    parts = {
        name: air + 25 + gain * heat + rng.normal(0, 0.4, len(DAYS))
        for name, gain in zip(PARTS, (1.0, 1.1, 0.9, 0.6), strict=True)
    }
    return parts | {"air": air, "load": load}


def warmer(series, kelvins, parts, start, end=np.inf, ramp_days=0.01):
    extra = kelvins * np.clip((DAYS - start) / ramp_days, 0, 1) * (end > DAYS)
    return series | {name: series[name] + extra for name in parts}


WAYS = pytest.mark.parametrize("conditions", [[], ["load", "air"]])


@WAYS
@pytest.mark.parametrize("seed", [0, 1])
def test_a_few_kelvin_in_one_part_are_heard_under_a_larger_wander(conditions, seed):
    assert watch(turbine(seed), HOUR, conditions=conditions).events == []
    seen = watch(warmer(turbine(seed), 3, ["temp2"], 70, 84, 7), HOUR, conditions=conditions)
    assert 70 < DAYS[seen.first_notice] < 80 and seen.events[0].feature == "temp2.mean"
    assert seen.changes == [] and not any(seen.noticed[87 * 24 : 98 * 24])


def test_with_no_conditions_the_load_and_the_air_become_the_duty():
    flag = watch(turbine(), HOUR).flags[-1]["like_a_load"]
    assert flag.startswith("load.mean, air.mean: ")


@WAYS
@pytest.mark.parametrize("parts", [PARTS[:1], PARTS])
def test_20_kelvin_for_days_alarm_and_the_alarm_does_not_outlast_them_by_weeks(conditions, parts):
    seen = watch(warmer(turbine(), 20, parts, 60, 66), HOUR, conditions=conditions)
    (raised, _), (cleared, severity) = seen.changes
    assert 60 < DAYS[raised] < 64 and 66 < DAYS[cleared] < 75 and severity is None


@WAYS
def test_slow_wear_is_not_learned(conditions):
    seen = watch(warmer(turbine(), 30, ["temp1"], 20, ramp_days=80), HOUR, conditions=conditions)
    assert DAYS[seen.first_notice] < 40 and all(seen.noticed[45 * 24 :])
    assert DAYS[seen.first_raise] < 75 and seen.severities[-1]
    expected = np.array([row["temp1.mean_expected"] for row in seen.features[-240:]], float)
    assert abs(np.nanmean(expected - turbine()["temp1"][-240:])) < 4


def test_a_channel_that_drops_out_moves_no_other():
    series = turbine()
    series["temp1"][60 * 24 :] = np.nan
    assert watch(series, HOUR).events == []
    assert watch(warmer(series, 4, ["temp2"], 70), HOUR).events[0].feature == "temp2.mean"


@pytest.mark.parametrize("noise", [0.003, 0.03])
def test_a_temperature_that_falls_far_is_noticed_and_a_small_fall_is_not(noise):
    seen = watch({"temp": steps((89, 600), (26, 36), (89, 100), sigma=noise)}, HOUR)
    assert 600 <= seen.first_notice < 606 and not seen.noticed[-1] and seen.changes == []
    assert watch({"temp": steps((89, 600), (83, 36), sigma=noise)}, HOUR).events == []


@pytest.mark.parametrize(("channel", "count"), [("vib", 0.1), ("flow", 1.0)])
def test_one_count_of_a_coarse_sensor_is_no_alarm_and_four_are(channel, count):
    usual = [count] * 400
    assert watch({channel: usual + [2 * count] * 50}, HOUR).changes == []
    assert watch({channel: usual + [5 * count] * 50}, HOUR).changes


def test_a_real_turbine_with_no_conditions(data):
    log = read_logs(data("service/wind"))[1]
    led = leaders(log, is_told=False)
    assert false_raises(log, led.notice) <= 4 and false_raises(log, led.alarm) == 0
    assert np.mean(heard(log, 6, False, np.random.default_rng(0))) > 0.6


def test_a_real_mill_that_is_told_its_load_alarms_only_when_it_chokes(data):
    [log] = read_logs(data("service/mill"))
    alarm = leaders(log, is_told=True).alarm != ""
    assert not alarm[log.is_healthy].any() and alarm.iloc[-1]
