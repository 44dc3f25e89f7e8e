"""A forecaster that has been given closed lives."""

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.wear import FEATURE, holds, intervals, prognoser
from wearwatch.forecast.base import KnownLife
from wearwatch.forecast.experience.weibull import Weibull


def knee(length, seed=0, upto=1.0):
    """A slow fade whose knee cannot be foreseen from its first three quarters."""
    share = np.arange(1, round(length * upto) + 1) / length
    trend = 0.4 * share + 0.6 * np.expm1(14 * share) / np.expm1(14)
    return trend + np.random.default_rng([seed, length]).normal(0, 0.005, len(share))


def closed(values, failed=True):
    return KnownLife(list(range(1, len(values) + 1)), list(values), failed)


def follow_after(lives, values, **chosen):
    forecaster = prognoser(**chosen)
    state, known = forecaster.start(), forecaster.experience(lives)
    return [forecaster.step(state, a, {FEATURE: v}, (), known) for a, v in enumerate(values, 1)]


KNOWN = [closed(knee(length)) for length in (80, 100, 90, 120, 70)]


def test_known_lives_foresee_a_knee_and_more_of_them_narrow_the_interval():
    none, one, five = (follow_after(KNOWN[:n], knee(110, 1, 0.6))[-1].rul for n in (0, 1, 5))
    assert [rul.lives for rul in (none, one, five)] == [0, 1, 5]
    assert none.estimate > 1.5 * 44
    assert one.estimate == pytest.approx(44, rel=0.3)
    assert five.estimate == pytest.approx(44, rel=0.15)
    assert five.high - five.low < one.high - one.low
    assert (five.method, "only 5" in five.note) == ("similarity", True)


@pytest.mark.parametrize("method", ["auto", "linear"])
def test_the_forecast_holds_from_new_to_failed(method):
    said = follow_after(KNOWN, [*knee(95, 1), 1.1, 1.2, 1.3], method=method)
    assert said[3].rul and said[3].phase == "healthy"
    assert holds(intervals(said[:94]), np.arange(94, 0, -1)).mean() > 0.85
    assert said[92].rul.estimate < 5
    assert said[-1].phase == "failed"


def test_units_and_direction_make_no_difference():
    plain = follow_after(KNOWN, knee(95, 1, 0.7))[-1]
    falling = [closed(50 - 3 * np.array(life.values)) for life in KNOWN]
    changed = follow_after(falling, 50 - 3 * knee(95, 1, 0.7), fails_at=47)[-1]
    assert changed.rul.estimate == pytest.approx(plain.rul.estimate)
    assert changed.curve == pytest.approx((50 - 3 * plain.curve[0], -3 * plain.curve[1]))


def test_an_early_replacement_is_no_failure_unless_it_had_reached_the_level():
    early, late = closed(knee(100, 0, 0.8), False), closed([*knee(100), 1.1, 1.2], False)
    values = knee(95, 1, 0.5)
    assert follow_after([early], values) == follow_after([], values)
    assert follow_after([early, late], values)[-1].rul.lives == 1


def test_lives_that_went_on_working_lengthen_the_forecast_of_a_new_asset():
    survivors = [closed(knee(600, seed, 0.4), False) for seed in range(4)]
    values = knee(95, 1, 0.1)
    alone, beside = (follow_after(x, values)[-1].rul for x in (KNOWN[:1], KNOWN[:1] + survivors))
    assert beside.estimate > alone.estimate
    assert beside.high > 1.3 * alone.high


def test_a_failure_that_was_reported_late_still_counts():
    life, values = knee(100, 0, 0.97), knee(95, 1, 0.6)
    on_time, late = (
        follow_after([closed(x)], values)[-1].rul for x in (life, [*life, *knee(100, 1, 0.05)])
    )
    assert (late.lives, late.estimate) == (1, pytest.approx(on_time.estimate, rel=0.1))


