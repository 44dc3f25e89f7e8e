"""Resamples a window by the shaft's angle, so that lines stay sharp while the speed changes."""

from typing import NamedTuple

import numpy as np

from wearwatch.core.window import Samples, Signal
from wearwatch.features.machine import Speed
from wearwatch.features.speed import Rotation, rotation

FEWEST_TURNS = 4
LEAST_COVERED = 0.5  # of the window, between its first pulse and its last
STEADY_TURNS = 0.02  # a shaft that strays less than this from an even pace needs no resampling
# The taps of a windowed sinc (Lanczos), which keeps resonances close to half the sample rate.
_TAPS, _PHASES = np.arange(-3, 5), 256
_OFFSETS = np.arange(_PHASES + 1) / _PHASES - _TAPS[:, None]
_WEIGHTS = np.sinc(_OFFSETS) * np.sinc(_OFFSETS / 4)
_WEIGHTS /= _WEIGHTS.sum(axis=0)


class Tracked(NamedTuple):
    """A window as it would be at a steady speed."""

    signal: Signal
    shaft_hz: float
    is_exact: bool  # that speed is by the window's own clock


def tracked(
    signal: Signal, shaft_hz: float, speed: Speed | None, tachometer: Signal | None
) -> Tracked:
    """By the tachometer's pulses. Without them, the window as it is."""
    if speed and tachometer and shaft_hz:
        turning = rotation(tachometer, speed.pulses_per_revolution)
        if turning and (found := _by_angle(signal, turning, speed.ratio)):
            return found
    return Tracked(signal, float(shaft_hz), False)


def _by_angle(signal: Signal, turning: Rotation, ratio: float) -> Tracked | None:
    if not (rate_hz := signal.sample_rate_hz):
        return None
    places = turning.times_s * rate_hz
    inside = (places >= 0) & (places < len(signal.samples))
    places, turns = places[inside], turning.turns[inside]
    # Pulse times on another clock than the window's tell its speed, but not its angle.
    if len(turns) < FEWEST_TURNS or places[-1] - places[0] < LEAST_COVERED * len(signal.samples):
        return None
    count = int(places[-1] - places[0])
    turns_a_sample = float((turns[-1] - turns[0]) / (places[-1] - places[0]))
    shaft_hz = turns_a_sample * float(rate_hz) * ratio
    even = places[0] + (turns - turns[0]) / turns_a_sample
    if np.abs(places - even).max() * turns_a_sample * ratio < STEADY_TURNS:
        return Tracked(signal, shaft_hz, True)
    at = _smooth_curve(np.arange(count) + places[0], even, places)
    return Tracked(Signal(_between(signal.samples, at), rate_hz, signal.unit), shaft_hz, True)


def _smooth_curve(wanted: Samples, knots: Samples, values: Samples) -> Samples:
    """A cubic Hermite curve through the knots, so that the speed has no steps at the pulses."""
    slopes = np.gradient(values, knots, edge_order=2)
    left = (np.searchsorted(knots, wanted, "right") - 1).clip(0, len(knots) - 2)
    span, rise = np.diff(knots)[left], np.diff(values)[left]
    share = (wanted - knots[left]) / span
    bend = (1 - share) * (slopes[left] * span - rise) - share * (slopes[left + 1] * span - rise)
    return np.asarray(values[left] + share * rise + share * (1 - share) * bend)


def _between(samples: Samples, places: Samples) -> Samples:
    whole = np.floor(places).astype(np.intp)
    phases = np.rint((places - whole) * _PHASES).astype(np.intp)
    found = np.zeros(len(places))
    for tap, weights in zip(_TAPS, _WEIGHTS, strict=True):
        found += weights[phases] * samples.take(whole + tap, mode="clip")
    return found
