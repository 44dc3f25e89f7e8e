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
# A 4-20 mA transmitter at rest reads a little below zero: 3.8 mA of a span of 25 mm/s or 10 g.
LOWEST_LEVEL = {"velocity": (-0.3, "mm/s"), "acceleration": (-0.125, "g")}
STUCK_READINGS, FEWEST_READINGS_TO_JUDGE, LIVELY_SHARE = 30, 20, 0.8
TIMES_THE_LONGEST_REST = 5
FEWEST_CLIPPED_SAMPLES, FEWEST_LEVELS = 3, 64


def sample_fault(channel: Channel, signal: Signal) -> str | None:
    """Why a calibrated signal cannot be believed, if so. Error codes are for its source to know."""
    samples = signal.samples
    if samples.size == 1:
        return _reading_fault(channel, samples.item())
    if not samples.size:
        return "the window is empty"
    if (found := extremes(samples)) is None:
        return "samples are missing or NaN"
    lowest, highest = found
    if channel.kind == "vibration" and samples.size >= SHORTEST_FLAT_LINE and lowest == highest:
        return f"the signal is a flat line at {describe_number(lowest, channel.unit)}"
    least, most = channel.possible
    return next((_impossible(channel, v) for v in found if not least <= v <= most), None)


def _reading_fault(channel: Channel, value: float) -> str | None:
    if not math.isfinite(value):
        return "the reading is missing"
    least, most = channel.possible
    if not least <= value <= most:
        return _impossible(channel, value)
    if value < 0 and _is_negative_level(channel, value):
        return (
            f"a vibration level cannot be {describe_number(value, channel.unit)}. "
            "Check for an unsigned value that is read as signed, `offset`, and the wiring"
        )
    return None


def _impossible(channel: Channel, value: float) -> str:
    return f"{describe_number(value, channel.unit)} is not a possible value"


def _is_negative_level(channel: Channel, value: float) -> bool:
    """A single reading of vibration is an RMS or a peak."""
    if channel.kind != "vibration" or channel.valid:
        return False
    lowest, unit = LOWEST_LEVEL.get(dimension_of(channel.unit) or "", (0.0, channel.unit))
    return value * conversion(channel.unit, unit).gain < lowest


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
        lowest, highest = self.span or (math.inf, -math.inf)
        if not lowest <= value <= highest:
            self.span = min(lowest, value), max(highest, value)
        self.fault = None
        if self.repeats and self._is_stuck(channel):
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
