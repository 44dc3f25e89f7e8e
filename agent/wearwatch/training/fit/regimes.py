"""Finds a fleet's operating regimes, by k-means on its settings."""

import msgspec
import numpy as np
from sklearn.cluster import KMeans

from wearwatch.core.arrays import Array, column_means
from wearwatch.models.indicator import Regimes

MOST_REGIMES = 12
FEWEST_ROWS = 20  # in a regime
ROWS_CLUSTERED = 3000
WORTH_A_REGIME = 1.15  # more regimes must cut the features' variance by this factor


def find_regimes(names: list[str], settings: Array, features: Array) -> Regimes | None:
    """The fewest regimes that explain the features about as well as any number; None for one."""
    known = ~np.isnan(settings).any(axis=1)
    settings, features = settings[known], features[known]
    if not names or len(settings) < 2 * FEWEST_ROWS:
        return None
    gains = inverse_deviation(settings)
    rows = np.random.default_rng(0).permutation(len(settings))[:ROWS_CLUSTERED]
    points, features = settings[rows] * gains, features[rows]
    features = np.nan_to_num((features - column_means(features)) * inverse_deviation(features))

    trials: list[tuple[float, Array | None]] = [(float(np.median(features.var(axis=0))), None)]
    for count in range(2, min(MOST_REGIMES, len(np.unique(points, axis=0))) + 1):
        clusters = KMeans(count, n_init=3, random_state=0).fit(points)
        members = [features[clusters.labels_ == label] for label in range(count)]
        if min(map(len, members)) >= FEWEST_ROWS:
            left = sum(len(part) * part.var(axis=0) for part in members) / len(features)
            trials.append((float(np.median(left)), clusters.cluster_centers_))
    enough = WORTH_A_REGIME * min(left for left, _ in trials)
    centres = next(centres for left, centres in trials if left <= enough)
    if centres is None:
        return None
    regimes = Regimes(settings=names, gains=gains, centres=centres, reach=0.0)
    return msgspec.structs.replace(regimes, reach=float(regimes.nearest(settings)[1].max()))


def inverse_deviation(values: Array) -> Array:
    """By column; 0 where it varies no more than rounding does."""
    mean = column_means(values)
    deviation = np.sqrt(column_means((values - mean) ** 2))
    varies = deviation > 1e-9 * np.abs(mean) + 1e-30
    return np.where(varies, 1 / np.where(varies, deviation, 1), 0.0)
