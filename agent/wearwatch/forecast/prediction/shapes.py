"""The curves that wear may follow, and how likely each is before any reading is seen.

Each runs from 0 where it starts to 1 at the present, so its coefficient is the rise so far.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array
from wearwatch.forecast.prediction.draws import DRAWS


class Shapes(NamedTuple):
    """One entry per curve: w^bend where `is_power`, else exp(bend·w), which is straight at 0."""

    is_power: Array
    bend: Array
    step: Array  # how far the bend may be from its grid value
    prior: Array
    on_line: Array  # 1 where the curve grows out of a steady fade, as at a battery's knee

    def chosen(self, index: NDArray[np.intp]) -> "Shapes":
        return Shapes(*(column[index] for column in self))

    def along(self, positions: Array) -> tuple[Array, Array]:
        """Each curve at its own row of positions, and its change over one step of bend."""
        curves, changes = np.empty_like(positions), np.empty_like(positions)
        for kind, formula in ((0, _exponential), (1, _power)):
            rows = self.is_power == kind
            curves[rows], changes[rows] = formula(positions[rows], self.bend[rows, None])
        return curves, changes * self.step[:, None]


def _exponential(positions: Array, bend: Array) -> tuple[Array, Array]:
    bend = np.where(bend == 0, 1e-6, bend)
    growth, whole = np.expm1(np.minimum(bend * positions, 60)), np.expm1(bend)
    curves = growth / whole
    return curves, (positions * (growth + 1) - curves * (whole + 1)) / whole


def _power(positions: Array, bend: Array) -> tuple[Array, Array]:
    logs = np.log(np.maximum(positions, 1e-12))
    curves = np.exp(bend * logs)
    return curves, curves * logs


def _group(
    bends: list[float], prior: float, is_power: bool = False, on_line: bool = False
) -> Array:
    steps = np.gradient(bends) if len(bends) > 1 else [0.0]
    return np.array(
        [(is_power, b, s, prior / len(bends), on_line) for b, s in zip(bends, steps, strict=True)]
    )


def _rates(bends: list[float], prior: float) -> Array:
    return _group(bends, prior)


def _powers(bends: list[float], prior: float) -> Array:
    return _group(bends, prior, is_power=True)


def _shapes(*groups: Array) -> Shapes:
    return Shapes(*np.concatenate(groups).T)


class CandidateCurves(NamedTuple):
    whole: Shapes  # for all of the history
    restarted: Shapes  # from a later start: fewer, as there are many starts to try
    restarts: int = 10  # how many later starts are tried
    draws: int = DRAWS
    slack: float = 0.0  # for the true curve lying between two of these
    drift_favour: float = 0.0  # for a line where readings wander, which can pass for a bend


_RUNAWAY = [*(0.3 * step for step in range(1, 16)), 4.9, 5.4, 6, 6.7, 7.5, 8.5, 10, 12]
_RUNAWAY_COARSE = [0.8, 2.0, 3.6, 6.0]
_ANY = _shapes(
    _rates([0], 0.42),
    _rates(_RUNAWAY, 0.33),
    _group([4, 6, 9, 13], 0.14, on_line=True),
    _powers([0.5, 0.75], 0.02),
    _powers([1.5, 2, 2.7], 0.09),
)
_ANY_RESTARTED = _shapes(_rates([0], 0.5), _rates(_RUNAWAY_COARSE, 0.45), _powers([0.5], 0.05))

FAMILIES = {
    "linear": CandidateCurves(_shapes(_rates([0], 1)), _shapes(_rates([0], 1))),
    "exponential": CandidateCurves(
        _shapes(_rates([0], 0.1), _rates(_RUNAWAY, 0.9)),
        _shapes(_rates([0], 0.2), _rates(_RUNAWAY_COARSE, 0.8)),
    ),
    "power_law": CandidateCurves(
        _shapes(_powers([0.4, 0.6, 0.8, 1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5], 1)),
        _shapes(_powers([0.6, 1, 1.5, 2.2, 3.2], 1)),
    ),
    # One voice of three in `auto`, so it can be coarser.
    "auto": CandidateCurves(
        _ANY, _ANY_RESTARTED, restarts=7, draws=128, slack=0.003, drift_favour=8
    ),
}
