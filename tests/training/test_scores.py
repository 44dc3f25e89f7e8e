import math

import numpy as np
import pytest

from wearwatch.forecast.indicator.ranking import prognosability, rank_features, trendability
from wearwatch.training.data.histories import Life
from wearwatch.training.evaluate.scores import (
    nasa_scores,
    phm2012_scores,
    prognostic_horizon,
    within_alpha,
)
from wearwatch.training.fit.survival import fit_age_only

TRUTHS = np.full(3, 100.0)


def test_lateness_costs_more_than_earliness():
    assert nasa_scores(np.array([87.0, 100, 110]), TRUTHS) == pytest.approx(
        [math.e - 1, 0, math.e - 1]
    )
    assert phm2012_scores(np.array([80.0, 100, 105]), TRUTHS) == pytest.approx([0.5, 1, 0.5])


def test_the_alpha_lambda_cone():
    assert within_alpha(np.array([79.0, 81, 121]), TRUTHS).tolist() == [0, 1, 0]


def test_the_horizon_starts_where_estimates_stay_close():
    truths = np.array([40.0, 30, 20, 10])
    assert prognostic_horizon(np.array([40.0, 50, 22, 9]), truths, tolerance=5) == 20
    assert prognostic_horizon(np.array([40.0, 30, 20, 19]), truths, tolerance=5) == 0


def test_features_are_ranked_by_how_they_show_wear():
    rng = np.random.default_rng(0)
    ages = [np.arange(n + 1.0) for n in (60, 80, 100)]
    lives = [(x, np.c_[rng.normal(size=len(x)), -x / x[-1]]) for x in ages]
    fade, noise = rank_features(["noise", "fade"], lives)
    assert (fade.feature, fade.monotonicity) == ("fade", 1)
    assert fade.merit > 0.99 > 0.4 > noise.merit


def test_trendability_and_prognosability_by_their_definitions():
    shapes = np.array([[1.0, 2, 3, 4], [8, 6, 4, 2], [1, 3, 2, 4]])
    assert trendability(shapes) == pytest.approx(0.8)
    assert prognosability(np.zeros((2, 1)), np.array([[3.0], [5.0]])) == pytest.approx(
        math.exp(-1 / 4)
    )


def test_age_alone_takes_an_early_replacement_for_a_life_that_would_have_gone_on():
    rng = np.random.default_rng(0)
    lengths, stops = 100 * rng.weibull(2.5, 1000), rng.uniform(0, 200, 1000)
    lives = [
        Life(str(n), np.array([0.0, min(length, stop)]), np.empty(0), length < stop)
        for n, (length, stop) in enumerate(zip(lengths, stops, strict=True))
    ]
    mean_life = 100 * math.gamma(1 + 1 / 2.5)
    assert fit_age_only(lives, cap=400).remaining_lives[0] == pytest.approx(mean_life, rel=0.04)
