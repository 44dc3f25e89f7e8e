"""Tells a bad sensor from a bad machine, by its samples and by its run of readings."""

import msgspec
import numpy as np

from wearwatch.core.channel import Channel
from wearwatch.core.quantities import describe_number
from wearwatch.core.units import conversion
from wearwatch.core.window import Signal
from wearwatch.features.time_domain import extremes

SHORTEST_FLAT_LINE = 8
LARGEST_READING = 1e15  # beyond it lie error codes, and floats read in the wrong byte order
POSSIBLE_C = (-273.15, 2500.0)
DS18B20_POWER_ON_C, DS18B20_ABSENT_C, LARGEST_STEP_TO_85_C = 85.0, -127.0, 10.0
STUCK_READINGS, FEWEST_READINGS_TO_JUDGE, LIVELY_SHARE = 30, 20, 0.8
FEWEST_CLIPPED_SAMPLES, FEWEST_LEVELS = 3, 64


def sample_fault(channel: Channel, signal: Signal) -> str | None:
    """Why a calibrated signal cannot be believed, if so."""
    samples = signal.samples
    if not samples.size:
        return "the window is empty"
    if (found := extremes(samples)) is None:
        return "the reading is missing" if samples.size == 1 else "samples are missing or NaN"
    lowest, highest = found
    if channel.kind == "vibration" and samples.size >= SHORTEST_FLAT_LINE and lowest == highest:
        return f"the signal is a flat line at {describe_number(lowest, channel.unit)}"
    for value in set(found):
        if not _is_possible(channel, value):
            return f"{describe_number(value, channel.unit)} is not a possible value"
    return None


def _is_possible(channel: Channel, value: float) -> bool:
    if channel.valid:
        return channel.valid[0] <= value <= channel.valid[1]
    if channel.kind != "temperature":
        return abs(value) < LARGEST_READING
    celsius = _in_celsius(channel, value)
    return POSSIBLE_C[0] < celsius < POSSIBLE_C[1] and celsius != DS18B20_ABSENT_C


def _in_celsius(channel: Channel, value: float) -> float:
    gain, shift = conversion(channel.unit, "°C")
    return round(value * gain + shift, 6)


def is_clipped(signal: Signal) -> bool:
    """Whether a waveform reaches its sensor's range or, if that is unknown, piles up at a rail."""
    samples = signal.samples
    magnitudes = np.abs(samples)
    rail = float(magnitudes[magnitudes.argmax()])
    if signal.full_scale:
        return rail >= 0.999 * signal.full_scale
    at_rail = np.count_nonzero(magnitudes == rail)
    if at_rail < FEWEST_CLIPPED_SAMPLES:
        return False
    # A coarse converter or a pure tone repeats its peak too, but has many samples just below it.
    just_below = np.count_nonzero(magnitudes > 0.98 * rail) - at_rail
    return bool(at_rail > just_below and np.unique(samples).size >= FEWEST_LEVELS)


class ReadingHistory(msgspec.Struct):
    """A slow channel's readings so far."""

    last: float | None = None
    changes: int = 0
    readings: int = 0  # up to the last change
    repeats: int = 0  # since then
    fault: str | None = None  # stands until the next fresh reading

    def take(self, channel: Channel, value: float) -> None:
        if channel.kind == "temperature" and self._is_power_on_value(channel, value):
            self.fault = "85 °C out of nowhere is a DS18B20's power-on value"
            return
        if value == self.last:
            self.repeats += 1
        else:
            self.changes += 1
            self.readings += 1 + (0 if self.fault else self.repeats)
            self.repeats = 0
        self.last = value
        stuck = f"the reading is stuck at {describe_number(value, channel.unit)}"
        self.fault = stuck if self._is_stuck(channel) else None

    def _is_power_on_value(self, channel: Channel, value: float) -> bool:
        return _in_celsius(channel, value) == DS18B20_POWER_ON_C and (
            self.last is None
            or abs(_in_celsius(channel, self.last) - DS18B20_POWER_ON_C) > LARGEST_STEP_TO_85_C
        )

    def _is_stuck(self, channel: Channel) -> bool:
        if channel.stuck_after:
            return self.repeats >= channel.stuck_after
        # A set point or a coarse thermometer may rest for days, and 0 is how many things idle.
        lively = self.changes >= max(FEWEST_READINGS_TO_JUDGE, LIVELY_SHARE * self.readings)
        return lively and self.last != 0 and self.repeats >= STUCK_READINGS
