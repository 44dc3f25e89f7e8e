"""Fits the model to the sample: one ridge regression for all features.

Beside the duty's terms stand steps in time, which are left out when the model expects. They take
up whatever has changed since early life, so wear bends no slope and never becomes what is expected.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.behaviour.duty import DutyTerms
from wearwatch.behaviour.knowledge import Knowledge
from wearwatch.behaviour.model import Model
from wearwatch.behaviour.sample import Rows
from wearwatch.behaviour.spread import DAY_FINEST, LIMIT_COUNTS
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array, Mask, clip, column_means

MOST_STEPS, ROWS_PER_STEP, STEP_SIZE = 12, 24, 0.3
FIRST_WEIGHT = 0.1  # of the first readings, so that running in and warming up are soon forgotten
PASSES, ROBUST_PASSES, HUBER_SIGMAS = 6, 2, 2.5
PATCHY_SHARE = 0.1  # a feature with more cells missing gets a fit of its own
LEVERAGE_RIDGE = 0.02
SUPPORT_ERRORS = 7.0  # by which a correlation must stand out, as it is the best of many
SHRINKAGE = 0.1  # of the correlations, in rows for each feature


class Regression(NamedTuple):
    intercepts: Array
    weights: Array
    residuals: Array


def fit(watchlist: Watchlist, known: Knowledge, rows: Rows, values: Array) -> Model:
    """`values` are the rows' watched features, NaN where they are not to be learned.

    Of the known levels, it refits those that the duty does not explain, and removes the others.
    """
    duty, levels = known.duty, known.levels
    duties, lags = rows["values"][:, duty].astype(np.float64), rows["lags"].astype(np.float64)
    terms, of_duty = None, np.zeros((len(rows), 0))
    if duty:
        terms = DutyTerms.covering(duties, lags, float(np.ptp(rows["clock"])))
        of_duty = terms.of(duties, lags)[0]
    term_means = of_duty.mean(axis=0)
    of_duty, count = of_duty - term_means, of_duty.shape[1]
    steps, row_weights = (
        _steps_in_time(rows, known.early_until),
        _row_weights(rows, known.early_until),
    )
    is_duty = watchlist.mask_of(duty + known.ignored)

    def regression(values: Array) -> Regression:
        found = _regress(np.hstack([of_duty, steps]), values, row_weights)
        if is_duty.any():  # a load is compared with its own past alone
            own = _regress(steps, values[:, is_duty], row_weights)
            found.intercepts[is_duty], found.residuals[:, is_duty] = own.intercepts, own.residuals
            found.weights[:count, is_duty], found.weights[count:, is_duty] = 0.0, own.weights
        return found

    at_level = np.zeros_like(values)
    for at, each in levels.items():
        at_level[:, at] = each.refit(values[:, at], rows["is_early"]) if each.levels else 0.0
    several = [at for at in levels if np.ptp(at_level[:, at]) > 0]
    if duty and several:
        by_duty, by_levels = (
            _variance(e) for e in (regression(values).residuals, values - at_level)
        )
        for at in several:
            if by_duty[at] < 2 * by_levels[at]:
                del levels[at]
                at_level[:, at] = 0.0
    intercepts, weights, residuals = regression(values - at_level)

    explained = intercepts + of_duty @ weights[:count]
    margins = watchlist.margins(column_means(np.abs(values[rows["is_early"]])))
    precision = _precision(residuals, ~is_duty, DAY_FINEST * watchlist.finest * margins)
    return Model(
        terms=terms,
        intercepts=intercepts,
        weights=weights[:count],
        term_means=term_means,
        term_covariance=np.linalg.inv(of_duty.T @ of_duty + LEVERAGE_RIDGE * np.eye(count)),
        precision=precision,
        drift=np.zeros((2, len(watchlist))),
        extremes=np.array([explained.min(axis=0), explained.max(axis=0)]),
        margins=margins,
        counts=_counts(watchlist, values[~rows["is_new_duty"]], intercepts),
        variances=column_means(np.square(residuals)),
        is_duty=is_duty,
        has_seasons=watchlist.is_temperature & (is_duty | (not watchlist.has_air(duty))),
    )


def _steps_in_time(rows: Rows, early_until: float) -> Array:
    """A column for each period after early life, which is on from that period's start."""
    clocks = rows["clock"][(rows["clock"] > early_until) & ~rows["is_new_duty"]]
    count = min(len(clocks) // ROWS_PER_STEP + bool(len(clocks)), MOST_STEPS)
    starts = clocks[np.arange(count) * len(clocks) // max(count, 1)]
    # A new duty's readings were learned with the wear taken off, as if in early life.
    steps: Array = STEP_SIZE * (rows["clock"][:, None] >= starts) * ~rows["is_new_duty"][:, None]
    return steps


def _row_weights(rows: Rows, early_until: float) -> Array:
    since = rows["clock"] - rows["clock"][0]
    span = min(max(early_until - rows["clock"][0], 0.0), since[-1])
    weights: Array = np.clip(2 * since / span, FIRST_WEIGHT, 1) if span else np.ones(len(rows))
    return np.where(rows["is_new_duty"], 1.0, weights)


def _regress(terms: Array, values: Array, row_weights: Array) -> Regression:
    known = np.isfinite(values)
    found = Regression(
        np.full(values.shape[1], np.nan),
        np.zeros((terms.shape[1], values.shape[1])),
        np.full_like(values, np.nan),
    )
    is_patchy = known.mean(axis=0) < 1 - PATCHY_SHARE
    groups = [(np.ones(len(values), bool), np.flatnonzero(~is_patchy))]
    groups += [(known[:, at], np.array([at])) for at in np.flatnonzero(is_patchy)]
    for taken, columns in groups:
        if taken.any() and len(columns):
            cells = np.ix_(taken, columns)
            part = _ridge(terms[taken], values[cells], row_weights[taken])
            found.intercepts[columns], found.weights[:, columns], found.residuals[cells] = part
    return found


def _ridge(terms: Array, values: Array, row_weights: Array) -> Regression:
    """Each feature's penalty is its noise over its variance, as in empirical Bayes (MacKay 1992).

    In each pass a missing cell takes its fitted value. In the last, outliers are winsorised.
    """
    share = row_weights / row_weights.sum()
    term_means = share @ terms
    centred = terms - term_means
    strengths, directions = np.linalg.eigh(centred.T * row_weights @ centred)
    strengths, rotated = np.maximum(strengths, 0)[:, None], centred @ directions
    known, variances = np.isfinite(values), _variance(values) + 1e-30
    targets, penalties = np.where(known, values, column_means(values)), np.ones(values.shape[1])
    for passes_left in reversed(range(PASSES)):
        means = share @ targets
        weights = rotated.T * row_weights @ (targets - means) / (strengths + penalties)
        fitted = means + rotated @ weights
        residuals = np.where(known, values - fitted, 0.0)
        squares = np.square(residuals).sum(axis=0) + 1e-30
        freedom = np.maximum(known.sum(axis=0) - (strengths / (strengths + penalties)).sum(0), 1)
        # Readings whose errors resemble the last one's count as fewer.
        likeness = np.clip((residuals[1:] * residuals[:-1]).sum(axis=0) / squares, 0, 0.9)
        penalties = squares / freedom / variances * (1 + likeness) / (1 - likeness) + 1e-9
        if passes_left <= ROBUST_PASSES:
            most = HUBER_SIGMAS * 1.25 * np.abs(residuals).sum(axis=0) / freedom
            residuals = np.clip(residuals, -most, most)
        targets = fitted + residuals
    weights = directions @ weights
    return Regression(means - term_means @ weights, weights, np.where(known, residuals, np.nan))


def _precision(residuals: Array, is_peer: Mask, finest: Array) -> Array:
    """The inverse of the residuals' covariance, each row over its diagonal.

    A channel tells of others as far as its best correlation stands out from chance, and as far as
    it moves by more than `finest`.
    """
    variances = column_means(np.square(residuals)) + 1e-30
    scaled = np.nan_to_num(residuals) * is_peer / np.sqrt(variances)
    correlations = scaled.T @ scaled / len(scaled)
    np.fill_diagonal(correlations, 0)
    # Two series that both wander agree by chance far more than their length says (Bartlett 1935).
    likeness = np.clip((scaled[1:] * scaled[:-1]).sum(axis=0) / len(scaled), 0, 0.999)
    both, squares = np.outer(likeness, likeness), np.square(correlations) + 1e-30
    errors = np.square(1 - squares) / len(scaled) * (1 + both) / (1 - both)
    trust = np.maximum(1 - SUPPORT_ERRORS**2 * errors / squares, 0).max(axis=1)
    trust *= len(scaled) / (len(scaled) + SHRINKAGE * len(variances))
    sizes = np.sqrt(variances + np.square(finest))
    kept = np.sqrt(trust * variances) / sizes
    inverse = np.linalg.inv(correlations * np.outer(kept, kept) + np.eye(len(sizes)))
    precision: Array = inverse / np.diag(inverse)[:, None] * sizes[:, None] / sizes
    return precision


def _counts(watchlist: Watchlist, values: Array, intercepts: Array) -> Array:
    """Each sensor's step: the least gap between its readings and 0, and no more than 1.

    Of a reading that has never changed, it is the last digit.
    """
    is_ratio = watchlist.is_vibration
    read = np.where(is_ratio, np.exp(np.where(is_ratio, values, 0)), values)
    gaps = np.diff(np.sort([*read, np.zeros(len(watchlist))], axis=0), axis=0)
    counts = gaps.min(axis=0, where=gaps > 0, initial=1.0)
    for at in np.flatnonzero((gaps > 0).sum(axis=0) == 1):
        counts[at] = min(counts[at], _last_digit(float(np.nanmax(np.abs(read[:, at])))))
    # A limit of so many counts is a ratio to the usual level.
    usual = np.exp(clip(np.nan_to_num(intercepts) * is_ratio, 700))
    ratios = np.log1p(LIMIT_COUNTS * counts / usual) / LIMIT_COUNTS
    sizes: Array = np.where(is_ratio, ratios, counts)
    return sizes


def _last_digit(value: float) -> float:
    """Binary for a value such as 0.75, and else decimal."""
    text = f"{value:.5g}"
    return max(1 / float(text).as_integer_ratio()[1], 0.1 ** len(text.partition(".")[2]))


def _variance(values: Array) -> Array:
    return column_means(np.square(values - column_means(values)))
