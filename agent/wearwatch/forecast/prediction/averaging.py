"""Bayesian model averaging over the shape of the wear, where it last restarted, and the noise.

Each candidate is a curve from some start to the present, with a line of its own before that start.
Given the curve and the noise, the model is linear in five terms, so its evidence and posterior are
exact. Values are progress: 0 when new, 1 at the failure level. Ages run from −1 to 0.
"""

import math
from itertools import combinations_with_replacement

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.noise import PRIOR_READINGS, Noises, candidate_noises
from wearwatch.forecast.estimation.trace import Bins
from wearwatch.forecast.prediction.draws import (
    HORIZON,
    first_crossings,
    normal_draws,
    student_factors,
)
from wearwatch.forecast.prediction.shapes import CandidateCurves, Shapes

_RESTART_PRIOR = 0.5
_BRIEF, _TELLING_SHARE = 0.07, 0.25  # of the history, and of the way that was left
_ROUNDING = 1e-12  # keeps terms that are almost alike from making a matrix singular
_PACE_ERROR = 0.25  # of the log of the remaining life, where no curve fits within the noise
# The prior deviation of each term, in ranges of the values: the level now, the rise, the change of
# bend, a step at the start, and the line's slope.
_TERM_SPREADS = np.array([100, 1, 0.4, 0.025, 1])
_TERMS = len(_TERM_SPREADS)


def averaged_lives(bins: Bins, family: CandidateCurves) -> tuple[Array, float]:
    """Draws of the remaining life, in lengths of the history, and how rough the readings are."""
    noises = candidate_noises(bins, family.slack)
    shapes, starts = _candidates(bins, family)
    roots = _posterior_roots(bins, shapes, starts, noises)
    freedom = len(bins.ages) - 1 + PRIOR_READINGS

    favoured = np.outer((shapes.bend == 0) & (starts <= -1), noises.roughness)
    prior = np.outer(shapes.prior, noises.prior) * (1 + family.drift_favour * favoured)
    weights = np.cumsum(prior * _evidence(roots, noises, freedom))
    picks = np.searchsorted(weights, (np.arange(family.draws) + 0.5) / family.draws * weights[-1])
    curve, noise = np.divmod(picks, len(noises.prior))

    *of_terms, of_scale, of_walk, of_pace, _ = normal_draws(family.draws)
    root, roughness = roots[curve, noise], noises.roughness[noise]
    scales = root[:, -1, -1] / np.sqrt(freedom) * student_factors(freedom, of_scale)
    targets = root[:, -1, :-1] + (scales * of_terms).T
    terms = np.linalg.solve(root[:, :-1, :-1].mT, targets[..., None])
    walks = np.outer(scales * np.sqrt(noises.walks[noise]) * of_walk, np.sqrt(HORIZON))
    lives = first_crossings(_paths(shapes.chosen(curve), starts[curve], terms) + walks, 1.0)

    # The time in which a curve made most of its rise is shorter, the more it bends.
    passing = _is_passing(bins, -starts[curve] / (1 + shapes.bend[curve] / 2))
    at_mean_pace = (1 - bins.values[-1]) / max(np.ptp(bins.values), 0.01)
    lives = np.where(passing, np.maximum(lives, at_mean_pace), lives)
    lives *= np.exp(_PACE_ERROR * np.where(passing, 1.0, roughness) * of_pace)
    return lives, float(roughness.mean())


def _is_passing(bins: Bins, durations: Array) -> Array:
    """A brief burst of pace is usually a passing dip, until it uses up much of what was left."""
    before = np.interp(-2 * durations, bins.ages, bins.values)
    is_small = bins.values[-1] - before < _TELLING_SHARE * (1 - before)
    return np.asarray((durations < _BRIEF) & is_small)


def _evidence(roots: Array, noises: Noises, freedom: int) -> Array:
    """The likelihood of each curve and noise, over all terms and sizes of the noise."""
    logs = np.log(np.diagonal(roots, axis1=2, axis2=3))
    total = -logs[..., :-1].sum(axis=2) - freedom * logs[..., -1]
    total -= np.log(noises.variances).sum(axis=1) / 2
    return np.asarray(np.exp(total - total.max()))


def _paths(shapes: Shapes, starts: Array, terms: Array) -> Array:
    """Each drawn curve along HORIZON."""
    level, rise, bending, _, slope = terms.swapaxes(0, 1)
    curves, changes = shapes.along(1 - HORIZON / starts[:, None])
    # Far ahead, a change of bend multiplies the curve; adding it could turn the curve back.
    relative = changes / np.maximum(curves - 1, 1e-12) * np.clip(bending / rise, -1.5, 1.5)
    growth = rise * (curves - 1) * np.exp(np.minimum(relative, 60))
    return np.asarray(level + growth + shapes.on_line[:, None] * slope * HORIZON)


def _candidates(bins: Bins, family: CandidateCurves) -> tuple[Shapes, Array]:
    """Each shape with each age at which it may have begun."""
    edges = (bins.ages[1:-2] + bins.ages[2:-1]) / 2
    edges = edges[:: -max(math.ceil(len(edges) / family.restarts), 1)]
    edges = np.unique(edges[(edges < 0) & (edges > -1)])
    edge, shape = np.divmod(
        np.arange(len(edges) * len(family.restarted.bend)), len(family.restarted.bend)
    )
    later = family.restarted.chosen(shape)
    later = later._replace(prior=later.prior * _RESTART_PRIOR * np.diff(edges, prepend=-1)[edge])
    beginning = np.full(len(family.whole.bend), -1 - bins.widths[0] / 2)
    return Shapes(*np.hstack([family.whole, later])), np.append(beginning, edges[edge])


def _posterior_roots(bins: Bins, shapes: Shapes, starts: Array, noises: Noises) -> Array:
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
    columns, precisions = columns @ noises.basis, 1 / noises.variances.T
    products = np.zeros((len(starts), len(noises.prior), _TERMS + 1, _TERMS + 1))
    for row, column in combinations_with_replacement(range(_TERMS + 1), 2):
        products[..., column, row] = (columns[row] * columns[column]) @ precisions
    spreads = max(np.ptp(bins.values), 0.05) * _TERM_SPREADS
    products += np.diag(np.append(spreads**-2, PRIOR_READINGS))
    roots = np.linalg.cholesky(products * (1 + _ROUNDING * np.eye(_TERMS + 1)))
    roots[..., -1, 0] += bins.values[-1] * roots[..., 0, 0]
    return np.asarray(roots, np.float64)
