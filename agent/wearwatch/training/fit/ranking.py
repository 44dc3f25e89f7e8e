"""Which features show wear across a fleet."""

from collections.abc import Sequence

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.indicator.component import monotonicity
from wearwatch.models.model import FeatureRank
from wearwatch.training.data.histories import Life

STRETCHES = 20  # a life is smoothed into the means of this many stretches of age
NEW_SHARE, WORN_SHARE = 0.1, 0.01  # of a life
# The monotonicity of white noise over that many stretches, and three times its deviation.
NOISE_MONOTONICITY, NOISE_MARGIN = 0.11, 0.26
NEAR_THE_BEST = 0.7
MOST_FEATURES = 24
_TINY = 1e-12


def new_and_worn(life: Life, values: Array) -> tuple[Array, Array]:
    """The mean values at the start of a life, and at its end."""
    spent = (life.ages - life.ages[0]) / np.ptp(life.ages)
    return values[spent <= NEW_SHARE].mean(axis=0), values[spent >= 1 - WORN_SHARE].mean(axis=0)


def rank_features(
    features: Sequence[str], lives: Sequence[Life], values: Sequence[Array]
) -> list[FeatureRank]:
    """Monotonicity, trendability and prognosability over failed lives, best feature first."""
    monotonic, shapes = [], []
    for life, rows in zip(lives, values, strict=True):
        _, ages, means = life.binned(rows, STRETCHES)
        monotonic.append(monotonicity(means.round(9)))
        even = np.linspace(ages[0], ages[-1], STRETCHES)
        shapes.append([np.interp(even, ages, column) for column in means.T])
    ends = np.array([new_and_worn(life, rows) for life, rows in zip(lives, values, strict=True)])
    scores = np.column_stack(
        [
            np.mean(monotonic, axis=0),
            [trendability(shape) for shape in np.swapaxes(shapes, 0, 1)],
            prognosability(ends[:, 0], ends[:, 1]),
        ]
    )
    ranks = [FeatureRank(*row) for row in zip(features, *scores.round(4).T.tolist(), strict=True)]
    return sorted(ranks, key=lambda rank: -rank.merit)


def trendability(shapes: Array) -> float:
    """The least |correlation| between two units' curves, each stretched to the same length."""
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), _TINY)
    return float(np.abs(centred @ centred.T).min())


def prognosability(new: Array, worn: Array) -> Array:
    """exp(−deviation of the values at failure ÷ their mean distance from new), by column."""
    travel = np.abs(worn - new).mean(axis=0)
    return np.where(travel > _TINY, np.exp(-worn.std(axis=0) / np.maximum(travel, _TINY)), 0.0)


def chosen(ranking: Sequence[FeatureRank], units: int) -> list[str]:
    """Those near the best, and those that trend more than noise: one failure mode may own them."""
    above_noise = NOISE_MONOTONICITY + NOISE_MARGIN / np.sqrt(units)
    kept = [
        rank.feature
        for rank in ranking
        if rank.merit >= NEAR_THE_BEST * ranking[0].merit or rank.monotonicity > above_noise
    ]
    return kept[: min(MOST_FEATURES, 2 + 2 * units)]
