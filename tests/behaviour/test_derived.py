import msgspec
import numpy as np
import pytest

from wearwatch.behaviour.correction import Condition, Correction
from wearwatch.behaviour.derived import DerivedState, Deriver, derived_features
from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Span
from wearwatch.features.extractor import FeatureInfo

CHANNELS = {"u": Channel(kind="voltage"), "load": Channel(kind="value")}
MEASURED = {"u.mean": FeatureInfo("V", True), "load.mean": FeatureInfo("", True)}
FOR_LOAD = {"u.mean": Correction(conditions={"load.mean": Condition(to=1)})}


def derive(name, values, ages=None, age_unit="s", **channel):
    deriver = Deriver({"u": Channel(kind="voltage", **channel)}, {}, [name], age_unit)
    state = deriver.start()
    ages = np.arange(len(values)) * 60.0 if ages is None else ages
    return [deriver.step(state, a, {"u.mean": v})[name] for a, v in zip(ages, values, strict=True)]


def test_what_is_offered_and_published():
    channels = {**CHANNELS, "t": Channel(kind="temperature")}
    offered = derived_features(channels, {**MEASURED, "t.mean": FeatureInfo("°C", True)}, {}, "s")
    published = {name: info.unit for name, info in offered.items() if info.default}
    assert published == {
        "u.level": "V",
        "u.trend": "V/h",
        "u.deviation_rms": "V",
        "t.level": "°C",
        "t.trend": "°C/h",
    }
    assert {"load.level", "load.trend", "t.deviation_rms"} < set(offered)
    assert derived_features(CHANNELS, MEASURED, {}, "cycle")["u.trend"].unit == "V/cycle"


def test_level_is_the_median_of_the_last_readings():
    assert derive("u.level", [1, 3, 99, None, 2, 2], readings=3) == [1, 2, 3, None, 3, 2]


@pytest.mark.parametrize(("age_unit", "slope"), [("s", -3.6), ("cycle", -0.001)])
def test_trend_of_a_line_at_uneven_spacing(age_unit, slope):
    ages = 1e8 + np.cumsum(np.random.default_rng(0).uniform(1, 300, 50))
    trends = derive("u.trend", 24 - 0.001 * ages, ages, age_unit)
    assert trends[:3] == [None] * 3
    assert trends[3:] == pytest.approx([slope] * 47, rel=1e-6)


def test_trend_ignores_an_outlier_and_follows_a_turn():
    trends = derive("u.trend", [20.0] * 50 + [85.0] + [20.0] * 49 + list(20 + np.arange(100) / 60))
    assert trends[3:100] == [0] * 97
    assert trends[-1] == pytest.approx(1, rel=0.01)


def test_trend_at_a_fast_pace_is_not_the_last_digit():
    values = np.random.default_rng(0).choice([20, 20.0625], 2000)
    assert max(map(abs, derive("u.trend", values, np.arange(2000.0))[600:])) < 0.1


def test_trend_without_time_passing_is_null():
    assert derive("u.trend", [1, 2, 3, 4, 5], [7.0] * 5) == [None] * 5


def test_deviation_rms_from_a_given_reference():
    deviations = derive("u.deviation_rms", [19, 26, 22, 22], reference=22, readings=2)
    assert deviations == pytest.approx([3, 12.5**0.5, 8**0.5, 0])


def test_deviation_rms_from_the_level_when_new():
    deviations = derive("u.deviation_rms", [22, 50, 22, 22, 22, 21, 21, 21], readings=3)
    assert deviations[:2] == [None, None]
    assert (deviations[4], deviations[-1]) == pytest.approx((0, 1))


def test_only_what_is_wanted_is_computed_and_a_corrected_mean_has_its_own_level():
    deriver = Deriver(CHANNELS, FOR_LOAD, ["u.level_corrected", "u.mean"], "s")
    assert deriver.inputs == ("u.mean", "load.mean")
    features = {"u.mean": 10.0, "load.mean": 0.5}
    assert deriver.step(deriver.start(), 0, features) == {"u.level_corrected": pytest.approx(20)}
    assert Deriver(CHANNELS, FOR_LOAD, ["u.mean"], "s").inputs == ()


@pytest.mark.parametrize(
    ("feature", "correction", "words", "keys"),
    [
        ("u.maen", {"median_of": 3}, "Did you mean 'u.mean'", ()),
        ("u.mean", {"conditions": {"lod": Condition(to=1)}}, "load.mean", ("for", "lod")),
        ("u.mean", {"conditions": {"u.mean": Condition(to=1)}}, "itself", ("for", "u.mean")),
        ("u.mean", {"median_over": Span(5, "cycle")}, "ages in time", ("median_over",)),
    ],
)
def test_corrections_that_do_not_fit(feature, correction, words, keys):
    with pytest.raises(SettingError, match=words) as refusal:
        derived_features(CHANNELS, MEASURED, {feature: Correction(**correction)}, "s")
    assert refusal.value.keys == ("correct", feature, *keys)


def test_state_is_bounded_and_survives_storage():
    law = {"load.mean": Condition(to=1, exponent="learn")}
    corrections = {"u.mean": Correction(conditions=law, median_over=Span(36_000, "s"))}
    wanted = derived_features(CHANNELS, MEASURED, corrections, "s")
    deriver = Deriver(CHANNELS, corrections, wanted, "s")
    kept, stored = deriver.start(), msgspec.msgpack.encode(deriver.start())
    for index, (load, noise) in enumerate(
        np.random.default_rng(0).uniform(1, 2, (900, 2)).tolist()
    ):
        features = {"u.mean": 10 * load + noise, "load.mean": load}
        loaded = msgspec.msgpack.decode(stored, type=DerivedState)
        derived = deriver.step(kept, index * 200.0, features)
        assert deriver.step(loaded, index * 200.0, features) == derived
        stored = msgspec.msgpack.encode(loaded)
        assert len(stored) < 3000
    assert None not in derived.values()
