"""A Bayesian change point model of a life: level until an onset, and then along a curve of wear.

The readings may also step to another level, as they do with a new sensor. Given the onset, the
curve and the noise, the model is linear, so each candidate's evidence is exact. Values are
progress, and ages run from −1 to 0.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.noise import PRIOR_READINGS, Wanders, candidate_wanders
from wearwatch.forecast.estimation.onset import LEAST_READINGS
from wearwatch.forecast.estimation.trace import Bins
from wearwatch.forecast.estimation.wear_curves import COARSE_SHAPES, SHAPES, Curves

_ONSETS = np.geomspace(2.0, 0.6, 12)  # how long ago, as multiples of the first search's best
_FINE_NOISES = 3  # the likeliest of the first search
_WORN_FROM_NEW = 3.0  # the prior of no healthy time, against that of all of those onsets
_LEAST_HEALTHY = 0.2  # of the history
_MOST_STEPS, _BINS_APART = 2, 4  # steps that are more, or closer, are the wear
_MOST_STEPPED = 1 / 3  # two steps that go further towards failure are wear that jumps
_LEAST_STEP = 0.02
_FIRST_STEP = 2  # a move within the first bins may be bedding in
_ONLY_STEPS = 1000.0  # the prior of no wear beside steps: wear must show itself after a step
_STEP_LOG_ODDS = 6.0  # against a step in any one bin


class Posterior(NamedTuple):
    """The arrays are noise × curve."""

    curves: Curves
    log_weights: Array
    duration: Array  # since onset, which may lie between those of the curves
    rise: Array
    rise_error: Array
    levels: Array  # by term too: the healthy level as the present sensor reads it, and the steps
    healthy_first: float  # the probability of a healthy time and then a curve, with no walk
    next_step: tuple[int, float]  # the bin in which one more step fits best, and its log weight

    @property
    def best(self) -> tuple[int, int]:
        return divmod(int(self.log_weights.argmax()), len(self.curves.duration))

    @property
    def log_evidence(self) -> float:
        return float(np.logaddexp.reduce(self.log_weights, axis=None))


def fit_change_point(bins: Bins) -> tuple[Bins, Posterior]:
    """The bins as the present sensor would have read them, and the posterior of the wear."""
    noises, index = candidate_wanders(bins), np.arange(len(bins.ages))
    terms, steps = np.ones((1, len(index))), list[int]()
    posterior = _searched(bins, noises, terms)
    in_jumps = posterior._replace(healthy_first=0.0)  # no smooth curve may speak for such wear
    while posterior.next_step[1] > posterior.log_weights.max() + _STEP_LOG_ODDS:
        step = posterior.next_step[0]
        # The step may lie anywhere within its bin, so that bin gets a term of its own.
        more = np.vstack([terms, index < step, index == step])
        stepped = _searched(bins, noises, more)
        size = abs(stepped.levels[stepped.best][-2])
        if stepped.log_evidence - posterior.log_evidence < _STEP_LOG_ODDS or size < _LEAST_STEP:
            break
        if len(steps) == _MOST_STEPS or any(abs(step - other) < _BINS_APART for other in steps):
            return bins, in_jumps
        posterior, terms, steps = stepped, more, [*steps, step]
    values = bins.values - posterior.levels[posterior.best][1:] @ terms[1:]
    if len(steps) > 1 and values[0] - bins.values[0] > _MOST_STEPPED:
        return bins, in_jumps
    # A step is no noise, though it has added to the scatter and the jitter about it.
    near = np.isin(index, np.add.outer(steps, [-1, 0, 1, 2]))
    most = np.where(near, 2 * bins.counts * np.median(bins.jitter / bins.counts), np.inf)
    return Bins(bins.counts, bins.ages, values, *np.minimum(bins[-2:], most)), posterior


def _searched(bins: Bins, noises: Wanders, terms: Array) -> Posterior:
    """A coarse search over all onsets, and then a fine one about the best."""
    durations = np.maximum(-bins.ages[: 1 - LEAST_READINGS : 2], 1e-9)
    coarse = _fitted(bins, noises, terms, durations, COARSE_SHAPES, worn=0.5)
    duration = coarse.curves.duration[coarse.best[1]]
    if duration >= 1 and not noises.returns[coarse.best[0]]:
        return coarse  # no healthy time, and no curve that fits
    durations = np.append(1 + bins.widths[0] / 2, (duration * _ONSETS)[duration * _ONSETS < 1])
    worn = coarse.rise[coarse.best] / max(1 - coarse.levels[coarse.best][0], 0.01)
    # The coarse curves' misfit counts against white noise, so that gets a second chance.
    likely = np.union1d(coarse.log_weights.max(axis=1).argsort()[-_FINE_NOISES:], 0)
    noises = Wanders(*(column[likely] for column in noises))
    fine = _fitted(bins, noises, terms, durations, SHAPES, np.clip(worn, 0.01, 1))
    return fine._replace(next_step=coarse.next_step)


def _fitted(
    bins: Bins, noises: Wanders, terms: Array, durations: Array, shapes: Array, worn: float
) -> Posterior:
    """`worn` is the share of the way gone: early on, a runaway has shown little of its bend."""
    power, log_growth, feedback, prior = np.tile(shapes.T, len(durations)) + 1e-6
    curves = Curves(np.repeat(durations, len(shapes)), power, worn * np.expm1(log_growth), feedback)
    prior *= np.where(curves.duration >= 1, _WORN_FROM_NEW, 1 / len(_ONSETS))
    spread, values = max(np.ptp(bins.values), 0.05), bins.values - bins.values[-1]
    # Each curve has two terms, with unit priors: its rise, and a slip of onset towards the next.
    rises = spread * curves.means(bins)
    slips = np.zeros_like(rises)
    slips[len(shapes) :] = (rises[: -len(shapes)] - rises[len(shapes) :]) / 2
    rises[-1], slips[-1], prior[-1] = 0, 0, _ONLY_STEPS ** (len(terms) > 1)  # no wear at all

    # The terms are integrated out in turn: those that all curves share, the slip, and the rise.
    on_terms = noises.precisions @ terms.T
    spreads = np.append(100.0, np.full(len(terms) - 1, spread))
    squares = terms @ on_terms + np.diag(spreads**-2)
    to_levels = on_terms @ np.linalg.inv(squares)
    precision = noises.precisions - to_levels @ on_terms.mT
    on_slips = slips @ precision
    slip_square = np.vecdot(on_slips, slips) + 1
    slip, coupling = on_slips @ values / slip_square, np.vecdot(on_slips, rises) / slip_square
    on_rises = rises @ precision - coupling[..., None] * on_slips
    rise_square = np.vecdot(on_rises, rises) + 1
    rise = on_rises @ values / rise_square
    misfit = (values @ precision @ values)[:, None] - slip**2 * slip_square - rise**2 * rise_square
    misfit, freedom = np.maximum(misfit, 0) + PRIOR_READINGS, len(values) - 1 + PRIOR_READINGS
    log_weights = np.log(prior) - (np.log(rise_square * slip_square) + freedom * np.log(misfit)) / 2
    log_dets = np.linalg.slogdet(squares * np.outer(spreads, spreads))[1]
    log_weights += (noises.log_priors - log_dets / 2)[:, None]

    next_step = 0, -np.inf
    # The same for one more term: a step at the start of each bin, or in its middle.
    places = np.arange(_FIRST_STEP, len(values) - 1, 0.5)
    steps = spread * (places[:, None] - np.arange(len(values))).clip(0, 1)
    for noise in {0, log_weights.max(axis=1).argmax()} if shapes is COARSE_SHAPES else ():
        on_steps = steps @ precision[noise]
        with_slip, with_rise = steps @ on_slips[noise].T, steps @ on_rises[noise].T
        square = np.vecdot(on_steps, steps)[:, None] + 1
        square = square - with_slip**2 / slip_square[noise] - with_rise**2 / rise_square[noise]
        product = (on_steps @ values)[:, None] - slip[noise] * with_slip - rise[noise] * with_rise
        left = 1 - product**2 / (square * misfit[noise])
        stepped = log_weights[noise] - freedom / 2 * np.log(left.clip(1e-9))
        stepped[:, -1] += np.log(_ONLY_STEPS) * (len(terms) == 1)
        if stepped.max() > next_step[1]:
            next_step = int(places[stepped.max(axis=1).argmax()]), stepped.max()

    slip -= coupling * rise
    levels = (bins.values @ to_levels)[:, None] - rise[..., None] * (rises @ to_levels)
    levels -= slip[..., None] * (slips @ to_levels)
    to_next = (1 - curves.duration / np.roll(curves.duration, len(shapes))) / 2
    slipped = curves.duration / (1 - to_next * slip / rise.clip(1e-6)).clip(0.5, 2)
    weights = np.exp(log_weights - log_weights.max())
    is_late = (rise > 0) & (curves.duration < 1 - _LEAST_HEALTHY)
    late = float((noises.returns @ (weights * is_late)).sum() / weights.sum())
    error = spread * np.sqrt(misfit / freedom / rise_square)
    return Posterior(curves, log_weights, slipped, spread * rise, error, levels, late, next_step)
