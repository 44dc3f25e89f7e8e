import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import vibration_lives
from tests.support.watching import DAY, HOUR, departures, steps, watch
from wearwatch.core.arrays import pack_array, unpack_array
from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Span
from wearwatch.messages.payloads import AlarmPayload
from wearwatch.monitor.departures import DeparturesState


def changes(values, channel="vib", interval=10, first=40, **settings):
    """With the `first` windows as the whole of early life."""
    learning = Span(first * interval, "s")
    return watch({channel: values}, interval, learning=learning, **settings).changes


@pytest.mark.parametrize("interval", [10, 600])
def test_warns_then_turns_critical_with_its_evidence(interval):
    values = steps((0.5, 60), (1.1, 30), (3, 30))
    seen = watch({"vib": values}, interval, learning=Span(40 * interval, "s"))
    assert seen.changes == [(62, "warning"), (92, "critical")]
    alarm = next(event for event in seen.events if isinstance(event, AlarmPayload))
    (departure,) = alarm.departures
    assert (alarm.feature, alarm.value) == ("vib.mean", pytest.approx(values[62]))
    assert (alarm.limit, departure.expected) == pytest.approx((0.9, 0.5), rel=0.02)
    assert "vib.mean is 1.1" in alarm.message and "was expected" in alarm.message


def test_a_signal_stuck_at_the_clipping_level_goes_straight_to_critical():
    assert watch({"vib": [*steps((0.5, 50)), *[48.148] * 200]}, 10).changes == [(52, "critical")]


@pytest.mark.parametrize("kind", vibration_lives.HEALTHY)
def test_a_healthy_machine_raises_nothing_and_its_worn_twin_does(kind):
    healthy = kind(np.random.default_rng(1), 4400)[:4000]  # the drift ends short of the margin
    assert watch({"vib": healthy}, vibration_lives.INTERVAL_S).changes == []
    wear = np.concatenate([np.ones(3200), np.linspace(1, 8, 800)])
    assert watch({"vib": healthy * wear}, vibration_lives.INTERVAL_S).first_raise > 3200


def test_nothing_in_50_000_windows_of_heavy_tails_and_knocks():
    rng = np.random.default_rng(7)
    series = vibration_lives.heavy_tailed(rng, 50_000) * vibration_lives.knocks(rng, 50_000)
    assert watch({"vib": series}, 60).changes == []


def test_a_spiky_machine_needs_a_longer_run():
    values = steps((1, 500), (5, 4), (1, 50), (5, 20))
    assert changes(values)[0] == (502, "critical")
    values[45:500:20] = 5
    assert changes(values) == [(558, "critical")]


def test_knocks_do_not_delay_a_leap_of_the_whole_level():
    level, kurtosis = steps((1, 500), (3, 20)), steps((3, 520))
    level[45:500:10], kurtosis[45:500:10] = 4, 80
    learning = Span(400, "s")
    assert (
        watch({"vib.ac_rms": level, "vib.kurtosis": kurtosis}, 10, learning=learning).first_raise
        == 502
    )
    assert watch({"vib.ac_rms": level}, 10, learning=learning).first_raise > 502


def test_an_intermittent_fault_is_found():
    values = steps((1, 1200))
    values[1000::2] = 5
    assert 1020 < changes(values)[0][0] < 1100


def test_a_knock_that_covers_several_fast_windows_is_ignored():
    assert changes(steps((1, 100), (5, 8), (1, 100)), interval=1) == []
    assert changes(steps((1, 100), (5, 20)), interval=1) == [(109, "critical")]


def test_peaks_must_stay_high_for_longer():
    values = steps((1, 100), (2.5, 12))
    assert changes(values, "vib.peak5", features=["vib.peak5"]) == [(109, "warning")]


def test_it_clears_after_a_calm_spell_that_doubles():
    fault = [(2.5, 20), (1, 300)]
    assert [i for i, _ in changes(steps((1, 50), *fault * 2))] == [52, 169, 372, 589]


def test_it_stands_while_hovering_under_the_limit_or_blind():
    values = [*steps((1, 50), (2.5, 20), (1.5, 500)), *[math.nan] * 500]
    assert changes(values) == [(52, "warning")]


def test_idling_does_not_clear_a_fault_that_shows_under_load():
    shifts = [(1, 24), (3, 24)] * 8
    values = steps(*shifts, (8, 24), (1, 200), (3, 150))
    (raised, _), (cleared, _) = watch({"vib": values}).changes
    assert raised == 386 and 630 < cleared < 710, "the load came back at 608"


@pytest.mark.parametrize("channel", ["vib", "temp", "volts", "flow"])
@pytest.mark.parametrize("value", [0.0, 21.5, -3.0])
def test_a_constant_raises_nothing(channel, value):
    seen = watch({channel: [value] * 400}, HOUR)
    assert (seen.changes, seen.first_notice) == ([], None)


