"""A feature's expected value at a duty, with no law given: kriging over a bounded set of cells.

A cell is a duty that the machine has met, with the mean of what was read there. Between cells, a
Gaussian process interpolates (Rasmussen and Williams 2006, ch. 2). Within cells, a regression on
the duty's recent past takes out what is only lag, as in an analysis of covariance.
"""

import math
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MOST_CELLS = 64
FINEST_CELL = 1 / 40  # of the range that a condition has covered
REACH = 1.5  # how far a cell's readings vouch for a duty, in cell widths
READINGS_TO_KNOW = 4.0
REFIT_SHARE = 1 / 16  # of the readings so far
# The kernel: a broad bend, and detail such as a resonance, beside a constant and a slope.
BROAD_LENGTH, DETAIL_WIDTHS, DETAIL_SHARE = 0.7, 2.0, 0.05
RIDGE = 1e-3


class DutyState(msgspec.Struct, array_like=True):
    """Arrays are doubles. Those of the fit change only when it is made again."""

    cells: bytes = b""  # a row each: the count, then the mean duty, lags and reading
    scatter: bytes = b""  # of duty, lags and reading about their cells' means
    learned: int = 0
    unfitted: int = 0
    width: float = FINEST_CELL
    spans: bytes = b""
    fit: bytes = b""  # a row for each cell: its count, its kriging weight, its duty in spans
    slopes: bytes = b""  # for the duty in spans, then for the lags
    intercept: float = 0.0
    lowest: float = 0.0  # of the cells' mean readings
    highest: float = 0.0


class Expectation(NamedTuple):
    value: float
    readings: float  # how many were learned near this duty

    @property
    def is_known(self) -> bool:
        return self.readings >= READINGS_TO_KNOW


def expect(state: DutyState, duty: Array, lags: Array) -> Expectation:
    if not state.fit:
        return Expectation(0.0, 0.0)
    fit = np.frombuffer(state.fit).reshape(-1, 2 + len(duty))
    at = duty / np.frombuffer(state.spans)
    squares = np.square(fit[:, 2:] - at).sum(axis=1)
    trend = np.frombuffer(state.slopes) @ np.concatenate([at, lags])
    near = np.exp(squares * (-1 / (REACH * state.width) ** 2))
    value = state.intercept + trend + _kernel(squares, state.width) @ fit[:, 1]
    return Expectation(float(value), float(near @ fit[:, 0]))


def learn(state: DutyState, duty: Array, lags: Array, reading: float, *, is_new: bool) -> None:
    """Take one reading in. At a duty that `is_new`, it counts towards knowing that duty at once."""
    row = np.concatenate([[1.0], duty, lags, [reading]])
    cells = np.vstack([np.frombuffer(state.cells).reshape(-1, len(row)), row])
    size = len(row) - 1
    scatter = np.frombuffer(state.scatter or bytes(8 * size * size)).reshape(size, size).copy()
    if state.fit:
        apart = (cells[:-1, 1 : 1 + len(duty)] - duty) / np.frombuffer(state.spans)
        squares = np.square(apart).sum(axis=1)
        if squares.min() < state.width**2:
            cells = _merged(cells, scatter, int(squares.argmin()), len(cells) - 1)
    state.learned += 1
    state.unfitted += 1
    enough = min(REFIT_SHARE * state.learned, READINGS_TO_KNOW if is_new else math.inf)
    if state.unfitted >= enough or len(cells) > MOST_CELLS:
        cells = _regrouped(state, cells, scatter, len(duty))
        _fit(state, cells, scatter, len(duty))
    state.cells, state.scatter = cells.tobytes(), scatter.tobytes()


def commonest_duty(state: DutyState, conditions: int) -> list[float]:
    """Of the duties that were met, the nearest to their mean."""
    fit = np.frombuffer(state.fit).reshape(-1, 2 + conditions)
    counts, duties = fit[:, 0], fit[:, 2:]
    apart = np.square(duties - np.average(duties, axis=0, weights=counts)).sum(axis=1)
    apart[counts < min(READINGS_TO_KNOW, counts.max())] = np.inf
    return [float(x) for x in duties[apart.argmin()] * np.frombuffer(state.spans)]


