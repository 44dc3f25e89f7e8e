import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwatch.behaviour.correction import Condition, Correction, CorrectionState, Corrector
from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Span


def corrected(rows, interval_s=600, **settings):
    """Each row is the feature, then its conditions in order."""
    corrector, state = Corrector("y", Correction(**settings), "s"), CorrectionState()
    return [
        corrector.step(state, index * interval_s, dict(zip(corrector.inputs, row, strict=True)))
        for index, row in enumerate(rows)
    ]


@pytest.mark.parametrize(
    ("law", "value", "condition", "expected"),
    [
        ({"to": 1000}, 40, 500, 80),
        ({"to": 1500, "exponent": 2}, 8, 3000, 2),
        ({"to": 20, "slope": 1}, 65, 35, 50),
        ({"to": 25, "percent": -0.4}, 90, 50, 100),
        ({"to": 1000}, 40, 0, None),
        ({"to": 1000}, 40, -2, None),
        ({"to": 1000}, 40, None, None),
        ({"to": 25, "percent": -0.4}, 90, 900, None),
    ],
)
def test_given_laws(law, value, condition, expected):
    results = corrected([(value, condition)], conditions={"x": Condition(**law)})
    assert results == [pytest.approx(expected)]


def test_two_laws_are_learned_despite_outliers_and_later_wear_stays_visible():
    rng = np.random.default_rng(0)
    sun = rng.uniform(400, 1100, 400)
    celsius = 0.03 * sun + rng.uniform(0, 25, 400)
    power = 100 * (sun / 1000) ** 1.1 * np.exp(-0.004 * (celsius - 25)) * rng.normal(1, 0.002, 400)
    power[3:140:11] *= 0.3
    power[300:] *= 0.9
    laws = {"sun": Condition(to=1000, exponent="learn"), "t": Condition(to=25, percent="learn")}
    results = corrected(zip(power, sun, celsius, strict=True), conditions=laws)
    assert results[:144] == [None] * 144  # a day
    assert results[144:] == pytest.approx([100] * 156 + [90] * 100, rel=0.01)


def test_a_slope_is_learned_over_the_given_length():
    ambient = 20 + 5 * np.sin(np.arange(100) / 5)
    laws = {"t": Condition(to=20, slope="learn")}
    rows = zip(30 + 0.8 * ambient, ambient, strict=True)
    results = corrected(rows, conditions=laws, learning=Span(24_000, "s"))
    assert results == [None] * 40 + [pytest.approx(46)] * 60


@pytest.mark.parametrize("jitter", [0, 1e-4])
def test_no_law_is_invented_for_a_condition_that_did_not_vary(jitter):
    rng = np.random.default_rng(0)
    rows = [*zip(rng.normal(1, 0.05, 200), rng.normal(1500.1, jitter, 200), strict=True), (1, 3000)]
    assert corrected(rows, conditions={"rpm": Condition(to=1500, exponent="learn")})[-1] == 1


def test_median_of_readings():
    assert corrected([(v,) for v in (9, 1, 1, 50, 2, 2)], median_of=3) == [None, 5, 1, 1, 2, 2]


def test_median_over_running_time_rides_out_an_outage_and_follows_a_fade():
    values = [100] * 1000 + [0] * 250 + [100] * 500 + [90] * 400
    results = corrected([(v,) for v in values], 60, median_over=Span(600 * 60, "s"))
    assert results[:300] == [None] * 300
    assert set(results[300:2000]) == {100}
    assert results[-1] == 90


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Condition(to=1, exponent=1, slope=2), "only one"),
        (lambda: Condition(to=0), "above 0"),
        (Correction, "what to correct"),
        (lambda: Correction(median_of=3, median_over=Span(1, "s")), "not both"),
        (lambda: Correction(median_of=3, learning=Span(1, "s")), "no coefficient"),
        (
            lambda: Correction(
                conditions={
                    "a": Condition(to=1, slope="learn"),
                    "b": Condition(to=1, exponent="learn"),
                }
            ),
            "percent: learn",
        ),
    ],
)
def test_settings_that_cannot_work(build, words):
    with pytest.raises(SettingError, match=words):
        build()


@given(
    st.lists(st.tuples(*[st.floats(-1e100, 1e100)] * 2), min_size=35, max_size=40),
    st.sampled_from(["exponent", "slope", "percent"]),
    st.sampled_from(["learn", 2.0]),
)
def test_any_readings_give_a_number_or_null(rows, law, coefficient):
    results = corrected(rows, 86400, conditions={"x": Condition(to=1, **{law: coefficient})})
    assert all(result is None or math.isfinite(result) for result in results)
