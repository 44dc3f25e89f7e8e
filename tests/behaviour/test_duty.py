"""With conditions: each healthy machine has a twin that wears."""

import numpy as np
import pytest

from tests.support.watching import lagged, noisy, steps, watch
from wearwatch.core.settings import Span

DAYS = np.arange(0, 50, 1 / 48)
WEAR = 3 ** (np.clip(DAYS - 25, 0, None) / 25)
RNG = np.random.default_rng(5)
SETTING = np.repeat(RNG.uniform(0, 1, len(DAYS) // 6), 6)


def resonant(rpm):
    return 2 * (rpm / 1000) ** 1.8 * (1 + 1.5 * np.exp(-(((rpm - 900) / 70) ** 2)))


def column(seen, name):
    return np.array([row.get(name) for row in seen.features], float)


def test_a_resonance_is_learned_and_faster_speeds_are_not_judged_until_they_are():
    rpm = 500 + SETTING * np.where(DAYS < 15, 700, 1200)
    healthy = watch({"vib": noisy(resonant(rpm)), "rpm": rpm}, conditions=["rpm"])
    assert healthy.changes == [] and healthy.notice_share < 0.02
    first_fast = np.argmax(rpm > 1350)
    assert "not judged yet" in healthy.flags[first_fast]["not_judged"]
    errors = np.abs(np.log(column(healthy, "vib.mean_expected") / resonant(rpm)))[-500:]
    assert np.isnan(errors).mean() < 0.02 and np.nanquantile(errors, 0.95) < 0.06
    worn = watch({"vib": noisy(resonant(rpm) * WEAR), "rpm": rpm}, conditions=["rpm"])
    assert WEAR[worn.first_notice] < 1.4 and 1.6 < WEAR[worn.first_raise] < 2


def test_a_duty_first_met_when_worn_does_not_learn_the_wear():
    load = np.where(DAYS < 35, 30 + 20 * SETTING, 90)
    worn = watch({"vib": noisy(load / 20 * WEAR), "load": load}, conditions=["load"])
    assert column(worn, "vib.mean_expected")[-1] == pytest.approx(4.5, rel=0.08)
    assert worn.severities[-1]


@pytest.mark.parametrize("lag_windows", [1.5, 5])
def test_a_bearing_that_warms_after_the_load(lag_windows):
    load, air = 20 + 80 * SETTING, 5 + DAYS / 5 + 5 * np.sin(2 * np.pi * DAYS)
    usual = lagged(air + 10 + 35 * (load / 100) ** 2, lag_windows) + RNG.normal(0, 0.4, len(DAYS))
    series, told = {"temp": usual, "air": air, "load": load}, {"conditions": ["load", "air"]}
    healthy = watch(series, **told)
    assert healthy.events == []
    assert np.nanstd((column(healthy, "temp.mean_expected") - usual)[500:]) < 1
    extra = 15 * np.clip(DAYS - 25, 0, None) / 25
    assert 1 < extra[watch(series | {"temp": usual + extra}, **told).first_notice] < 4


def test_many_small_shifts_in_discrete_regimes_are_noticed_together():
    rng = np.random.default_rng(2)
    regime, shift = rng.integers(4, size=260), np.where(np.arange(260) < 200, 0, 0.5)
    series = {
        f"s{n}": rng.uniform(100, 200, 4)[regime] + rng.normal(0, 0.4, 260) + shift
        for n in range(10)
    }
    settings = {"conditions": ["mode"], "age_unit": "cycle", "learning": Span(100, "cycle")}
    together = watch(series | {"mode": regime}, 1, **settings)
    assert 200 < together.first_notice < 230 and together.changes == []
    assert len(together.events[0].departures) > 1
    assert watch({"s0": series["s0"], "mode": regime}, 1, **settings).notice_share < 0.05


def test_a_busy_week_does_not_move_the_feature_at_the_reference_duty():
    load = np.where((DAYS > 14) & (DAYS < 21), 80 + 20 * SETTING, 20 + 80 * SETTING)
    series = {"vib": noisy((1 + load / 25) * WEAR, 0.02), "load": load}
    at_50 = watch(series, conditions=["load"], reference={"load.mean": 50})
    error = column(at_50, "vib.mean_at_reference") / (3 * WEAR) - 1
    assert np.nanmax(np.abs(error[7 * 48 :])) < 0.1
    usual = column(watch(series, conditions=["load"]), "vib.mean_at_reference")
    assert np.isnan(usual[: 7 * 48]).all() and np.nanmedian(usual / WEAR) == pytest.approx(
        3.4, rel=0.1
    )


def test_with_its_condition_missing_only_what_no_duty_explains_is_judged():
    load = 20 + 80 * SETTING
    series = {"vib": noisy(load / 20), "load": np.where(DAYS < 20, load, np.nan)}
    healthy = watch(series, conditions=["load"])
    assert healthy.events == [] and "condition is missing" in healthy.flags[-1]["not_judged"]
    series["vib"][-30:] = steps((11, 30))
    assert watch(series, conditions=["load"]).first_raise == len(DAYS) - 28


def test_one_wild_reading_of_a_condition_spoils_nothing():
    rpm = 500 + SETTING * 700
    vibration, read = noisy(resonant(rpm)), rpm.copy()
    read[600] = 65535
    seen = watch({"vib": vibration, "rpm": read}, conditions=["rpm"])
    errors = np.abs(np.log(column(seen, "vib.mean_expected") / resonant(rpm)))[620:]
    assert seen.changes == [] and np.nanquantile(errors, 0.95) < 0.06