def _kernel(squares: Array, width: float) -> Array:
    broad: Array = np.exp(squares * (-0.5 / BROAD_LENGTH**2))
    return broad + DETAIL_SHARE * np.exp(squares * (-0.5 / (DETAIL_WIDTHS * width) ** 2))


def _squared_distances(points: Array) -> Array:
    squares: Array = np.square(points[:, None] - points).sum(axis=2)
    return squares


def _merged(cells: Array, scatter: Array, kept: int, gone: int) -> Array:
    count = cells[kept, 0] + cells[gone, 0]
    apart = cells[gone, 1:] - cells[kept, 1:]
    scatter += cells[kept, 0] * cells[gone, 0] / count * np.outer(apart, apart)
    cells[kept, 1:] += cells[gone, 0] / count * apart
    cells[kept, 0] = count
    return np.delete(cells, gone, axis=0)


def _regrouped(state: DutyState, cells: Array, scatter: Array, conditions: int) -> Array:
    """Measure the conditions' ranges anew, and merge the nearest cells until there is room."""
    duties = np.sort(cells[:, 1 : 1 + conditions], axis=0)
    left_out = len(cells) // 16  # one wild reading of a condition must not set its range
    spans = duties[-1 - left_out] - duties[left_out]
    sizes = np.abs(duties[len(cells) // 2])
    # One that rests at 0 has no size, and its rare other values would swamp the fit's precision.
    sizes = np.where(spans + sizes > 0, sizes, duties[-1] - duties[0])
    spans = np.maximum(spans, 1e-3 * sizes + 1e-9)
    is_full = len(cells) > MOST_CELLS
    while len(cells) > 1:
        squares = _squared_distances(cells[:, 1 : 1 + conditions] / spans)
        np.fill_diagonal(squares, np.inf)
        nearest = math.sqrt(squares.min())
        if nearest >= FINEST_CELL / 2 and not (is_full and len(cells) > MOST_CELLS * 7 // 8):
            if is_full:
                state.width = max(nearest, FINEST_CELL)
            break
        cells = _merged(cells, scatter, *sorted(divmod(int(squares.argmin()), len(cells))))
    if state.spans:  # a wider range leaves room for finer cells
        grown = float(np.max(spans / np.frombuffer(state.spans)))
        state.width = state.width if is_full else max(state.width / max(grown, 1), FINEST_CELL)
    state.spans = spans.tobytes()
    return cells


def _fit(state: DutyState, cells: Array, scatter: Array, conditions: int) -> None:
    counts, duties = cells[:, 0], cells[:, 1 : 1 + conditions] / np.frombuffer(state.spans)
    slopes, noise = _within_cells(scatter, state.learned - len(cells))
    lag_slopes = slopes[conditions:]
    settled = cells[:, -1] - cells[:, 1 + conditions : -1] @ lag_slopes

    mean, middle = float(settled.mean()), duties.mean(axis=0)
    centred = duties - middle
    covariance = 1 + centred @ centred.T + _kernel(_squared_distances(duties), state.width)
    # The prior is wide, so that a cell of many readings is met almost exactly.
    prior = 4 * float(settled.var()) + 1e-30
    weights = np.linalg.solve(covariance + np.diag(noise / prior / counts + 1e-9), settled - mean)
    duty_slopes = centred.T @ weights

    state.fit = np.column_stack([counts, weights, duties]).tobytes()
    state.slopes = np.concatenate([duty_slopes, lag_slopes]).tobytes()
    state.intercept = mean + float(weights.sum() - duty_slopes @ middle)
    state.lowest, state.highest = float(settled.min()), float(settled.max())
    state.unfitted = 0


def _within_cells(scatter: Array, freedom: int) -> tuple[Array, float]:
    """Ridge regression's slopes for the duty and its lags, and the variance that they leave."""
    terms = len(scatter) - 1
    if freedom <= 2 * terms:
        return np.zeros(terms), float(scatter[-1, -1]) / max(freedom, 1)
    sizes = np.sqrt(np.diag(scatter)[:-1]) + 1e-30
    correlations = scatter[:-1, :-1] / np.outer(sizes, sizes)
    ridge = (RIDGE + terms / freedom**1.5) * np.eye(terms)
    slopes = np.linalg.solve(correlations + ridge, scatter[:-1, -1] / sizes) / sizes
    return slopes, max(float(scatter[-1, -1] - slopes @ scatter[:-1, -1]), 0.0) / (freedom - terms)
