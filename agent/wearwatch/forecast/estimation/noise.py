"""The noises that readings may have about a curve: white noise, and more or less of a random walk.

The white part may grow with the level. The walk stands for correlated noise, and for whatever the
curve misses. Values are progress, and ages run from −1 to 0.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.trace import Bins

NOISE_GUESS = 0.01  # counts as one reading: a few readings can line up by chance
_WALK_PRIOR = 0.15
_WALKS = 6
_UNEVEN_COST = 3  # noise is taken as constant until the jitter shows otherwise
_RESOLUTION = 1e-4  # no mean is better known than this, however many readings it has


class Noises(NamedTuple):
    """The candidate noises, which one change of basis makes independent from bin to bin."""

    basis: Array
    variances: Array  # candidate × bin, in that basis
    walks: Array  # the variance that each candidate's walk would add over one more history
    roughness: Array  # from 0, for white noise, to 1 where the walk decides the error
    prior: Array


def candidate_noises(bins: Bins, slack: float) -> Noises:
    """`slack` is how far, as a share of the rise, a curve may miss the oldest readings."""
    reading, readings = _reading_variances(bins), bins.counts.sum()
    off_grid = slack * np.ptp(bins.values) * bins.ages
    deviations = np.sqrt(reading / bins.counts + _RESOLUTION**2 + off_grid**2)
    # The walk is counted back from the present, so the constant term is the level now.
    # One that explained all of the jitter would have three times its variance per reading.
    steps = 3 * readings * np.diff(bins.ages, append=0) * (reading + np.roll(reading, -1)) / 2
    walked = np.cumsum(steps[::-1])[::-1]
    walk = np.minimum.outer(walked, walked) / np.outer(deviations, deviations)
    sizes, directions = np.linalg.eigh(walk)
    shares = np.append(0, np.geomspace(min(3 / readings**2, 0.1), 0.9, _WALKS))
    visible = shares * readings**2
    return Noises(
        basis=directions / deviations[:, None],
        variances=1 - shares[:, None] + shares[:, None] * sizes.clip(0),
        walks=3 * shares * readings * reading[-1],
        roughness=visible / (visible + 30),
        prior=np.append(1 - _WALK_PRIOR, np.full(_WALKS, _WALK_PRIOR / _WALKS)),
    )


def _reading_variances(bins: Bins) -> Array:
    """The white noise of one reading in each bin: constant, in proportion to wear, or between."""
    # Weighing a bin by its own value would favour the low ones, so the level is its neighbours'.
    index = np.arange(len(bins.ages))
    nearness = np.exp(-(((index - index[:, None]) / (0.5 + len(index) / 16)) ** 2) / 2)
    levels = nearness @ bins.values / nearness.sum(axis=1)
    profiles = (levels - levels.min() + np.geomspace(0.001, 10, 13)[:, None]) ** 2
    known = bins.jitter > 0
    if not known.any():
        return np.full(len(index), NOISE_GUESS**2 / bins.counts.sum())
    weights = np.minimum(bins.counts, 8) * known
    jitter = bins.jitter / bins.counts + NOISE_GUESS**2 / bins.counts.sum() / 10
    scales = (jitter / profiles) @ weights / weights.sum()
    unevenness = np.log(profiles.max(axis=1) / profiles.min(axis=1))
    best = np.argmin(np.log(scales[:, None] * profiles) @ weights + _UNEVEN_COST * unevenness)
    return np.asarray(scales[best] * profiles[best])
