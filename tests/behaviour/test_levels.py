"""With no conditions: each healthy machine has a twin that wears."""

import numpy as np
import pytest

from tests.support.watching import DAY, HOUR, noisy, steps, watch
from wearwatch.core.settings import Span

DAYS = np.arange(0, 50, 1 / 48)
WEAR = 12 ** (np.clip(DAYS - 25, 0, None) / 25)


@pytest.mark.parametrize("loaded_level", [1.3, 2.5, 5])
@pytest.mark.parametrize("hours", [8, 24])
def test_wear_that_shows_only_under_load(loaded_level, hours):
    loaded = (DAYS * 24 + 5) % hours < 4
    level = noisy(np.where(loaded, loaded_level, 1))
    healthy = watch({"vib": level})
    assert healthy.changes == [] and healthy.notice_share < 0.01
    worn = watch({"vib": level * np.where(loaded, WEAR, 1)})
    assert 1.4 < WEAR[worn.first_raise] < 2.5
    assert all(worn.severities[worn.first_raise :])


def test_wear_at_the_lower_level_is_seen_below_the_higher():
    idle = DAYS % 1 < 0.5
    worn = watch({"vib": noisy(np.where(idle, np.minimum(WEAR, 2.5), 5))})
    assert 1.6 < WEAR[worn.first_raise] < 2.2


def test_a_gentle_change_from_one_level_to_another_is_no_wear():
    week, ramp = steps(*[(1, 24), (4.5, 24)] * 8, (1, 24)), noisy(np.geomspace(1, 4.5, 100), 0.02)
    assert watch({"vib": [*week, *ramp, *steps((4.5, 50), (1, 50))]}).changes == []
    assert watch({"vib": [*week, *ramp, *4.5 * ramp]}).changes


@pytest.mark.parametrize("swing", [0.3, 0.5, 0.8])
@pytest.mark.parametrize("noise", [0.01, 0.05])
def test_a_duty_that_swings_smoothly(swing, noise):
    healthy = noisy(np.exp(swing * np.sin(2 * np.pi * DAYS)), noise)
    quiet = watch({"vib": healthy})
    assert quiet.changes == [] and quiet.notice_share < 0.03
    assert 1.2 < WEAR[watch({"vib": healthy * WEAR}).first_raise] < 3.5


def test_wear_is_seen_on_a_machine_that_was_made_smoother_long_ago():
    worn = watch({"vib": [*steps((10, 400), (1.6, 400)), *noisy(1.6 * WEAR)]})
    assert 1.6 < WEAR[worn.first_raise - 800] < 2


def test_a_load_between_or_below_the_known_ones_is_no_anomaly():
    week = [(1, 24), (4.5, 24)] * 8
    assert watch({"vib": steps(*week, (2.2, 100), (0.3, 1000), (4.5, 100))}).changes == []


def test_a_first_week_takes_a_jump_for_another_duty_and_a_later_week_does_not():
    assert watch({"vib": steps((1, 100), (3, 400))}).changes == []
    assert watch({"vib": steps((1, 400), (3, 100))}).first_raise == 402


def test_no_duty_explains_a_tenfold_jump_even_in_the_first_week():
    assert watch({"vib": steps((1, 100), (10, 20))}).changes == [(102, "critical")]


def test_a_waveform_s_shape_tells_damage_from_duty():
    level = steps((1, 100), (3, 50))
    assert watch({"vib.ac_rms": level, "vib.kurtosis": steps((3, 150))}, 10).changes == []
    knocking = steps((3, 100), (5, 2), (3.2, 48))
    assert watch({"vib.ac_rms": level, "vib.kurtosis": knocking}, 10).first_raise == 102


def test_a_rig_that_wears_within_hours_is_not_learned():
    wear = np.concatenate([np.ones(100), np.linspace(1, 4, 1500)])
    worn = watch({"vib.ac_rms": noisy(wear), "vib.kurtosis": steps((3, 1600))}, 10)
    assert 1.6 < wear[worn.first_raise] < 2


def test_wear_that_begins_in_the_first_week_is_noticed_then_alarmed():
    wear = np.linspace(1, 5, 14 * 48)
    worn = watch({"vib": noisy(wear)})
    assert wear[worn.first_notice] < 2.3 and worn.first_raise < 7.2 * 48


@pytest.mark.parametrize(("channel", "final"), [("flow", 150), ("volts", 25), ("temp", 110)])
def test_no_kind_learns_a_creep_in_the_first_week(channel, final):
    creep = np.concatenate([np.full(100, 50.0), np.linspace(50, final, 100)])
    assert watch({channel: noisy(creep, 0.002)}, HOUR).first_raise <= 7 * 24 + 3


def test_a_longer_learning_takes_in_a_later_load():
    shifts = steps((1, 500), (3, 48), (1, 200), (3, 48))
    assert watch({"vib": shifts}).changes
    learning = Span(14 * DAY, "s")
    assert watch({"vib": shifts}, learning=learning).changes == []
    assert watch({"vib": [*shifts, *[7] * 20]}, learning=learning).changes


@pytest.mark.parametrize("start_day", [0, 90, 180, 270])
def test_outdoor_days_and_seasons_raise_nothing_and_overheating_does(start_day):
    days = start_day + np.arange(0, 400, 1 / 12)
    weather = np.random.default_rng(start_day).normal(0, 1, len(days))
    celsius = 10 - 15 * np.cos(2 * np.pi * days / 365) + 7 * np.sin(2 * np.pi * days) + weather
    celsius[-12:] += 50
    assert watch({"temp": celsius}, 2 * HOUR).first_raise > len(days) - 12


def test_a_creep_indoors_is_no_season():
    creep = 35 * np.clip(DAYS - 15, 0, None) / 35
    worn = watch({"temp": noisy(55 + 1.5 * np.sin(2 * np.pi * DAYS), 0.005) + creep})
    assert creep[worn.first_notice] < 14 and 18 < creep[worn.first_raise] < 22


def test_warming_up_is_no_anomaly():
    assert watch({"temp": 80 - 60 * np.exp(-np.arange(3000) / 300)}, 10).changes == []


def test_a_value_that_swings_like_a_load_is_flagged_and_judged_only_by_name():
    load = noisy(50 + 20 * np.sin(2 * np.pi * DAYS)) * np.where(DAYS < 30, 1, 4)
    unnamed = watch({"load": load})
    assert unnamed.events == [] and "load.mean" in unnamed.flags[-1]["like_a_load"]
    assert watch({"load": load}, features=["load.mean"]).first_raise == 30 * 48 + 2
