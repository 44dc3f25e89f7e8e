import subprocess
import sys

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.wear import (
    FEATURE,
    correlated,
    follow,
    gebraeel,
    holds,
    intervals,
    prognoser,
    spot_checks,
)
from wearwatch.forecast.settings import Method

METHODS = Method.__args__


def noise(windows, sigma=0.01, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, windows)


def fade(windows=50, beyond=0):
    return np.arange(windows + beyond) / windows + noise(windows + beyond)


def phases(prognoses):
    return [prognosis.phase for prognosis in prognoses]


@pytest.mark.parametrize("method", METHODS)
def test_a_life_goes_from_healthy_through_a_narrowing_rul_to_failed(method):
    prognoses = follow(fade(beyond=6), method=method)
    assert list(dict.fromkeys(phases(prognoses))) == ["learning", "healthy", "degrading", "failed"]
    assert all(bool(p.rul) != bool(p.reason) for p in prognoses)
    low, estimate, high = intervals(prognoses)[25:].T
    assert np.all((low >= 0) & (low <= estimate) & (estimate <= high) & np.isfinite(high))
    assert estimate[10] == pytest.approx(15, rel=0.15)
    assert high[22] - low[22] < high[0] - low[0]
    assert (low[-1], estimate[-1], high[-1]) == (0, 0, 0)


