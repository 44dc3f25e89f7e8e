"""The figures of docs/validation.md that are promised, from the benchmark's own code."""

import numpy as np
import pytest

from benchmarks import forecasts
from benchmarks.simulated_lives import simulated_scores
from tests.support import wear
from wearwatch.training.evaluate.scores import within_alpha


def test_constant_acceleration_gives_the_published_parameters(data):
    published = (0.002218, 1401.9277, -0.08599, 3.6357)
    assert forecasts.constant_acceleration(data) == pytest.approx(published, rel=1e-3)


def test_the_wind_turbine_picks_the_published_features_and_stays_in_the_cone(data):
    last, _, bounds, truths = forecasts.turbine(find=data)
    channels = {name.removesuffix(".mean") for name in last["indicator_features"]}
    assert channels == {"mean", "kurtosis", "shape_factor", "margin_factor", "sk_std"}
    assert last["indicator"] == pytest.approx(35.3, abs=0.05)
    assert within_alpha(bounds[:, 1], truths).mean() >= 0.8


def test_the_default_follows_a_battery(data):
    bounds, truths = forecasts.battery(find=data)
    assert np.abs(bounds[:, 1] - truths).mean() < 8.3
    assert wear.holds(bounds, truths).mean() >= 0.85


def test_a_pv_module_is_warned_inspected_and_replaced_in_time():
    (warning, inspect, at_85, replace, at_83), _, _ = forecasts.pv_module("rolling_svr")
    assert warning < inspect < replace < at_83
    assert inspect < at_85


def test_wheels_are_warned_inspected_and_replaced_in_time(data):
    wheels = forecasts.wheels(data)
    for name, (warning, inspect, replace) in forecasts.wheel_events(data).items():
        worn = wheels[name][1]
        assert warning < inspect < replace
        assert worn[inspect - 1] < 60
        assert worn[replace - 1] < 100


@pytest.mark.parametrize(
    ("lives", "settings"),
    [(80, {}), (80, {"method": "exponential"}), (250, {"method": "exponential", "asymptote": 0.0})],
)
def test_the_interval_is_calibrated_on_lives_that_follow_the_model(lives, settings):
    def life(rng):
        return wear.gebraeel(rng, rng.integers(50, 400), rng.uniform(0.02, 0.25))

    given, coverage, _ = simulated_scores(life, lives, **settings)
    assert given > 0.7
    assert 0.85 <= coverage <= 0.95
