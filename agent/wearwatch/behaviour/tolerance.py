"""How much change each kind of quantity shows in good health."""

import math
from dataclasses import dataclass, replace

from wearwatch.core.channel import Channel, Kind
from wearwatch.core.units import conversion, dimension_of

LEVEL_FEATURES = ("ac_rms", "velocity_rms", "rms", "mean", "level")
_PEAKS = ("peak5", "peak_to_peak", "kurtosis", "crest_factor", "impulse_factor", "margin_factor")
_SIGNED = ("skewness", "sk_mean", "sk_skewness", "trend")  # a ratio of these means nothing


@dataclass(frozen=True, slots=True, kw_only=True)
class Tolerance:
    margin: float = 0.0  # the least change that is an anomaly
    share: float = 0.0  # the same, as a share of the feature's size
    finest: float = 0.04  # in margins: a scatter under this is taken as this
    provisional: float = 3.0  # in margins: what another duty may bring in the first week
    has_seasons: bool = False
    is_vibration: bool = False  # judged by ratios, with no lag, and may wear out within days
    is_peak: bool = False  # any knock moves it
    both_ways: bool = False  # else only a rise is bad
    may_be_load: bool = False

    def harm(self, away: float) -> float:
        """How far a departure goes in a bad direction."""
        return abs(away) if self.both_ways else away


VIBRATION = Tolerance(margin=math.log(1.8), is_vibration=True)
TEMPERATURE = Tolerance(margin=20.0, has_seasons=True)
VOLTAGE = Tolerance(share=0.1, provisional=2.0, both_ways=True)
VALUE = Tolerance(share=0.2, finest=0.001, provisional=2.0, both_ways=True)


def kind_of(channel: Channel) -> Kind:
    return "temperature" if dimension_of(channel.unit) == "temperature" else channel.kind


def tolerance_of(channel: Channel, measure: str, *, is_named: bool) -> Tolerance:
    """A value that the user `is_named` as a measure of health is never taken for a load."""
    kind = kind_of(channel)
    if kind == "vibration" and measure not in _SIGNED:
        return replace(VIBRATION, is_peak=measure in _PEAKS)
    if kind == "temperature" and measure in LEVEL_FEATURES:
        return replace(TEMPERATURE, margin=TEMPERATURE.margin * conversion("K", channel.unit).gain)
    if kind == "voltage" and measure in LEVEL_FEATURES:
        return VOLTAGE
    return VALUE if is_named else replace(VALUE, provisional=math.inf, may_be_load=True)
