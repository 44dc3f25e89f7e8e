"""The noises that readings may have about a curve: white noise, and more or less of a random walk.

The white part may grow with the level. The walk stands for correlated noise, and for whatever the
curve misses. Values are progress, and ages run from −1 to 0.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.trace import Bins

NOISE_GUESS = 0.01  # counts as one reading: a few readings can line up by chance
PRIOR_READINGS = 2  # how firmly the jitter fixes the size of the noise
_WALK_PRIOR = 0.15
_WALKS = 6
_UNEVEN_COST = 3  # noise is taken as constant until the jitter shows otherwise
_RESOLUTION = 1e-4  # no mean is better known than this, however many readings it has
_OFF_GRID = 0.005  # of the rise
_LONGEST_MEMORY = 0.04  # of a wander that the history has seen to return
# Each wander's memory, from 0 for two readings to 1 for the longest, and its variance in jitters.
_WANDERS = ((0.0, 2.0), (0.7, 0.07), (0.5, 0.7), (0.5, 10.0), (1.0, 0.7), (1.0, 10.0))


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
    sizes, directions = np.linalg.eigh(_walk(bins, reading) / np.outer(deviations, deviations))
    shares = np.append(0, np.geomspace(min(3 / readings**2, 0.1), 0.9, _WALKS))
    visible = shares * readings**2
    return Noises(
        basis=directions / deviations[:, None],
        variances=1 - shares[:, None] + shares[:, None] * sizes.clip(0),
        walks=3 * shares * readings * reading[-1],
        roughness=visible / (visible + 30),
        prior=np.append(1 - _WALK_PRIOR, np.full(_WALKS, _WALK_PRIOR / _WALKS)),
    )


class Wanders(NamedTuple):
    """Candidate noises: white, alone or with a wander that returns, or with a walk."""

    precisions: Array  # candidate × bin × bin
    log_priors: Array  # each with its Gaussian's normalising factor
    returns: Array  # 0 for the walks, else 1


def candidate_wanders(bins: Bins) -> Wanders:
    reading, readings, widths = _reading_variances(bins), bins.counts.sum(), bins.widths
    kinks = np.abs(np.diff(np.diff(bins.values) / np.diff(bins.ages).clip(1e-9))) * widths[1:-1]
    # The true curve lies between those that are tried, and furthest from them about a corner.
    off_grid = _OFF_GRID * (np.abs(bins.values - bins.values[0]) + np.convolve(kinks, [4, 4, 4]))
    apart = np.abs(bins.ages - bins.ages[:, None]) - (widths + widths[:, None]) / 2
    wanders = [np.zeros_like(apart)]
    for longness, size in _WANDERS:
        # An Ornstein-Uhlenbeck process, as its means over the bins see it.
        memory = _LONGEST_MEMORY**longness * (2 / readings) ** (1 - longness)
        spans = np.maximum(widths / memory, 1e-3)
        kept = -np.expm1(-spans) / spans
        wander = np.outer(kept, kept) * np.exp(-np.maximum(apart, 0) / memory)
        np.fill_diagonal(wander, 2 * (1 - kept) / spans)
        wanders.append(size * wander * np.sqrt(np.outer(reading, reading)))
    walks = np.geomspace(min(100 / readings**2, 0.1), 1, 3)[:, None, None] * _walk(bins, reading)
    white = np.diag(reading / bins.counts + _RESOLUTION**2 + off_grid**2)
    covariances = white + np.concatenate([wanders, walks])
    priors = np.concatenate([np.full(n, 1 / 3 / n) for n in (1, len(_WANDERS), len(walks))])
    log_priors = np.log(priors) - np.linalg.slogdet(covariances)[1] / 2
    return Wanders(
        np.linalg.inv(covariances), log_priors, np.repeat([1.0, 0.0], [len(wanders), len(walks)])
    )


def _walk(bins: Bins, reading: Array) -> Array:
    """The covariance of a walk that explains all of the jitter, with three times its variance.

    It is counted back from the present, so a fit's constant term is the level now.
    """
    steps = np.diff(bins.ages, append=0) * (reading + np.roll(reading, -1)) / 2
    walked = 3 * bins.counts.sum() * np.cumsum(steps[::-1])[::-1]
    return np.asarray(np.minimum.outer(walked, walked))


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
