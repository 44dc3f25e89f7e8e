"""The watched features and their tolerances, as arrays in one order."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from wearwatch.behaviour.tolerance import Tolerance
from wearwatch.core.arrays import Array, Mask, clip
from wearwatch.core.window import Features, channel_of

LARGEST_VALUE = 1e18  # its square still fits the sample's single precision


class Watchlist:
    """A row holds a window's watched features, then its conditions.

    Vibration is in logarithms, and what is missing is NaN. `temperatures` are among the conditions.
    """

    def __init__(
        self,
        tolerances: Mapping[str, Tolerance],
        conditions: Sequence[str],
        temperatures: Collection[str],
        available: Collection[str],
    ) -> None:
        self.names, self.tolerances = list(tolerances), list(tolerances.values())
        self.conditions, self.columns = list(conditions), [*tolerances, *conditions]
        self.positions = {name: at for at, name in enumerate(tolerances)}
        self.channels = list(map(channel_of, tolerances))
        each = self.tolerances
        self.is_vibration = np.array([t.is_vibration for t in each], dtype=bool)
        self.is_temperature = np.array([t.to_celsius is not None for t in each], dtype=bool)
        self.share = np.array([t.share for t in each])
        self.finest = np.array([t.finest for t in each])
        self._fixed_margins = np.array([t.margin for t in each])
        self._fall_harm = np.array([-1.0 if t.both_ways else 0.0 for t in each])
        self._ratios: list[int] = np.flatnonzero(self.is_vibration).tolist()
        self._may_be_air = [*self.is_temperature, *(name in temperatures for name in conditions)]
        self.shapes = {  # for a waveform's features, its kurtosis
            at: name
            for at in self._ratios
            if (name := f"{self.channels[at]}.kurtosis") in available
        }
        self.inputs = list(dict.fromkeys([*self.columns, *self.shapes.values()]))

    def __len__(self) -> int:
        return len(self.names)

    def row(self, features: Features) -> Array:
        values = list(map(features.get, self.columns))
        for at in self._ratios:
            value = values[at]
            values[at] = math.log(value) if value is not None and value > 0 else None
        return clip(np.array(values, dtype=np.float64), LARGEST_VALUE)

    def as_read(self, values: Array) -> list[float | None]:
        """The watched features' figures in their own units."""
        figures = values.tolist()
        for at in self._ratios:
            figures[at] = self.tolerances[at].as_read(figures[at])
        return [figure if figure == figure else None for figure in figures]

    def harm(self, residuals: Array) -> Array:
        """How far each goes in a direction that does harm."""
        harm: Array = np.maximum(residuals, residuals * self._fall_harm)
        return harm

    def margins(self, sizes: Array) -> Array:
        margins: Array = self._fixed_margins + self.share * sizes
        return margins

    def mask_of(self, columns: list[int]) -> Mask:
        """Which watched features are among these columns."""
        mask = np.zeros(len(self.columns), bool)
        mask[columns] = True
        return mask[: len(self)]

    def has_air(self, duty: list[int]) -> bool:
        return any(self._may_be_air[at] for at in duty)
