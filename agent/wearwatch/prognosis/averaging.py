"""Bayesian model averaging over the shape of the wear, where it last restarted, and the noise.

Each candidate is a curve from some start to the present, with a line of its own before that start.
Its readings have white noise, which may grow with the level, and a random walk, which stands for
correlated noise and for whatever the curve misses. Given those choices the model is linear, so its
evidence and posterior are exact. Values are progress: 0 when new, 1 at the failure level.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from wearwatch.prognosis.draws import (
    DRAWS,
    HORIZON,
    first_crossings,
    normal_draws,
    student_factors,
    uniform_draws,
)
from wearwatch.prognosis.shapes import Family, Shapes
from wearwatch.prognosis.trace import Array, Bins

_RESTART_PRIOR = 0.5
_RESTARTS = 10
_WALK_PRIOR = 0.15
_WALKS = 6
_UNEVEN_COST = 3  # noise is taken as constant until the jitter shows otherwise
_NOISE_PRIOR_READINGS = 2
_NOISE_GUESS = 0.01  # counts as one reading
_RESOLUTION = 1e-4  # no mean is better known than this, however many readings it has
_ROUNDING = 1e-12  # keeps terms that are almost alike from making a matrix singular
_PACE_ERROR = 0.25  # of the log of the remaining life, where no curve fits within the noise
_TERMS = 5  # level now, rise, change of bend; and before the start, a step and a slope


class _Noise(NamedTuple):
    """The candidate noises, which one change of basis makes independent from bin to bin."""

    basis: Array
    variances: Array  # candidate × bin, in that basis
    walks: Array  # the variance that each candidate's walk would add over one more history
    roughness: Array  # from 0, for white noise, to 1 where the walk decides the error
    prior: Array


def averaged_lives(bins: Bins, family: Family) -> Array:
    """Draws of the remaining life, in lengths of the history. Ages run from −1 to 0."""
    noise = _noise(bins)
    shapes, starts = _candidates(bins, family)
    roots = _posterior_roots(bins, shapes, starts, noise)
    diagonals = np.diagonal(roots, axis1=2, axis2=3)
    freedom = len(bins.ages) - 1 + _NOISE_PRIOR_READINGS
    squares = diagonals[..., -1] ** 2
    log_evidence = -np.log(diagonals[..., :-1]).sum(axis=2) - freedom / 2 * np.log(squares)
    log_evidence += np.log(noise.prior) - np.log(noise.variances).sum(axis=1) / 2
    straight = (shapes.bend == 0) & (starts <= -1)
    prior = shapes.prior[:, None] * (1 + family.drift_favour * np.outer(straight, noise.roughness))
    weights = np.cumsum(prior * np.exp(log_evidence - log_evidence.max()))
    picks = np.searchsorted(weights, (np.arange(DRAWS) + 0.5) / DRAWS * weights[-1])
    curve, walk = np.divmod(picks, len(noise.prior))

    normals, root = normal_draws(), roots[curve, walk]
    scales = np.sqrt(squares[curve, walk] / freedom) * student_factors(freedom, normals[_TERMS])
    targets = root[:, -1, :-1] + (scales * normals[:_TERMS]).T
    terms = np.linalg.solve(root[:, :-1, :-1].mT, targets[..., None])
    curves, changes = shapes.chosen(curve).along(1 - HORIZON / starts[curve, None])
    # Far ahead, a change of bend multiplies the curve; adding it could turn the curve back.
    level, rise, bending = terms[:, 0], terms[:, 1], terms[:, 2]
    relative = changes / np.maximum(curves - 1, 1e-12) * np.clip(bending / rise, -1.5, 1.5)
    paths = level + rise * (curves - 1) * np.exp(np.minimum(relative, 60))
    paths += shapes.on_line[curve, None] * terms[:, 4] * HORIZON
    paths += (scales * np.sqrt(noise.walks[walk]) * normals[6])[:, None] * np.sqrt(HORIZON)

    roughness = noise.roughness[walk]
    lives = first_crossings(paths, 1.0) * np.exp(_PACE_ERROR * roughness * normals[7])
    sudden_share = np.maximum(family.sudden_share, family.sudden_share_if_rough * roughness)
    lives *= np.minimum(uniform_draws()[8] / (sudden_share + 1e-12), 1)
    return np.asarray(lives)


def _candidates(bins: Bins, family: Family) -> tuple[Shapes, Array]:
    """Each shape with each age at which it may have begun."""
    edges = (bins.ages[1:-2] + bins.ages[2:-1]) / 2
    edges = edges[:: -max(-(-len(edges) // _RESTARTS), 1)][::-1]
    edges = np.unique(edges[(edges < 0) & (edges > -1)])
    edge, shape = np.divmod(
        np.arange(len(edges) * len(family.restarted.bend)), len(family.restarted.bend)
    )
    later = family.restarted.chosen(shape)
    later = later._replace(prior=later.prior * _RESTART_PRIOR * np.diff(edges, prepend=-1)[edge])
    beginning = np.full(len(family.whole.bend), -1 - bins.widths[0] / 2)
    return Shapes(*np.hstack([family.whole, later])), np.append(beginning, edges[edge])


def _noise(bins: Bins) -> _Noise:
    reading, readings = _reading_variances(bins), bins.counts.sum()
    deviations = np.sqrt(reading / bins.counts + _RESOLUTION**2)
    # The walk is counted back from the present, so the constant term is the level now.
    # One that explained all of the jitter would have three times its variance per reading.
    steps = 3 * readings * np.diff(bins.ages, append=0) * (reading + np.roll(reading, -1)) / 2
    walked = np.cumsum(steps[::-1])[::-1]
    walk = np.minimum.outer(walked, walked) / np.outer(deviations, deviations)
    sizes, directions = np.linalg.eigh(walk)
    shares = np.append(0, np.geomspace(min(3 / readings**2, 0.1), 0.9, _WALKS))
    visible = shares * readings**2
    return _Noise(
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
        return np.full(len(index), _NOISE_GUESS**2 / bins.counts.sum())
    weights = np.minimum(bins.counts, 8) * known
    jitter = bins.jitter / bins.counts + _NOISE_GUESS**2 / bins.counts.sum() / 10
    scales = (jitter / profiles) @ weights / weights.sum()
    unevenness = np.log(profiles.max(axis=1) / profiles.min(axis=1))
    best = np.argmin(np.log(scales[:, None] * profiles) @ weights + _UNEVEN_COST * unevenness)
    return np.asarray(scales[best] * profiles[best])


def _posterior_roots(bins: Bins, shapes: Shapes, starts: Array, noise: _Noise) -> Array:
    """For each curve and noise, the Cholesky factor of the terms' and values' inner products.

    Its top block is the root of the posterior precision, its last row gives the posterior mean,
    and its corner the residual sum of squares.
    """
    starts = starts[:, None]
    columns = np.zeros((_TERMS + 1, len(starts), len(bins.ages)))
    # A bin holds a mean over its width, which Gauss's two points give for the curves too.
    offset = bins.widths / np.sqrt(12)
    for ages in (bins.ages - offset, bins.ages + offset):
        curves, changes = shapes.along(np.maximum(1 - ages / starts, 0))
        columns[1] += (curves - 1) / 2
        columns[2] += changes / 2
    # A small step at the start stands for the same curve begun a little sooner or later.
    columns[0], columns[3] = 1, bins.ages < starts
    columns[4] = np.where(shapes.on_line[:, None], bins.ages, np.minimum(bins.ages - starts, 0))
    columns[5] = bins.values - bins.values[-1]
    columns, precisions = columns @ noise.basis, 1 / noise.variances.T
    products = np.zeros((len(starts), len(noise.prior), _TERMS + 1, _TERMS + 1))
    for row, column in combinations_with_replacement(range(_TERMS + 1), 2):
        products[..., column, row] = (columns[row] * columns[column]) @ precisions
    spreads = max(np.ptp(bins.values), 0.05) * np.array([100, 1, 0.4, 0.025, 1])
    products += np.diag(np.append(spreads**-2, _NOISE_PRIOR_READINGS))
    roots = np.linalg.cholesky(products * (1 + _ROUNDING * np.eye(_TERMS + 1)))
    roots[..., -1, 0] += bins.values[-1] * roots[..., 0, 0]
    return roots
