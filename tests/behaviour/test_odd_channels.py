"""Glitches, counters, steady readings, and loads that come late, drop out or move with a fault."""

import numpy as np
import pytest

from tests.support.watching import HOUR, noisy, wandering, watch

HOURS = np.arange(1000)
HAS_FAILED = HOURS >= 700


def steady(level, seed=0):
    return noisy(np.full(len(HOURS), float(level)), 0.01, seed)


def load():
    return np.clip(60 + 20 * wandering(np.random.default_rng(0), len(HOURS), 8), 10, 110)


def with_value(series, when, value):
    series = np.array(series, float)
    series[when] = value
    return series


def assert_alarms_only_when_worn(series, name, factor, **settings):
    healthy = watch(series, HOUR, **settings)
    assert healthy.changes == []
    worn = watch(series | {name: series[name] * np.where(HAS_FAILED, factor, 1)}, HOUR, **settings)
    assert 700 < worn.first_raise < 720 and worn.severities[-1]
    return healthy


@pytest.mark.parametrize("hour", [0, 10, 100])
@pytest.mark.parametrize(("name", "level"), [("pressure", 5), ("temp", 60)])
def test_a_glitch_in_early_life_does_not_deafen_its_channel(name, level, hour):
    series = {name: with_value(steady(level), hour, 32767)}
    assert assert_alarms_only_when_worn(series, name, 1.5).events == []


@pytest.mark.parametrize("conditions", [[], ["load"]])
def test_one_huge_load_reading_does_no_lasting_harm(conditions):
    series = {"temp": steady(40) + 0.3 * load(), "load": with_value(load(), 300, 1e12)}
    assert_alarms_only_when_worn(series, "temp", 1.7, conditions=conditions)


@pytest.mark.parametrize("rise", [1.15, 1.8])
def test_a_fault_that_raises_the_current_is_not_taken_for_a_new_duty(rise):
    amps = (steady(20, 1) + 8 * (HOURS // 8 % 2)) * np.where(HAS_FAILED, rise, 1)
    series = {"vib": steady(2), "temp": steady(40, 2) + amps, "amps": amps}
    assert assert_alarms_only_when_worn(series, "vib", 3).events == []


@pytest.mark.parametrize(("age_unit", "hour"), [("s", 40), ("cycle", 22)])
def test_a_load_that_dies_in_early_life_does_not_hold_up_the_others(age_unit, hour):
    swing = 60 + 30 * np.sin(HOURS / 2)
    series = {"vib": steady(2), "load": with_value(swing, slice(hour, None), np.nan)}
    assert_alarms_only_when_worn(series, "vib", 3, age_unit=age_unit)


@pytest.mark.parametrize(("later", "severity"), [(1, None), (2.5, "warning")])
def test_with_the_load_missing_only_a_repair_clears_the_alarm(later, severity):
    wear = np.select([HOURS < 250, HOURS < 300], [1, 2.5], later)
    vib = steady(1) * (1 + np.where(HOURS < 300, load(), load().clip(40, 70)) / 50) * wear
    seen = watch({"vib": vib, "load": with_value(load(), slice(290, None), np.nan)}, HOUR)
    assert 250 < seen.first_raise < 260 and seen.severities[-1] == severity


@pytest.mark.parametrize("first_hour", [300, 680])
@pytest.mark.parametrize("conditions", [[], ["load"]])
def test_a_load_that_is_first_read_in_mid_life_hides_no_fault(conditions, first_hour):
    swing = 60 + (35 if first_hour < 500 else 10) * np.sin(HOURS / 5.3)
    series = {"vib": steady(0.04) * swing, "load": with_value(swing, slice(first_hour), np.nan)}
    assert_alarms_only_when_worn(series, "vib", 2.5, conditions=conditions)


@pytest.mark.parametrize(("start", "first_hour"), [(0, 0), (100_000, 0), (-400, 400)])
def test_a_counter_is_not_judged_unless_it_is_named(start, first_hour):
    series = {"temp": steady(60), "hours": with_value(start + HOURS, slice(first_hour), np.nan)}
    healthy = assert_alarms_only_when_worn(series, "temp", 1.5)
    assert healthy.events == []
    assert healthy.flags[-1]["like_a_load"].startswith("hours.mean: not judged")
    assert watch(series, HOUR, features=["hours.mean"]).events


def test_loads_beyond_those_of_the_duty_are_not_judged():
    rng = np.random.default_rng(0)
    loads = {f"load{n}": 60 + 15 * wandering(rng, len(HOURS), 8) for n in range(8)}
    assert assert_alarms_only_when_worn(loads | {"vib": steady(2)}, "vib", 4).events == []


@pytest.mark.parametrize(("name", "factor"), [("pressure", 0), ("vib", 2.25)])
def test_the_step_of_a_reading_that_never_changed_is_its_last_decimal(name, factor):
    assert_alarms_only_when_worn({name: np.full(len(HOURS), 0.8)}, name, factor)


@pytest.mark.parametrize(("hours", "is_noticed"), [(6, False), (300, True)])
def test_a_status_that_changes_for_days_is_noticed(hours, is_noticed):
    seen = watch({"status": with_value(np.ones(len(HOURS)), slice(700, 700 + hours), 0)}, HOUR)
    assert seen.changes == [] and any(seen.noticed) == is_noticed


@pytest.mark.parametrize("kelvins", [8, 45, -25])
def test_the_notice_names_the_part_that_moved_and_not_its_twin(kelvins):
    wind = 3 * wandering(np.random.default_rng(0), len(HOURS), 40)
    series = {"temp1": steady(60) + wind, "temp2": steady(60, 1) + wind + kelvins * HAS_FAILED}
    assert watch(series, HOUR).events[0].feature == "temp2.mean"


@pytest.mark.parametrize("first_hour", [300, 411, 707])
def test_a_load_that_is_first_read_in_mid_life_joins_the_duty_in_silence(first_hour):
    rng = np.random.default_rng(first_hour)
    swing = np.clip(60 + 20 * wandering(rng, 1500, 8), 10, 110)
    series = {f"temp{n}": 40 + 0.3 * swing + rng.normal(0, 0.5, 1500) for n in (1, 2)}
    seen = watch(series | {"load": with_value(swing, slice(first_hour), np.nan)}, HOUR)
    assert seen.changes == [] and "load.mean: taken as the duty" in seen.flags[-1]["like_a_load"]


def test_a_resonance_at_a_new_speed_is_learned():
    rpm = np.where(HOURS // 8 % 2, 1000, np.where(HOURS < 400, 1500, 1250))
    vib = steady(1) * np.where(rpm == 1250, 6, rpm / 1000)
    series = {"vib": vib, "speed": rpm * steady(1, 1)}
    assert_alarms_only_when_worn(series, "vib", 2.5, units={"speed": "rpm"})


def test_a_value_that_runs_in_is_no_counter():
    pressure = np.round(5 - 0.5 * np.exp(-HOURS / 40), 2)
    assert_alarms_only_when_worn({"pressure": pressure}, "pressure", 0.3)


@pytest.mark.parametrize(("usual", "count"), [(0.5, 0.5), (0.75, 0.25)])
def test_one_binary_count_is_no_alarm_and_four_are(usual, count):
    assert watch({"flow": usual + count * HAS_FAILED}, HOUR).changes == []
    assert watch({"flow": usual + 4 * count * HAS_FAILED}, HOUR).changes
