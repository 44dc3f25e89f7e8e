"""Which features show wear across a fleet."""

from collections.abc import Sequence

import msgspec
import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.indicator.component import monotonicity

STRETCHES = 20  # a life is smoothed into the means of this many stretches of age
NEW_SHARE, WORN_SHARE = 0.1, 0.01  # of a life
# The monotonicity of white noise over that many stretches, and three times its deviation.
NOISE_MONOTONICITY, NOISE_MARGIN = 0.11, 0.26
NEAR_THE_BEST = 0.7
MOST_FEATURES = 24
_TINY = 1e-12


class FeatureRank(msgspec.Struct, frozen=True):
    """Each score runs from 0 to 1 (Coble and Hines 2009)."""

    feature: str
    monotonicity: float
    trendability: float
    prognosability: float

    @property
    def merit(self) -> float:
        return (self.monotonicity + self.trendability + self.prognosability) / 3


def binned(ages: Array, values: Array, count: int) -> tuple[Array, Array, Array]:
    """The rows, mean age and mean values in each of `count` equal stretches that has rows."""
    edges = np.linspace(ages[0], ages[-1], count, endpoint=False)
    starts = np.unique(np.searchsorted(ages, edges))
    rows = np.diff(starts, append=len(ages)).astype(np.float64)
    means = np.add.reduceat(values, starts).T / rows
    return rows, np.add.reduceat(ages, starts) / rows, means.T


def new_and_worn(ages: Array, values: Array) -> tuple[Array, Array]:
    """The mean values at the start of a life, and at its end."""
    spent = (ages - ages[0]) / np.ptp(ages)
    return values[spent <= NEW_SHARE].mean(axis=0), values[spent >= 1 - WORN_SHARE].mean(axis=0)


def rank_features(
    features: Sequence[str], lives: Sequence[tuple[Array, Array]]
) -> list[FeatureRank]:
    """Monotonicity, trendability and prognosability over failed (ages, rows), the best first."""
    monotonic, shapes = [], []
    for life in lives:
        _, ages, means = binned(*life, STRETCHES)
        monotonic.append(monotonicity(means.round(9)))
        even = np.linspace(ages[0], ages[-1], STRETCHES)
        shapes.append([np.interp(even, ages, column) for column in means.T])
    ends = np.array([new_and_worn(*life) for life in lives])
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


def trending(ranking: Sequence[FeatureRank], units: int) -> list[str]:
    """Those near the best, and those that trend more than noise: one failure mode may own them."""
    above_noise = NOISE_MONOTONICITY + NOISE_MARGIN / np.sqrt(units)
    kept = [
        rank.feature
        for rank in ranking
        if rank.merit >= NEAR_THE_BEST * ranking[0].merit or rank.monotonicity > above_noise
    ]
    return kept[:MOST_FEATURES]