@pytest.mark.parametrize("leap", [0.0, 0.6])
def test_wear_that_begins_late_is_matched_from_its_onset_and_not_by_age(leap):
    def life(healthy, worn):
        share = np.r_[np.zeros(healthy), np.arange(1, worn + 1) / worn]
        trend = (1 - leap) * share + leap * np.clip(20 * share - 19, 0, None)
        return trend + np.random.default_rng(healthy).normal(0, 0.01, len(share))

    lives = [closed(life(*each)) for each in ((900, 90), (500, 70), (1400, 110), (700, 80))]
    rul = follow_after(lives, life(600, 100)[:660])[-1].rul
    assert rul.estimate == pytest.approx(40, rel=0.25) and rul.low < 40 < rul.high < 120


def test_a_new_sensor_is_no_trend_with_known_lives_either():
    noise = np.random.default_rng(0).normal(0, 0.01, 215)
    said = follow_after([closed(knee(500))], np.where(np.arange(215) < 200, 0, 0.2) + noise)
    assert said[-1].rul.estimate > 0.6 * said[199].rul.estimate


def test_a_failure_with_little_wear_had_another_cause():
    assert follow_after([closed(knee(100, 0, 0.3))], knee(95, 1, 0.6))[-1].rul.lives == 0


def test_a_slow_asset_outlives_the_known_ones_and_a_flat_one_loses_its_rul():
    slow = follow_after(KNOWN, knee(400, 1, 0.6))[-1].rul
    assert slow.estimate == pytest.approx(160, rel=0.5)
    flat = follow_after(KNOWN, np.random.default_rng(0).normal(0, 0.01, 200))
    assert {said.phase for said in flat[3:]} == {"healthy"}
    assert min(said.rul.estimate for said in flat[10:110]) > 30
    assert flat[-1].rul is None


def test_lives_given_or_taken_back_count_at_the_next_window_of_a_stored_state():
    forecaster, values = prognoser(), knee(1000, 1, 0.6)
    state = forecaster.start()
    for age, value in enumerate(values[:-2]):
        forecaster.step(state, age / 10, {FEATURE: value}, ())
    state = msgspec.msgpack.decode(msgspec.msgpack.encode(state), type=forecaster.state_type)
    for age, lives in ((59.8, KNOWN), (59.9, [])):
        said = forecaster.step(state, age, {FEATURE: values[-1]}, (), forecaster.experience(lives))
        assert said.rul.lives == len(lives)


_READINGS = st.lists(
    st.tuples(
        st.sampled_from([0, 1e-3, 1, 1, 1e7]),
        st.floats(-2, 2) | st.floats(-1e30, 1e30) | st.sampled_from([0.0, 1.0]),
    ),
    max_size=10,
)


@settings(max_examples=60)
@given(st.lists(st.tuples(_READINGS, st.booleans()), max_size=3), _READINGS)
@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_any_lives_give_an_ordered_finite_rul_or_a_reason(lives, readings):
    forecaster = prognoser()
    known = [KnownLife(np.cumsum([x for x, _ in y]), [x for _, x in y], z) for y, z in lives]
    known.append(KnownLife([0, 1, 2, 3, 4], [0, np.nan, 0.1, 0.5, 1], True))
    state, age, experience = forecaster.start(), 0.0, forecaster.experience(known)
    for gap, value in readings:
        said = forecaster.step(state, age := age + gap, {FEATURE: value}, (), experience)
        assert said.reason or 0 <= said.rul.low <= said.rul.estimate <= said.rul.high < np.inf


def test_the_weibull_fit_finds_the_law_behind_censored_lives():
    rng = np.random.default_rng(0)
    lives, stops = 100 * rng.weibull(2.5, 2000), rng.uniform(0, 200, 2000)
    law = Weibull.fit(np.minimum(lives, stops), lives < stops)
    ages = np.array([30.0, 80.0, 140.0])
    assert law.survival(ages) == pytest.approx(np.exp(-((ages / 100) ** 2.5)), abs=0.025)
    assert law.mean_remaining(np.zeros(1), 400) == pytest.approx(88.7, rel=0.03)
