"""Wear that begins after a healthy time, and steps that are no wear."""

import numpy as np
import pytest

from tests.support.wear import correlated, follow, holds, intervals, spot_checks

SHAPES = {
    "straight": lambda worn: worn,
    "square": lambda worn: worn**2,
    "runaway": lambda worn: np.expm1(3 * worn) / np.expm1(3),
}


def late_life(shape, healthy, wander=0.0, wearing=300):
    rng, windows = np.random.default_rng(0), healthy + wearing
    trend = SHAPES[shape](np.maximum(np.arange(windows) - healthy, 0) / wearing)
    return trend + 0.005 * rng.normal(size=windows) + wander * correlated(rng, windows, 0.8)


def checked(values, left):
    left = np.array(left)
    return spot_checks(values, (len(values) - left).tolist()), left


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("healthy", "wander"), [(150, 0.0), (400, 0.006), (5000, 0.0)])
def test_late_wear_is_forecast_closely_whatever_the_healthy_time(shape, healthy, wander):
    bounds, left = checked(late_life(shape, healthy, wander), [140, 120, 90, 60, 30])
    assert bounds[:, 1] == pytest.approx(left, rel=0.3)
    assert holds(bounds, left).all()
    assert np.all(bounds[:, 0] > 0.4 * left)


def test_the_corner_at_onset_is_not_taken_for_a_runaway():
    bounds, left = checked(late_life("straight", 1000), [260, 240, 220])
    assert bounds[:, 1] == pytest.approx(left, rel=0.3)


@pytest.mark.parametrize("gap", [0, 10])
@pytest.mark.parametrize("size", [0.18, 0.7, -0.2])
def test_a_new_sensor_is_no_trend(size, gap):
    ages = np.delete(np.arange(260), np.arange(200 - gap, 200))
    for seed in range(2):
        gains = np.exp(np.random.default_rng(seed).normal(0, 0.03, len(ages)))
        prognoses = follow((0.4 + size * (ages >= 200)) * gains - 0.4, ages)
        del prognoses[200 - gap : 200 - gap // 5]  # the first few after a gap fit a ramp too
        assert {(p.phase, p.rul) for p in prognoses[2:]} == {("healthy", None)}


@pytest.mark.parametrize("at", [250, 400, 520])
@pytest.mark.parametrize("size", [0.15, -0.15])
def test_wear_after_or_about_a_step_is_forecast_from_the_new_level(at, size):
    values = (1 - size) * late_life("straight", 400) + size * (np.arange(700) >= at)
    bounds, left = checked(values, [150, 100, 50])
    assert bounds[:, 1] == pytest.approx(left, rel=0.15)


def test_a_step_to_beyond_the_level_is_a_failure():
    values = np.random.default_rng(0).normal(0, 0.01, 110) + 1.2 * (np.arange(110) >= 100)
    assert follow(values)[103].phase == "failed"


def test_wear_that_a_coarse_sensor_shows_in_steps_is_a_trend():
    bounds = intervals(follow(np.floor(np.arange(140) / 20) / 10))
    assert bounds[-1, 0] < 61 < bounds[-1, 2]


@pytest.mark.parametrize(("step", "is_wear"), [(0.12, False), (0.4, True)])
def test_two_large_steps_towards_failure_are_wear_that_jumps(step, is_wear):
    levels = np.repeat([0, step, 2 * step], [400, 48, 16])
    said = follow((levels + np.random.default_rng(0).normal(0, 0.015, len(levels))).tolist())
    assert bool(said[-1].rul) == is_wear
