"""How much change each kind of quantity shows in good health."""

import math
from dataclasses import dataclass, replace

from wearwatch.core.channel import Channel, Kind
from wearwatch.core.units import Conversion, conversion, dimension_of

LEVEL_FEATURES = ("ac_rms", "velocity_rms", "rms", "mean", "level")
_PEAKS = ("peak5", "peak_to_peak", "kurtosis", "crest_factor", "impulse_factor", "margin_factor")
SIGNED = ("skewness", "sk_mean", "sk_skewness", "trend")  # a ratio of these means nothing
_SPEED_UNITS = ("rpm", "1/min", "r/min", "rad/s")


@dataclass(frozen=True, slots=True, kw_only=True)
class Tolerance:
    margin: float = 0.0  # the least change that is an alarm
    share: float = 0.0  # the same, as a share of the feature's size
    finest: float = 0.04  # in margins: a spread under this is taken as this
    untried: float = 3.0  # in margins: what a duty not met yet may bring in the first week
    load_swing: float = math.inf  # in margins: what goes to and fro by this much may be duty
    is_speed: bool = False
    may_count: bool = False  # it may prove to be an hour meter or a totaliser
    is_vibration: bool = False  # judged by ratios, and follows the duty with no lag
    is_peak: bool = False  # any knock moves it
    both_ways: bool = False  # else only a rise does harm
    to_celsius: Conversion | None = None  # of a temperature

    def as_read(self, value: float) -> float:
        return math.exp(min(value, 700.0)) if self.is_vibration else value


VIBRATION = Tolerance(margin=math.log(1.8), is_vibration=True)
TEMPERATURE_MARGIN_K, AIR_SWING_K = 20.0, 3.0
HOT_SHARE = 0.6  # of its limit: heat that lasts for days is large from here
LEAST_FALL = 0.5  # in margins: a temperature that falls by less is no news
VOLTAGE = Tolerance(share=0.1, untried=2.0, both_ways=True)
VALUE = Tolerance(share=0.2, finest=0.001, untried=2.0, both_ways=True)


def kind_of(channel: Channel) -> Kind:
    return "temperature" if dimension_of(channel.unit) == "temperature" else channel.kind


def tolerance_of(channel: Channel, measure: str, *, is_named: bool) -> Tolerance:
    """What the user `is_named` as a measure of health is never taken for duty."""
    kind = kind_of(channel)
    if kind == "vibration" and measure not in SIGNED:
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
    if channel.unit.lower() in _SPEED_UNITS:
        return replace(VALUE, untried=math.inf, load_swing=0.2, is_speed=True)
    return replace(VALUE, untried=math.inf, load_swing=1.0, may_count=True)
