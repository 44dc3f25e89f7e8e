"""Tells a bad sensor from a bad machine, by its samples and by its run of readings."""

import math

import msgspec
import numpy as np

from wearwatch.core.channel import Channel
from wearwatch.core.quantities import describe_number
from wearwatch.core.units import conversion, dimension_of
from wearwatch.core.window import Signal
from wearwatch.features.time_domain import extremes

SHORTEST_FLAT_LINE = 8
LARGEST_READING = 1e15  # beyond it lie error codes, and floats read in the wrong byte order
POSSIBLE_C = (-273.15, 2500.0)
# A 4-20 mA transmitter at rest reads a little below zero: 3.8 mA of a span of 25 mm/s or 10 g.
LOWEST_LEVEL = {"velocity": (-0.3, "mm/s"), "acceleration": (-0.125, "g")}
STUCK_READINGS, FEWEST_READINGS_TO_JUDGE, LIVELY_SHARE = 30, 20, 0.8
TIMES_THE_LONGEST_REST = 5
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
    if samples.size == 1 and _is_negative_level(channel, lowest):
        return (
            f"a vibration level cannot be {describe_number(lowest, channel.unit)}. "
            "Check for an unsigned value that is read as signed, `offset`, and the wiring"
        )
    return None


def _is_possible(channel: Channel, value: float) -> bool:
    """By physics alone. A device's error codes are for its source to know."""
    if channel.valid:
        return channel.valid[0] <= value <= channel.valid[1]
    if channel.kind != "temperature":
        return abs(value) < LARGEST_READING
    return POSSIBLE_C[0] < _converted(channel, value, "°C") < POSSIBLE_C[1]


def _is_negative_level(channel: Channel, value: float) -> bool:
    """A single reading of vibration is an RMS or a peak."""
    if value >= 0 or channel.kind != "vibration" or channel.valid:
        return False
    lowest, unit = LOWEST_LEVEL.get(dimension_of(channel.unit) or "", (0.0, channel.unit))
    return _converted(channel, value, unit) < lowest


def _converted(channel: Channel, value: float, unit: str) -> float:
    gain, shift = conversion(channel.unit, unit)
    return value * gain + shift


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
    longest_rest: int = 0  # the most repeats that ended without having been a fault
    span: tuple[float, float] | None = None  # the lowest and the highest reading

    def take(self, channel: Channel, value: float) -> None:
        if value == self.last:
            self.repeats += 1
        else:
            rest = 0 if self.fault else self.repeats
            self.changes += 1
            self.readings += 1 + rest
            if rest > self.longest_rest and not self._is_at_a_stop(channel):
                self.longest_rest = rest
            self.repeats = 0
        self.last = value
        lowest, highest = self.span or (value, value)
        self.span = min(lowest, value), max(highest, value)
        self.fault = None
        if self._is_stuck(channel):
            self.fault = f"the reading is stuck at {describe_number(value, channel.unit)}"

    def _is_stuck(self, channel: Channel) -> bool:
        """Whether this run of repeats is far beyond any that the channel's own past explains."""
        if channel.stuck_after:
            return self.repeats >= channel.stuck_after
        # A set point or a coarse thermometer may rest for days.
        lively = self.changes >= max(FEWEST_READINGS_TO_JUDGE, LIVELY_SHARE * self.readings)
        too_many = max(STUCK_READINGS, TIMES_THE_LONGEST_REST * self.longest_rest)
        return lively and self.repeats >= too_many and not self._is_at_a_stop(channel)

    def _is_at_a_stop(self, channel: Channel) -> bool:
        """Whether it idles, or is held at a rating or set point, which people choose round."""
        if not self.last or self.span is None or self.span[0] == self.span[1]:
            return self.last == 0
        if channel.kind == "value" and self.last == self.span[0]:
            return True
        return self.last in self.span and math.isclose(self.last, float(f"{self.last:.3g}"))
