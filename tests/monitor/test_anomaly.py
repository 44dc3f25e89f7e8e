import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.alarms import first_raise
from tests.support import vibration_lives
from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Span
from wearwatch.monitor.anomaly import AnomalyDetector, AnomalySettings, AnomalyState

VIBRATION, TEMPERATURE = Channel(kind="vibration"), Channel(kind="temperature")
VOLTAGE, VALUE = Channel(kind="voltage"), Channel(kind="value")
HOUR, DAY = 3600, 86400


def noisy(*levels, sigma=0.02):
    """Stretches given as (level, windows)."""
    steps = np.concatenate([np.full(windows, float(level)) for level, windows in levels])
    return steps * (1 + np.random.default_rng(0).normal(0, sigma, len(steps)))


def verdicts(values, channel=VIBRATION, interval=10, feature="c.mean", age_unit="s", **settings):
    detector = AnomalyDetector(AnomalySettings(**settings), {"c": channel}, [feature], age_unit)
    state = detector.start()
    return [detector.step(state, i * interval, {feature: v}) for i, v in enumerate(values)]


def changes(*arguments, **options):
    """(index, severity) wherever the severity changes."""
    severities = [None] + [verdict.severity for verdict in verdicts(*arguments, **options)]
    return [(i, now) for i, now in enumerate(severities[1:]) if now != severities[i]]


@pytest.mark.parametrize("interval", [10, 600])
def test_warns_then_turns_critical_with_its_evidence(interval):
    values = noisy((0.5, 60), (1.1, 30), (3, 30))
    assert changes(values, interval=interval) == [(62, "warning"), (92, "critical")]
    seen = verdicts(values, interval=interval)
    assert [verdict.learning for verdict in seen] == [True] * 19 + [False] * 101
    assert seen[62][2:] == (
        "c.mean",
        pytest.approx(values[62]),
        pytest.approx(0.9, rel=0.02),
        pytest.approx(0.5, rel=0.02),
    )


def test_a_signal_stuck_at_the_clipping_level_goes_straight_to_critical():
    assert changes([*noisy((0.5, 50)), *[48.148] * 200]) == [(52, "critical")]


@pytest.mark.parametrize("kind", vibration_lives.HEALTHY)
def test_a_healthy_machine_raises_nothing(kind):
    for seed in range(3):
        assert first_raise(kind(np.random.default_rng(seed), 5000)) is None


def test_nothing_in_100_000_windows_of_heavy_tails_and_knocks():
    rng = np.random.default_rng(7)
    series = vibration_lives.heavy_tailed(rng, 100_000) * vibration_lives.knocks(rng, 100_000)
    assert first_raise(series) is None


@pytest.mark.parametrize("interval", [10, 600])
def test_slow_wear_is_not_absorbed(interval):
    wear = vibration_lives.slow_wear(100_000)
    assert 1.8 < wear[first_raise(noisy((1, 100_000), sigma=0.05) * wear, interval)] < 2.3


def test_the_baseline_follows_run_in_down():
    assert changes(noisy((1.3, 25), (1, 1000), (2, 10))) == [(1027, "warning")]


def test_a_return_to_the_first_load_after_a_long_light_one_is_no_anomaly():
    assert changes(noisy((1, 30), (0.3, 5000), (1, 100)), interval=600) == []


def test_a_spiky_machine_needs_a_longer_run():
    values = noisy((1, 500), (5, 4), (1, 50), (5, 20))
    assert changes(values)[0] == (502, "critical")
    values[5:500:20] = 5
    ((index, _),) = changes(values)
    assert 557 < index < 570


def test_an_intermittent_fault_is_found():
    values = noisy((1, 1200))
    values[1000::2] = 5
    assert 1020 < changes(values)[0][0] < 1100


def test_a_knock_that_covers_several_fast_windows_is_ignored():
    assert changes(noisy((1, 100), (5, 8), (1, 100)), interval=1) == []
    assert changes(noisy((1, 100), (5, 20)), interval=1) == [(109, "critical")]


def test_peaks_must_stay_high_for_longer():
    values = noisy((1, 100), (2.5, 12))
    assert changes(values, feature="c.peak5", features=["c.peak5"]) == [(109, "warning")]


def test_it_clears_after_a_calm_spell_that_doubles():
    fault = [(2.5, 20), (1, 300)]
    raised, cleared, again, cleared_again = (i for i, _ in changes(noisy((1, 50), *fault * 2)))
    assert (raised, again) == (52, 372)
    assert cleared - 70 == pytest.approx(100, abs=3)
    assert cleared_again - 390 == pytest.approx(200, abs=3)


def test_it_stands_while_hovering_under_the_limit_or_blind():
    values = [*noisy((1, 50), (2.5, 20), (1.5, 500)), *[None] * 500]
    assert changes(values) == [(52, "warning")]


@pytest.mark.parametrize("channel", [VIBRATION, TEMPERATURE, VOLTAGE, VALUE])
@pytest.mark.parametrize("value", [0.0, 21.5, -3.0])
def test_a_constant_raises_nothing(channel, value):
    assert changes([value] * 400, channel, HOUR) == []


@pytest.mark.parametrize("start_day", [0, 90, 180, 270])
def test_outdoor_days_and_seasons_raise_nothing(start_day):
    days = start_day + np.arange(0, 500, 1 / 12)
    weather = np.random.default_rng(start_day).normal(0, 1, len(days))
    celsius = 10 - 15 * np.cos(2 * np.pi * days / 365) + 7 * np.sin(2 * np.pi * days) + weather
    assert changes(celsius.tolist(), TEMPERATURE, 2 * HOUR) == []


