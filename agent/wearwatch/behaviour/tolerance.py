"""How much change each kind of quantity shows in good health."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearwatch.core.arrays import Array, Mask, clip
from wearwatch.core.channel import Channel, Kind
from wearwatch.core.units import Conversion, conversion, dimension_of
from wearwatch.core.window import Features, channel_of

LEVEL_FEATURES = ("ac_rms", "velocity_rms", "rms", "mean", "level")
_PEAKS = ("peak5", "peak_to_peak", "kurtosis", "crest_factor", "impulse_factor", "margin_factor")
_SIGNED = ("skewness", "sk_mean", "sk_skewness", "trend")  # a ratio of these means nothing
_SPEED_UNITS = ("rpm", "1/min", "r/min", "rad/s")
LARGEST_VALUE = 1e18  # its square still fits the sample's single precision


@dataclass(frozen=True, slots=True, kw_only=True)
class Tolerance:
    margin: float = 0.0  # the least change that is an alarm
    share: float = 0.0  # the same, as a share of the feature's size
    finest: float = 0.04  # in margins: a spread under this is taken as this
    untried: float = 3.0  # in margins: what a duty not met yet may bring in the first week
    load_swing: float = math.inf  # in margins: what goes to and fro by this much may be duty
    is_vibration: bool = False  # judged by ratios, and follows the duty with no lag
    is_peak: bool = False  # any knock moves it
    both_ways: bool = False  # else only a rise does harm
    to_celsius: Conversion | None = None  # of a temperature

    def as_read(self, value: float) -> float:
        return math.exp(min(value, 700.0)) if self.is_vibration else value


VIBRATION = Tolerance(margin=math.log(1.8), is_vibration=True)
TEMPERATURE_MARGIN_K, AIR_SWING_K = 20.0, 3.0
LEAST_FALL = 0.5  # in margins: a temperature that falls by less is no news
VOLTAGE = Tolerance(share=0.1, untried=2.0, both_ways=True)
VALUE = Tolerance(share=0.2, finest=0.001, untried=2.0, both_ways=True)


def kind_of(channel: Channel) -> Kind:
    return "temperature" if dimension_of(channel.unit) == "temperature" else channel.kind


def tolerance_of(channel: Channel, measure: str, *, is_named: bool) -> Tolerance:
    """What the user `is_named` as a measure of health is never taken for duty."""
    kind = kind_of(channel)
    if kind == "vibration" and measure not in _SIGNED:
        return replace(VIBRATION, is_peak=measure in _PEAKS)
    if kind == "temperature" and measure in LEVEL_FEATURES:
        to_celsius = conversion(channel.unit, "°C")
        return Tolerance(
            margin=TEMPERATURE_MARGIN_K / to_celsius.gain,
            load_swing=math.inf if is_named else AIR_SWING_K / TEMPERATURE_MARGIN_K,
            to_celsius=to_celsius,
        )
    if kind == "voltage" and measure in LEVEL_FEATURES:
        return VOLTAGE
    if is_named:
        return VALUE
    # A shaft's speed is a load unless it is held steady.
    swing = 0.2 if channel.unit.lower() in _SPEED_UNITS else 1.0
    return replace(VALUE, untried=math.inf, load_swing=swing)


class Watchlist:
    """The watched features and their tolerances, as arrays in one order.

    A row holds a window's watched features, then its conditions. Vibration is in logarithms,
    and what is missing is NaN. `temperatures` are those among the conditions.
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
        self.channels = list(map(channel_of, tolerances))
        each = self.tolerances
        self.is_vibration = np.array([t.is_vibration for t in each], dtype=bool)
        self.is_temperature = np.array([t.to_celsius is not None for t in each], dtype=bool)
        self.share, self.finest = (
            np.array([t.share for t in each]),
            np.array([t.finest for t in each]),
        )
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