@pytest.mark.parametrize(("unit", "gain", "shift"), [("°C", 1, 0), ("°F", 1.8, 32), ("K", 1, 273)])
def test_a_rise_of_20_kelvin_warns_and_a_fall_does_not(unit, gain, shift):
    celsius = steps((50, 300), (20, 10), (50, 50), (66, 10), (74, 10), sigma=0.002)
    seen = watch({"temp": celsius * gain + shift}, HOUR, units={"temp": unit})
    assert seen.changes == [(372, "warning")]


@pytest.mark.parametrize(("channel", "after"), [("volts", 21), ("volts", 27), ("flow", 18)])
def test_voltages_and_values_are_watched_both_ways(channel, after):
    seen = watch({channel: steps((24, 40), (after, 5), sigma=0.002)}, 1, age_unit="cycle")
    assert seen.changes == [(42, "warning")]
    assert (next(event.limit for event in seen.events if event.limit) < 24) == (after < 24)


def test_sensitivity_moves_the_limit():
    assert changes(steps((1, 50), (1.5, 10))) == []
    assert changes(steps((1, 50), (1.5, 10)), sensitivity=2) == [(52, "warning")]
    assert changes(steps((1, 50), (2.5, 10)), sensitivity=0.5) == []


def test_disabled_it_says_nothing():
    assert watch({"vib": steps((1, 30), (9, 30))}, enabled=False).events == []


@pytest.mark.parametrize(
    ("available", "conditions", "alarming", "only_noticed"),
    [
        (
            "vib.mean vib.rms vib.ac_rms vib.peak5 temp.mean flow.mean",
            [],
            "vib.ac_rms vib.peak5 temp.mean",
            "flow.mean",
        ),
        ("vib.ac_rms vib.peak5 vib.rms vib.rms_corrected", [], "vib.rms_corrected", ""),
        ("volts.mean volts.rms volts.ac_rms flow.mean", [], "volts.rms flow.mean", ""),
        ("temp.mean air.mean load.mean", ["air", "load"], "temp.mean", ""),
    ],
)
def test_default_features(available, conditions, alarming, only_noticed):
    judges = departures(available.split(), conditions)
    assert list(judges.alarming) == alarming.split()
    assert judges.watched == f"{alarming} {only_noticed}".split()


@pytest.mark.parametrize(
    ("settings", "words", "keys"),
    [
        ({"features": ["vib.maen"]}, "Did you mean 'vib.mean'", ("features", 0)),
        ({"features": ["vib.mean"], "conditions": ["vib"]}, "`conditions` too", ("features", 0)),
        ({"learning": Span(30, "cycle")}, "ages in time", ("learning",)),
    ],
)
def test_settings_that_do_not_fit(settings, words, keys):
    with pytest.raises(SettingError, match=words) as refusal:
        departures(["vib.mean"], **settings)
    assert refusal.value.keys == ("anomaly", *keys)


@pytest.mark.parametrize("conditions", [[], ["load"]])
def test_state_does_not_grow_with_age(conditions):
    load = np.random.default_rng(0).uniform(0, 100, 5000)
    series = {"vib": steps((1, 5000)) * (1 + load / 500), "temp": 50 + load / 9, "load": load}
    sizes = []

    def measured(state):
        sizes.append(len(msgspec.msgpack.encode(state, enc_hook=pack_array)))
        return state

    watch(series, between=measured, conditions=conditions)
    assert max(sizes[1000:]) < min(1.1 * max(sizes[:1000]), 80_000)


@pytest.mark.parametrize("conditions", [[], ["load"]])
def test_state_survives_storage(conditions):
    load = np.random.default_rng(0).uniform(0, 100, 600)
    level = steps((1, 400), (3, 50), (1, 150)) * (1 + load / 500)
    series = {"vib": level, "temp": 50 * level, "load": load}

    def stored(state):
        packed = msgspec.msgpack.encode(state, enc_hook=pack_array)
        return msgspec.msgpack.decode(packed, type=DeparturesState, dec_hook=unpack_array)

    kept = watch(series, conditions=conditions)
    restored = watch(series, between=stored, conditions=conditions)
    assert kept.changes and (restored.events, restored.features) == (kept.events, kept.features)


readings = st.lists(st.just(math.nan) | st.floats(-1e15, 1e15), min_size=45, max_size=45)


@given(
    readings,
    readings,
    st.sampled_from(["vib", "temp", "flow"]),
    st.sampled_from([0, 10, 30 * DAY]),
    st.booleans(),
)
def test_any_readings_give_finite_figures(values, loads, channel, interval, is_told):
    seen = watch({channel: values, "load": loads}, interval, conditions=["load"] * is_told)
    figures = [figure for row in seen.features for figure in row.values() if figure is not None]
    figures += [each.expected for event in seen.events for each in event.departures]
    assert all(map(math.isfinite, figures))
