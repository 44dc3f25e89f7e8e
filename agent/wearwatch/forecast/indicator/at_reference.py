"""Takes the duty's effect out of features, in the same way for several lives.

Each life has its own model of what is usual, with its own reference duty, so the `_at_reference`
features of two lives do not compare.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from wearwatch.behaviour.duty import DutyTerms
from wearwatch.core.arrays import Array, Mask

_NO_LAGS = np.zeros(0)
_RIDGES = np.geomspace(1e-8, 10, 19)  # per row
# Of a life. Readings at an unknown duty are passed over, until there has been no other for so long.
PATIENCE = 0.03
_FEWEST_ROWS = 12
_FITTED_SHARE = 0.8  # of a life: at its end, wear itself can leap from row to row


class DutyEffect(NamedTuple):
    terms: DutyTerms
    at_reference: Array  # the terms there
    effects: Array  # term × feature
    as_ratio: Mask  # the features that the duty multiplies, as it does vibration

    @classmethod
    def fit(
        cls, lives: Sequence[tuple[Array, Array]], reference: Array, as_ratio: Mask
    ) -> Self | None:
        """From each life's (duties, rows). `reference` is NaN where the commonest duty will do.

        The fit is to the changes from row to row, in which slow wear cancels (Yatchew 1997).
        """
        duties = np.vstack([duties for duties, _ in lives])
        if len(duties := duties[np.isfinite(duties).all(axis=1)]) < _FEWEST_ROWS:
            return None
        terms = DutyTerms.covering(duties, _NO_LAGS, 0.0)
        steps, changes = [], []
        for met, rows in lives:
            fitted = np.flatnonzero(np.isfinite(met).all(axis=1))
            fitted = fitted[: round(_FITTED_SHARE * len(fitted))]
            steps.append(np.diff(_terms_of(terms, met[fitted])[0], axis=0))
            changes.append(np.diff(_logs(rows[fitted], as_ratio), axis=0))
        design = np.vstack(steps)
        effects = [_ridge(design, column) for column in np.vstack(changes).T]
        reference = np.where(np.isnan(reference), terms.commonest(duties), reference)
        return cls(terms, _terms_of(terms, reference[None])[0], np.transpose(effects), as_ratio)

    def removed(self, duties: Array, rows: Array) -> tuple[Array, Mask]:
        """The rows at the reference duty, and whether each one's duty is like one that was met."""
        terms, is_known = _terms_of(self.terms, duties)
        effects = np.nan_to_num((terms - self.at_reference) @ self.effects)
        removed = np.where(self.as_ratio, rows * np.exp(-effects.clip(-50, 50)), rows - effects)
        return removed, is_known

    def narrowed(self, columns: list[int]) -> Self:
        return self._replace(effects=self.effects[:, columns], as_ratio=self.as_ratio[columns])


def _terms_of(terms: DutyTerms, duties: Array) -> tuple[Array, Mask]:
    values, squares = terms.of(duties, np.zeros((len(duties), 0)))
    return values, squares.min(axis=1) <= terms.reach**2


def _logs(rows: Array, as_ratio: Mask) -> Array:
    return np.where(as_ratio, np.log(np.where(rows > 0, rows, np.nan)), rows)


def _ridge(design: Array, values: Array) -> Array:
    """With the penalty that generalised cross-validation picks (Golub, Heath and Wahba 1979)."""
    design, values = design[np.isfinite(values)], values[np.isfinite(values)]
    if len(values) < _FEWEST_ROWS:
        return np.zeros(design.shape[1])
    squares, axes = np.linalg.eigh(design.T @ design)
    along = values @ design @ axes
    inverses = 1 / (squares.clip(0) + len(values) * _RIDGES[:, None])
    misfits = values @ values - (along**2 * inverses * (2 - squares * inverses)).sum(axis=1)
    freedom = np.maximum(len(values) - 1.4 * inverses @ squares, 1e-9)  # Kim and Gu 2004
    return np.asarray(axes @ (along * inverses[np.argmin(misfits / freedom**2)]))