@pytest.mark.parametrize(
    ("method", "curve"),
    [
        ("auto", lambda share: np.exp(4 * (share - 1))),
        ("exponential", lambda share: np.exp(4 * (share - 1))),
        ("power_law", lambda share: share**0.6),
        ("constant_acceleration", lambda share: share**2),
        ("linear", lambda share: np.maximum(2 * share - 1, 0)),
    ],
)
def test_each_method_follows_its_own_curve_at_uneven_ages(method, curve):
    ages = np.sort(np.random.default_rng(0).uniform(0, 800, 50))
    rul = follow(curve(ages / 1000) + noise(50, 0.003), ages, method=method)[-1].rul
    assert rul.estimate == pytest.approx(1000 - ages[-1], rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_units_offsets_and_direction_make_no_difference(method):
    values, ages = fade()[:30], np.arange(30.0)
    plain = intervals(follow(values, method=method))
    changed = follow(7 - 1e-4 * values, 1e9 + 3600 * ages, fails_at=7 - 1e-4, method=method)
    assert np.isfinite(plain[-1]).all()
    assert intervals(changed) / 3600 == pytest.approx(plain, rel=0.02, nan_ok=True)


@pytest.mark.parametrize("method", METHODS)
def test_later_rows_and_a_stored_state_change_no_estimate(method):
    values, forecaster = fade(90), prognoser(method=method)
    stored, restored = msgspec.msgpack.encode(forecaster.start()), []
    for age, value in enumerate(values[:60]):
        state = msgspec.msgpack.decode(stored, type=forecaster.state_type)
        restored.append(forecaster.step(state, age, {FEATURE: value}, ()))
        stored = msgspec.msgpack.encode(state)
    assert restored[-1].rul
    assert restored == follow([*values[:60], 9, 9, 9], method=method)[:60]


def test_100_000_healthy_windows_stay_quiet_and_small_and_later_wear_is_seen():
    rng = np.random.default_rng(0)
    values = 0.025 * (correlated(rng, 100_300, 0.95) + correlated(rng, 100_300, 0.0, tails=3))
    values[100_000:] += np.arange(300) / 400
    forecaster = prognoser()
    state = forecaster.start()
    steps = [forecaster.step(state, a, {FEATURE: v}, ()) for a, v in enumerate(values.tolist())]
    assert set(phases(steps[2:100_000])) == {"healthy"}
    assert steps[-1].rul.low < 100 < steps[-1].rul.high < 1000
    assert len(msgspec.msgpack.encode(state)) < 3000


def test_a_streamed_interval_holds_the_truth_on_lives_that_follow_the_model():
    rng, truths = np.random.default_rng(0), np.arange(60, 0, -1)
    held = [holds(intervals(follow(gebraeel(rng, 60, 0.1))), truths) for _ in range(20)]
    assert 0.85 <= np.concatenate(held).mean() <= 0.95


def test_a_higher_confidence_gives_a_wider_interval():
    narrow, wide = (follow(fade()[:25], confidence=share)[-1].rul for share in (0.5, 0.99))
    assert wide.low < narrow.low < narrow.high < wide.high


def test_vibration_that_wanders_is_allowed_to_end_suddenly():
    rough = np.arange(200) / 400 + 0.03 * correlated(np.random.default_rng(0), 200, 0.9)
    plain, vibration = (follow(rough, kind=kind)[-1].rul for kind in ("value", "vibration"))
    assert vibration.low < plain.low / 2
    assert vibration.estimate == pytest.approx(plain.estimate, rel=0.15)


@pytest.mark.parametrize("kind", ["value", "vibration"])
def test_a_clean_curve_earns_a_narrow_interval(kind):
    values = 2 + 9 * np.expm1(np.arange(400) / 100) / np.expm1(5)
    rul = follow(values * (1 + noise(400)), fails_at=11, kind=kind)[-1].rul
    assert 75 < rul.low < 101 < rul.high < 135


def test_the_interval_on_a_clean_late_runaway_stays_calm():
    rise = np.expm1(np.maximum(np.arange(600) - 230, 0) / 115)
    values = 0.5 * (1 + rise / 2.2) * (1 + noise(600, 0.015))
    low, estimate, _ = intervals(follow(values, fails_at=12, kind="vibration"))[520:].T
    assert np.all(low > 0.4 * estimate)


@pytest.mark.parametrize(
    ("curve", "seen"),
    [
        (lambda u: 0.75 * u - 0.25 * np.expm1(-12 * u), 0.3),  # it slows, and then goes steadily
        (lambda u: np.interp(u, [0, 0.1, 0.35, 0.8, 1], [0, 0.3, 0.5, 0.53, 1]), 0.75),  # plateau
        (lambda u: 0.3 * u + 0.7 * np.expm1(7 * u) / np.expm1(7), 0.75),  # a knee
    ],
)
def test_a_smooth_path_that_fits_no_curve_is_not_trusted_far(curve, seen):
    rows = round(300 * seen)
    values = curve(np.arange(rows) / 300) + 0.002 * correlated(np.random.default_rng(0), rows, 0.9)
    rul = follow(values)[-1].rul
    assert rul.low < 300 - rows < rul.high
    assert rul.estimate < min(3 * rows, 5 * (300 - rows))


def test_the_curve_starts_at_the_readings_and_their_pace_even_after_a_leap():
    assert follow(7 - fade()[:35], fails_at=6)[-1].curve == pytest.approx((6.32, -0.02), abs=0.012)
    leap = [*(np.arange(300) / 1000 + noise(300)), 0.6, 0.62, 0.66, 0.7, 0.73, 0.76]
    assert follow(leap)[-1].curve[0] > 0.65


def test_five_readings_are_enough():
    rul = follow([0.1, 0.26, 0.39, 0.56, 0.7])[-1].rul
    assert rul.low < 2 < rul.high


@pytest.mark.parametrize("length", [1, 2, 30, 400])
def test_a_step_short_of_the_level_is_no_trend(length):
    values = noise(600)
    values[200 : 200 + length] += 0.5
    assert not any(prognosis.rul for prognosis in follow(values))


def test_a_trend_that_stops_loses_its_rul():
    prognoses = follow(np.clip((np.arange(300) - 40) / 80, 0, 0.5) + noise(300))
    assert prognoses[75].rul
    assert {(p.phase, p.rul) for p in prognoses[200:]} == {("degrading", None)}
    assert "not now heading" in prognoses[-1].reason


def test_a_brief_dip_in_a_slow_fade_is_not_taken_for_the_end():
    values = np.arange(300) / 1000 + noise(300, 0.005)
    values[-12:] += np.linspace(0, 0.05, 12)
    assert follow(values)[-1].rul.estimate > 300


def test_moving_away_from_the_level_is_not_wear():
    assert set(phases(follow(-fade(beyond=50))[2:])) == {"healthy"}


@pytest.mark.parametrize("at", [0, 3, 20, 38])
def test_a_spike_hardly_moves_the_forecast(at):
    values = fade()[:40]
    values[at] = 1e6
    prognoses = follow(values)
    assert "failed" not in phases(prognoses)
    assert prognoses[-1].rul.estimate == pytest.approx(11, rel=0.3)


def test_wear_is_seen_again_after_an_unreported_repair():
    prognoses = follow([*fade(beyond=6), *noise(30), *fade()[:35]])
    assert [prognoses[window].phase for window in (55, 80)] == ["failed", "healthy"]
    assert prognoses[-1].rul.estimate == pytest.approx(16, rel=0.2)


def test_failed_stands_while_the_reading_wobbles_about_the_level():
    assert set(phases(follow([*fade(beyond=6), *[0.95, 1.02] * 10])[55:])) == {"failed"}


def test_direction_tells_an_asset_that_was_failed_from_the_start():
    assert follow([1.3] * 6, fails_at=1.4)[-1].phase == "healthy"
    assert follow([1.3] * 6, fails_at=1.4, direction="below")[-1].phase == "failed"


def test_without_readings_the_rul_counts_down_and_then_is_withdrawn():
    prognoses = follow([*fade()[:30], *[None] * 40])
    assert prognoses[34].rul.estimate == pytest.approx(prognoses[29].rul.estimate - 5)
    assert prognoses[-1].rul is None
    assert "no reading" in prognoses[-1].reason


def test_the_named_alarm_starts_the_forecast():
    forecaster = prognoser(method="rolling_svr", start_on="voltage")
    state = forecaster.start()
    steps = [
        forecaster.step(state, age, {FEATURE: value}, ["voltage"] if age >= 30 else ["other"])
        for age, value in enumerate(fade()[:32])
    ]
    assert [age for age, step in enumerate(steps) if step.rul] == [30, 31]
    assert "'voltage'" in steps[29].reason


def test_a_level_set_later_uses_the_history_so_far():
    before, after = prognoser(fails_at=None), prognoser()
    assert before.fingerprint == after.fingerprint
    state = before.start()
    for age, value in enumerate(fade()[:30]):
        assert before.step(state, age, {FEATURE: value}, ()).rul is None
    assert after.step(state, 30, {FEATURE: 0.6}, ()).rul.estimate == pytest.approx(20, rel=0.1)


def test_scikit_learn_and_scipy_are_not_imported_by_default():
    imports = "import sys, wearwatch.models.build, wearwatch.forecast.forecaster"
    code = imports + "; assert not {'sklearn', 'scipy'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True)


_VALUES = st.none() | st.floats(-2, 2) | st.floats(-1e30, 1e30) | st.sampled_from([0.0, 1.0])
_CHOICES = [*({"method": m} for m in METHODS), {"method": "exponential", "asymptote": 0.0}]


@settings(max_examples=80)
@given(
    st.lists(st.tuples(st.sampled_from([0, 1e-3, 1, 1, 1e7]), _VALUES), max_size=16),
    st.sampled_from(_CHOICES),
    st.booleans(),
)
@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_any_readings_give_an_ordered_finite_rul_or_a_reason(rows, choice, wait_for_onset):
    ages, values = np.cumsum([row[0] for row in rows]), [row[1] for row in rows]
    for prognosis in follow(values, ages, wait_for_onset=wait_for_onset, **choice):
        if rul := prognosis.rul:
            assert 0 <= rul.low <= rul.estimate <= rul.high < np.inf
        else:
            assert prognosis.reason


@pytest.mark.parametrize("method", ["linear", "rolling_svr"])
@pytest.mark.parametrize("reading", [True, False])
def test_a_changed_method_takes_effect_at_once(method, reading):
    values = np.expm1(np.arange(240) / 60) / np.expm1(5) + noise(240, 0.002)
    before, after = prognoser(), prognoser(method=method)
    state = before.start()
    for age, value in enumerate(values[:-1]):
        assert not before.step(state, age, {FEATURE: value}, ()).revised
    changed = after.step(state, 239, {FEATURE: values[-1] if reading else None}, ())
    assert changed.revised
    assert changed.rul.estimate == pytest.approx(
        spot_checks(values, [239], method=method)[0, 1], rel=0.15
    )
    assert not after.step(state, 240, {FEATURE: values[-1]}, ()).revised


def test_a_changed_confidence_takes_effect_at_once():
    values, before = fade(400)[:200], prognoser(confidence=0.5)
    state = before.start()
    for age, value in enumerate(values[:-1]):
        before.step(state, age, {FEATURE: value}, ())
    changed = prognoser(confidence=0.99).step(state, 199, {FEATURE: values[-1]}, ())
    assert intervals([changed]) == pytest.approx(
        spot_checks(values, [199], confidence=0.99), rel=0.05
    )
