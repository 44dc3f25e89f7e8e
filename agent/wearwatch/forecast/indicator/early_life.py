"""What a forecast follows: one feature, or a health indicator learned from the early life."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array
from wearwatch.core.window import Features
from wearwatch.forecast.base import Context, Phase
from wearwatch.forecast.indicator.component import first_component, leading_shares, monotonicity
from wearwatch.forecast.indicator.shares import steady_shares
from wearwatch.forecast.indicator.smoothing import smooth_next, smoothed
from wearwatch.forecast.settings import RulSettings

MOST_ROWS = 40  # a longer learning period is averaged into this many rows
_MEMORY_READINGS = 10  # of each feature's present level
# A rise counts beyond all of these: a reading's noise, the learned spread, and the failure level.
_RISE_IN_NOISE, _RISE_IN_SPREADS, _RISE_IN_LEVELS = 2.0, 3.0, 0.05
_GROW_WITH_WEAR = {"rms", "ac_rms", "std", "peak5", "peak_to_peak", "energy", "kurtosis"}


class IndicatorState(msgspec.Struct):
    windows: int = 0  # taken in while learning
    rows: bytes = b""  # while learning, float64: the age, then each feature; NaN where missing
    names: list[str] = []
    weights: list[float] = []
    latest: list[float] = []  # of each chosen feature, to stand in where it is missing
    origin: float = 0.0
    recent: list[float] = []  # the smoother's
    readings: int = 0  # that the means below have taken in
    when_new: list[float] = []  # each chosen feature's mean, at first and of late
    present: list[float] = []
    noise: float = 0.0  # the indicator's mean step from one reading to the next
    last_total: float = 0.0
    shares: list[float] = []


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

    def shares(self, state: IndicatorState, phase: Phase) -> dict[str, float]:
        """The features that carry its rise, once that is beyond noise or is known to be wear."""
        if not state.readings:
            return {}
        fails_at = self._settings.fails_at or 0.0
        rises = math.copysign(1, fails_at) * np.subtract(state.present, state.when_new)
        rises *= state.weights
        least = max(
            _RISE_IN_NOISE * state.noise,
            _RISE_IN_SPREADS * math.sqrt(len(rises)),
            _RISE_IN_LEVELS * abs(fails_at),
        )
        strength = 1.0 if phase in ("degrading", "failed") else rises.sum() / least
        state.shares = steady_shares(state.shares, rises, strength)
        return leading_shares(state.names, state.shares) if state.shares else {}

    def _project(self, state: IndicatorState) -> float:
        total = sum(w * value for w, value in zip(state.weights, state.latest, strict=True))
        state.readings += 1
        if state.readings <= min(self._settings.learning_windows, MOST_ROWS):
            state.when_new = _towards(state.when_new, state.latest, 1 / state.readings)
        gain = 1 / min(state.readings, _MEMORY_READINGS)
        state.present = _towards(state.present, state.latest, gain)
        if state.readings > 1:
            state.noise += gain * (abs(total - state.last_total) - state.noise)
        state.last_total = total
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


def _towards(means: list[float], values: list[float], gain: float) -> list[float]:
    return [old + gain * (new - old) for old, new in zip(means or values, values, strict=True)]


def _gaps_filled(table: Array) -> Array:
    """Missing values interpolated. A feature that was mostly missing becomes a constant."""
    index = np.arange(len(table))
    filled = np.zeros_like(table)
    for column, values in enumerate(table.T):
        if (known := ~np.isnan(values)).mean() >= 0.5:
            filled[:, column] = np.interp(index, index[known], values[known])
    return filled