def test_warming_up_is_no_anomaly():
    assert changes(80 - 60 * np.exp(-np.arange(3000) / 300), TEMPERATURE) == []


@pytest.mark.parametrize(("unit", "gain", "shift"), [("°C", 1, 0), ("°F", 1.8, 32), ("K", 1, 273)])
def test_a_rise_of_20_kelvin_warns_and_a_fall_does_not(unit, gain, shift):
    channel = Channel(kind="temperature", typed_unit=unit)
    celsius = noisy((50, 300), (20, 10), (50, 50), (66, 10), (74, 10), sigma=0.002)
    assert changes(celsius * gain + shift, channel, HOUR) == [(372, "warning")]


def test_limits_are_twice_as_wide_in_the_first_week():
    values = noisy((50, 250), (80, 20), (95, 20), sigma=0.002)
    assert changes(values, TEMPERATURE, 60) == [(272, "warning")]


def test_a_value_that_swings_is_learned_for_a_week():
    sunlight = np.maximum(0, np.sin(2 * np.pi * np.arange(1200) / 144))
    learning = [verdict.learning for verdict in verdicts(sunlight, VALUE, 600)]
    assert learning.index(False) == 7 * 144


@pytest.mark.parametrize(("channel", "after"), [(VOLTAGE, 21), (VOLTAGE, 27), (VALUE, 18)])
def test_voltages_and_values_are_watched_both_ways(channel, after):
    values = noisy((24, 40), (after, 5), sigma=0.002)
    last = verdicts(values, channel, 1, age_unit="cycle")[-1]
    assert last.severity == "warning"
    assert (last.limit < last.baseline) == (after < 24)


def test_sensitivity_moves_the_limit():
    assert changes(noisy((1, 50), (1.5, 10))) == []
    assert changes(noisy((1, 50), (1.5, 10)), sensitivity=2) == [(52, "warning")]
    assert changes(noisy((1, 50), (2.5, 10)), sensitivity=0.5) == []


def test_a_longer_learning_takes_in_a_second_load():
    shifts = noisy(*[(1, 48), (3, 48)] * 10)
    assert changes(shifts, interval=600)
    assert changes(shifts, interval=600, learning=Span(DAY, "s")) == []
    assert changes([*shifts, *[12] * 20], interval=600, learning=Span(DAY, "s"))


def test_disabled_it_needs_nothing_and_does_not_learn():
    assert set(verdicts(noisy((1, 30), (9, 30)), enabled=False)) == {(False, *[None] * 5)}


@pytest.mark.parametrize(
    ("channels", "available", "conditions", "watched"),
    [
        (
            {"x": VIBRATION, "t": TEMPERATURE, "load": VALUE},
            "x.mean x.rms x.ac_rms x.peak5 t.mean load.mean",
            ["x.ac_rms"],
            "x.ac_rms x.peak5 t.mean",
        ),
        ({"x": VIBRATION}, "x.ac_rms x.peak5 x.rms x.rms_corrected", [], "x.rms_corrected"),
        ({"u": VOLTAGE, "q": VALUE}, "u.mean u.rms u.ac_rms q.mean", [], "u.rms q.mean"),
        (
            {"p": VALUE, "sun": VALUE},
            "p.mean p.mean_corrected p.level_corrected sun.mean",
            ["sun.mean"],
            "p.mean_corrected",
        ),
    ],
)
def test_default_features(channels, available, conditions, watched):
    detector = AnomalyDetector(AnomalySettings(), channels, available.split(), "s", conditions)
    assert detector.features == tuple(watched.split())


@pytest.mark.parametrize(
    ("settings", "words", "keys"),
    [
        ({"features": ["c.maen"]}, "Did you mean 'c.mean'", ("features", 0)),
        ({"features": []}, "enabled: false", ("features",)),
        ({"learning": Span(30, "cycle")}, "ages in time", ("learning",)),
    ],
)
def test_settings_that_do_not_fit(settings, words, keys):
    with pytest.raises(SettingError, match=words) as refusal:
        verdicts([], **settings)
    assert refusal.value.keys == ("anomaly", *keys)


def test_state_is_small_and_survives_storage():
    channels = {"x": VIBRATION, "y": VIBRATION, "z": VIBRATION, "t": TEMPERATURE}
    names = [f"{axis}.{feature}" for axis in "xyz" for feature in ("ac_rms", "peak5")] + ["t.mean"]
    detector = AnomalyDetector(AnomalySettings(), channels, names)
    kept, stored = detector.start(), msgspec.msgpack.encode(detector.start())
    for index, value in enumerate(noisy((1, 100), (2, 50), (1, 150)).tolist()):
        features, loaded = (
            dict.fromkeys(names, value),
            msgspec.msgpack.decode(stored, type=AnomalyState),
        )
        assert detector.step(loaded, index * 10.0, features) == detector.step(
            kept, index * 10.0, features
        )
        stored = msgspec.msgpack.encode(loaded)
        assert len(stored) < 2000


@given(
    st.lists(st.none() | st.floats(-1e100, 1e100), min_size=25, max_size=60),
    st.sampled_from([VIBRATION, TEMPERATURE, VALUE]),
    st.sampled_from([0, 10, 30 * DAY]),
)
def test_any_readings_give_finite_evidence(values, channel, interval):
    for verdict in verdicts(values, channel, interval):
        assert verdict.learning or all(map(math.isfinite, verdict[3:]))
