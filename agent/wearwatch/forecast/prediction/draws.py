"""Uncertainty as a fixed set of evenly spread draws, so that a forecast needs no randomness."""

from functools import cache
from statistics import NormalDist

import numpy as np

from wearwatch.core.arrays import Array

DRAWS = 256
ENDLESS = np.array([np.inf])  # the draws where no end is in sight
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23)  # one for each thing that a forecast draws

# Future ages, in lengths of the history that was fitted. Beyond the last, nothing is foreseen.
HORIZON = np.concatenate([[0], np.geomspace(1e-3, 40, 63)])


def _uniform_draws(count: int) -> Array:
    """Rows of numbers in (0, 1), each evenly spread and unrelated to the others (a Weyl set)."""
    ranks = np.argsort(np.argsort(np.sqrt(_PRIMES)[:, None] * np.arange(1, count + 1) % 1))
    return np.asarray((ranks + 0.5) / count)


@cache
def normal_draws(count: int = DRAWS) -> Array:
    return np.asarray(np.vectorize(NormalDist().inv_cdf)(_uniform_draws(count)))


def student_factors(freedom: float, normals: Array) -> Array:
    """√(ν/χ²), which turns normal draws into Student's t (Wilson and Hilferty 1931)."""
    spread = 2 / (9 * freedom)
    return np.asarray(np.maximum(1 - spread + normals * np.sqrt(spread), 0.1) ** -1.5)


def first_crossings(paths: Array, level: float) -> Array:
    """When each row, drawn along HORIZON, reaches `level`: 0 if it is there, infinite if never."""
    reached = paths >= level
    after = reached.argmax(axis=1)
    before, rows = np.maximum(after - 1, 0), np.arange(len(paths))
    low, high = paths[rows, before], paths[rows, after]
    share = (level - low) / np.where(after > 0, high - low, np.inf)
    crossings = HORIZON[before] + share * (HORIZON[after] - HORIZON[before])
    return np.where(reached[rows, after], crossings, np.inf)
