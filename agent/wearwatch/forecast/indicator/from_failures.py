"""A health indicator made of the features that showed the wear before past failures."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from wearwatch.core.arrays import Array, column_means
from wearwatch.forecast.indicator.component import (
    LEAST_NOISE,
    signal_components,
    to_log,
    with_logarithms,
)
from wearwatch.forecast.indicator.ranking import rank_features, trending
from wearwatch.forecast.indicator.signs import Signs

CLEAR = 4.0  # the clarity of a move that wandering seldom makes
_CLEAREST = 3 * CLEAR  # one life must not speak for many
_DOUBT_OF_ONE_LIFE = 0.6  # in deviations
_LEAST_GAP = 0.1  # of the usual move
LEAST_PRESENT = 0.2  # the share of the indicator that must have readings


class FailureIndicator(NamedTuple):
    """0 for the usual new asset, and 1 at the usual failure."""

    columns: list[int]  # of its features, among those that it was chosen from
    logged: list[bool]
    new: Array
    travel: Array  # from new to the usual failure
    weights: Array  # they sum to 1
    lowest: Array  # progress: a feature that goes the other way must not hide the others' wear

    @classmethod
    def fit(cls, names: Sequence[str], failures: Sequence[Signs]) -> Self | None:
        """None where the failures showed in nothing."""
        if not (columns := _telling(names, failures)):
            return None
        pooled = np.vstack([life.rows[:, columns] for life in failures])
        logged = to_log([names[at] for at in columns], pooled)
        shown = [life for life in failures if _shows(life, columns)]
        new, worn, *lives = (
            with_logarithms(np.array(rows)[:, columns], logged)
            for rows in ([x.new for x in shown], [x.worn for x in shown], *(x.rows for x in shown))
        )
        new = np.nanmedian(new, axis=0)
        travel = column_means(worn) - new
        size = np.nanstd(np.vstack(lives), axis=0)
        # A feature that was smooth in a few lives may go another way in the next: none may rule.
        least_noise = max(_DOUBT_OF_ONE_LIFE / len(lives), LEAST_NOISE)
        loadings = signal_components([np.nan_to_num((x - new) / size) for x in lives], least_noise)
        # Of the components' blends, the one that is most nearly the same at every failure
        # (Liu, Gebraeel and Shi 2013). The noise, which is 1 in each, counts against it.
        ends = (np.where(np.isnan(worn), travel, worn - new) / size) @ loadings
        blend = np.linalg.solve(ends.T @ ends / len(ends) + np.eye(len(ends.T)), ends.mean(axis=0))
        weights = loadings @ blend * travel / size
        if not (weights.sum() > 0 and travel.all()):
            return None
        lowest = np.nanmin((np.vstack(lives) - new) / travel, axis=0)
        lowest = lowest if len(columns) > 1 else np.array([-np.inf])
        return cls(columns, logged, new, travel, weights / weights.sum(), lowest)

    @property
    def is_one_feature(self) -> bool:
        return self.logged == [False]

    def progress(self, rows: Array) -> Array:
        """Of each of its own features: 0 when new, and 1 at their mean at failure."""
        progress = (with_logarithms(rows, self.logged) - self.new) / self.travel
        return np.maximum(progress, self.lowest)

    def parts(self, progress: Array) -> Array:
        """They sum to the indicator. A missing feature's say goes to the others."""
        present = ~np.isnan(progress) @ self.weights
        present = np.where(present >= LEAST_PRESENT, present, np.nan)
        return np.asarray(np.nan_to_num(progress) * self.weights / present[..., None])


def _telling(names: Sequence[str], failures: Sequence[Signs]) -> list[int]:
    """The best of the features that went one way before failures, and came back with a repair."""
    clarity = np.array([life.clarity for life in failures]).clip(-_CLEAREST, _CLEAREST)
    lives = np.maximum(np.isfinite(clarity).sum(axis=0), 1)
    summed = np.nansum(clarity, axis=0) / np.sqrt(lives)  # Stouffer's method
    columns = [
        at
        for at in np.flatnonzero(np.abs(summed) > CLEAR).tolist()
        if _comes_back(failures, at, np.sign(summed[at]))
    ]
    if not columns:
        return []
    shown = [life for life in failures if _shows(life, columns)]
    moves = [(life.ages, np.nan_to_num(life.rows - life.new)[:, columns]) for life in shown]
    ranking = rank_features([names[at] for at in columns], moves)
    return sorted(map(names.index, trending(ranking, len(shown))))


def _comes_back(failures: Sequence[Signs], at: int, side: float) -> bool:
    """A counter or a drifting sensor begins one life where it ended another."""
    new = [side * life.new[at] for life in failures if np.isfinite(life.new[at])]
    worn = [side * life.worn[at] for life in failures if side * life.clarity[at] > CLEAR]
    if not worn:
        return False
    gap = np.quantile(worn, 0.2, method="lower") - np.quantile(new, 0.5, method="higher")
    return bool(gap > _LEAST_GAP * (np.median(worn) - np.median(new)))


def _shows(life: Signs, columns: list[int]) -> bool:
    return bool((np.abs(life.clarity[columns]) > CLEAR).any())
