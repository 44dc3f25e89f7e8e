"""A window's spectrum, and the levels read from it: bands, velocity and single tones."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.window import Samples, Signal
from wearwatch.features.time_domain import standardised

Bins = NDArray[np.complexfloating[Any, Any]]

FEWEST_SAMPLES = 16
FEWEST_CYCLES = 3  # a slower tone cannot be told from the offset, nor measured to 2%
LOBE_BINS = 2  # how far a Hann window spreads a tone to each side
EDGE_BINS = 0.25  # a tone on a band's edge belongs to the band, whatever the rounding
HANN_POWER = 3 / 8


@functools.lru_cache(maxsize=256)
def fast_length(most: int) -> int:
    """The longest transform of at most this length with only small factors, which is quick."""
    odd_lengths = [1]
    for factor in (3, 5, 7):
        for length in odd_lengths:  # also visits what it appends
            if length * factor <= most:
                odd_lengths.append(length * factor)
    return max(odd << ((most // odd).bit_length() - 1) for odd in odd_lengths)


@dataclass(frozen=True, slots=True)
class Spectrum:
    """The plain transform of a window. Tapers are applied to it afterwards, where needed."""

    bins: Bins  # a sine of amplitude `scale` on a bin gives that bin a magnitude of 1
    scale: float
    resolution_hz: float

    @classmethod
    def of(cls, signal: Signal) -> "Spectrum | None":
        """None for a signal without a sample rate, too short, or not finite."""
        if not signal.sample_rate_hz or len(signal.samples) < FEWEST_SAMPLES:
            return None
        length = fast_length(len(signal.samples))
        resolution_hz = signal.sample_rate_hz / length
        if found := standardised(signal.samples[:length]):
            bins = np.fft.rfft(found[0], norm="forward") * 2
            bins[0] = bins[1].real  # takes out the offset, as a Hann taper sees it
            return cls(bins, found[1], resolution_hz)
        if np.isfinite(signal.samples).all():
            return cls(np.zeros(length // 2 + 1, np.complex64), 0.0, resolution_hz)
        return None

    @property
    def lowest_hz(self) -> float:
        """The lowest frequency that is measured accurately."""
        return FEWEST_CYCLES * self.resolution_hz

    @property
    def highest_hz(self) -> float:
        return (len(self.bins) - 1 - LOBE_BINS) * self.resolution_hz

    def amplitudes(self, count: int | None = None) -> Samples:
        """The Hann-tapered amplitude of that many bins from 0 Hz, or of all but the last."""
        bins = self.bins[: count and count + 1]
        tapered = np.abs(bins[1:-1] - (bins[:-2] + bins[2:]) / 2)
        return np.asarray(np.concatenate([[0.0], tapered]) * self.scale)

    def band_rms(self, low_hz: float, high_hz: float, integrated: bool = False) -> float | None:
        """The RMS in a band, of the signal or of its integral over time.

        None where the band lies wholly outside what the window and the sample rate can show.
        """
        if low_hz >= self.highest_hz or high_hz <= self.lowest_hz:
            return None
        frequencies_hz, powers = self._tones(low_hz, high_hz)
        if integrated:
            powers = powers / (2 * math.pi * frequencies_hz) ** 2
        return math.sqrt(powers.sum()) * self.scale

    def amplitude(self, frequency_hz: float, tolerance: float) -> float | None:
        """The peak amplitude of the strongest tone within a relative tolerance of a frequency."""
        if not self.lowest_hz * (1 - tolerance) <= frequency_hz <= self.highest_hz:
            return None
        reach_hz = max(frequency_hz * tolerance, self.resolution_hz / 2)
        frequencies_hz, powers = self._tones(frequency_hz - reach_hz, frequency_hz + reach_hz)
        if not len(powers):
            return 0.0
        strongest_hz = frequencies_hz[powers.argmax()]
        same_tone = np.abs(frequencies_hz - strongest_hz) <= self.resolution_hz
        return math.sqrt(2 * powers[same_tone].sum()) * self.scale

    def _tones(self, low_hz: float, high_hz: float) -> tuple[Samples, Samples]:
        """The frequency and the mean square of each Hann-tapered bin in a band.

        A bin counts at the frequency of the tone that feeds it, not at its own (reassignment,
        Auger and Flandrin 1995). That keeps the band's edges sharp, and integration exact.
        """
        low = low_hz / self.resolution_hz - EDGE_BINS
        high = min(high_hz / self.resolution_hz + EDGE_BINS, len(self.bins))
        first = max(math.ceil(low) - LOBE_BINS, 1)
        near = self.bins[first - 1 : int(high) + LOBE_BINS + 2].astype(np.complex128)
        below, above = near[:-2], near[2:]
        tapered = near[1:-1] / 2 - (below + above) / 4
        powers = tapered.real**2 + tapered.imag**2
        shifts = ((below - above) * tapered.conj()).real / np.maximum(4 * powers, 1e-300)
        places = np.arange(first, first + len(powers)) + shifts.clip(-LOBE_BINS, LOBE_BINS)
        inside = (places >= low) & (places <= high)
        return places[inside] * self.resolution_hz, powers[inside] / (2 * HANN_POWER)
