"""Keeps a fleet's failed lives in short, for a unit to be matched with."""

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.indicator.ranking import binned
from wearwatch.models.similarity import LARGEST_LEVEL, MOST_PATHS, MOST_POINTS, Similarity
from wearwatch.training.data.histories import Life
from wearwatch.training.fit.study import Study

_LEAST_FAILURE_LEVEL = 0.1


def fit_similarity(study: Study) -> Similarity:
    """Of a large fleet it keeps an even sample, from the shortest life to the longest."""
    failures = sorted(study.failures, key=lambda failure: failure[0].length)
    censored = sorted(life.length for life, _ in study.lives if not life.failed)
    share = min(MOST_PATHS / len(failures), 1)
    kept = [failures[at] for at in _sample(len(failures), share)]
    paths = [_path(life, by_row.readings) for life, by_row in kept]
    fails_at = np.median([by_row.readings[-1] for _, by_row in failures])
    return Similarity(
        fails_at=float(np.clip(fails_at, _LEAST_FAILURE_LEVEL, LARGEST_LEVEL / 2)),
        ages=[ages for ages, _ in paths],
        levels=[levels.clip(-LARGEST_LEVEL, LARGEST_LEVEL).round(5) for _, levels in paths],
        censored=[censored[at] for at in _sample(len(censored), share)],
    )


def _sample(count: int, share: float) -> list[int]:
    kept = round(count * share)
    return [int((step + 0.5) * count / kept) for step in range(kept)]


def _path(life: Life, readings: Array) -> tuple[Array, Array]:
    """Means over short stretches of age, and then the reading at failure as it is."""
    _, ages, means = binned(life.ages, readings, MOST_POINTS - 1)
    if len(life.ages) < MOST_POINTS:
        ages, means = life.ages, readings
    ages, first = np.unique(np.maximum(ages, 0), return_index=True)
    before = ages < life.length
    return np.append(ages[before], life.length), np.append(means[first][before], readings[-1])
