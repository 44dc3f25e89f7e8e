"""What a forecast follows: one feature, or a health indicator learned from the early life."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array
from wearwatch.core.window import Features
from wearwatch.forecast.base import Context
from wearwatch.forecast.indicator.component import first_component, monotonicity
from wearwatch.forecast.indicator.smoothing import smooth_next, smoothed
from wearwatch.forecast.settings import RulSettings

MOST_ROWS = 40  # a longer learning period is averaged into this many rows
_GROW_WITH_WEAR = {"rms", "ac_rms", "std", "peak5", "peak_to_peak", "energy", "kurtosis"}


class IndicatorState(msgspec.Struct):
    windows: int = 0  # taken in while learning
    rows: bytes = b""  # while learning, float64: the age, then each feature; NaN where missing
    names: list[str] = []
    weights: list[float] = []
    latest: list[float] = []  # of each chosen feature, to stand in where it is missing
    origin: float = 0.0
    recent: list[float] = []  # the smoother's


class LearnedIndicator:
    """The first principal component of the features that moved one way in early life."""

    def __init__(self, settings: RulSettings, context: Context) -> None:
        self.features = tuple(dict.fromkeys(settings.features or sorted(context.defaults)))
        self._settings = settings
        self._row_windows = math.ceil(settings.learning_windows / MOST_ROWS)
        self._grow_with_wear = np.array(
            [
                context.kinds.get(channel) == "vibration" and feature in _GROW_WITH_WEAR
                for channel, _, feature in (name.partition(".") for name in self.features)
            ]
        )

    def step(
        self, state: IndicatorState, age: float, features: Features
    ) -> Sequence[tuple[float, float]]:
        """New (age, indicator) pairs: none while learning, then all so far, then one a window."""
        if not state.names:
            return self._learn(state, age, features)
        values = [features.get(name) for name in state.names]
        if all(value is None for value in values):
            return ()
        state.latest = [
            old if new is None else float(new)
            for old, new in zip(state.latest, values, strict=True)
        ]
        return [(float(age), self._project(state))]

    def _project(self, state: IndicatorState) -> float:
        total = sum(w * value for w, value in zip(state.weights, state.latest, strict=True))
        return smooth_next(state.recent, total - state.origin, self._settings.smoothing)

    def _learn(
        self, state: IndicatorState, age: float, features: Features
    ) -> Sequence[tuple[float, float]]:
        row = np.array([age, *map(features.get, self.features)], dtype="<f8")
        if np.isnan(row[1:]).all():
            return ()
        taken = state.windows % self._settings.learning_windows
        if earlier := taken % self._row_windows:
            mean = np.frombuffer(state.rows[-row.nbytes :], dtype="<f8")
            state.rows = state.rows[: -row.nbytes]
            mean = np.where(np.isnan(mean), row, mean)
            row = np.where(np.isnan(row), mean, mean + (row - mean) / (earlier + 1))
        state.rows += row.astype("<f8").tobytes()
        state.windows += 1
        if taken + 1 < self._settings.learning_windows:
            return ()
        table = _gaps_filled(np.frombuffer(state.rows, dtype="<f8").reshape(-1, len(row)))
        state.rows = b""
        chosen = self._choose(state, table[:, 1:])
        pairs = []
        for row in table if len(chosen) else ():  # else nothing has varied yet: learn again
            state.latest = row[1:][chosen].tolist()
            pairs.append((float(row[0]), self._project(state)))
        return pairs

    def _choose(self, state: IndicatorState, rows: Array) -> NDArray[np.intp]:
        """Set the state's names, weights and origin, and give the chosen columns."""
        smooth = np.stack([smoothed(column, self._settings.smoothing) for column in rows.T], axis=1)
        deviations = smooth.std(axis=0, ddof=1)
        varying = deviations > 1e-9 * np.abs(smooth).max(axis=0)
        monotonic = monotonicity(smooth) > self._settings.min_monotonicity
        # With no feature moving one way yet, take those that wear is known to move, or else all.
        choices = (varying & monotonic, varying & self._grow_with_wear, varying)
        chosen = np.flatnonzero(next((mask for mask in choices if mask.any()), varying))
        if len(chosen):
            standardised = (smooth - smooth.mean(axis=0))[:, chosen] / deviations[chosen]
            loadings = first_component(standardised)
            # A bearing gets quieter as it runs in, so its early trend is the last resort.
            rising = loadings @ self._grow_with_wear[chosen]
            rising = rising or np.arange(len(rows)) @ standardised @ loadings
            weights = math.copysign(1, rising) * loadings / deviations[chosen]
            state.names = [self.features[column] for column in chosen]
            state.weights, state.origin = weights.tolist(), float(weights @ rows[0, chosen])
        return chosen


def _gaps_filled(table: Array) -> Array:
    """Missing values interpolated. A feature that was mostly missing becomes a constant."""
    index = np.arange(len(table))
    filled = np.zeros_like(table)
    for column, values in enumerate(table.T):
        if (known := ~np.isnan(values)).mean() >= 0.5:
            filled[:, column] = np.interp(index, index[known], values[known])
    return filled
