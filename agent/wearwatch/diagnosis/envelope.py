"""Envelope spectra: the rhythm of the impacts in the bands that spectral kurtosis points to."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearwatch.core.window import Samples, Signal
from wearwatch.features.spectrum import Bins, fast_length
from wearwatch.features.time_domain import standardised

FEWEST_SAMPLES, MOST_SAMPLES = 256, 2**21
LEVELS = 6  # of the kurtogram: halves of the spectrum, quarters, and so on
FEWEST_BAND_BINS = 128  # with fewer, the kurtosis of noise is too often that of impacts
NARROWEST = 0.7  # of the highest line looked for: an envelope is no faster than its band is wide
BANDS_KEPT = 2
EDGE = 1 / 32  # of the window: faded out, since a tone that is cut off looks like an impact
PARTS = 8  # an impact that is missing from most parts of the window is a spike, not a rhythm
SPIKE = 1.5  # times the usual part's highest value
TAPER = 1 / 8  # of the envelope, at each end
POINTS_PER_LINE = 2
LINES_PER_ORDER = 64  # a finer spectrum only splits the lines that slip has smeared
FLOOR_POINTS = 192


class Band(NamedTuple):
    """A stretch of a window's spectrum, from the bin `first`."""

    first: int
    bins: Bins
    kurtosis: float  # its envelope's mean fourth power over its squared mean square: 2 for noise


@dataclass(frozen=True, slots=True)
class EnvelopeSpectrum:
    band_hz: tuple[float, float]
    step_hz: float
    mean: float  # of the envelope, in the signal's unit (in none, for a whitened band)
    depth: Samples  # each line's amplitude, as a share of that mean
    prominence: Samples  # each line's power, over the mean power of the noise around it
    sigmas: Samples  # the same on the scale of a standard normal, were there only noise

    @property
    def resolution_hz(self) -> float:
        return self.step_hz * POINTS_PER_LINE


@dataclass(frozen=True, slots=True)
class Demodulator:
    """Takes the envelope of any band of one window."""

    bins: Bins  # a sine of amplitude `scale` on a bin gives that bin a magnitude of about 1
    scale: float
    bin_hz: float
    averaged: int  # how many neighbouring lines of an envelope spectrum are merged into one

    @classmethod
    def of(cls, signal: Signal, shaft_hz: float | None) -> "Demodulator | None":
        """None for a signal that is too short, constant, not finite, or without a sample rate."""
        if not signal.sample_rate_hz or len(signal.samples) < FEWEST_SAMPLES:
            return None
        length = fast_length(min(len(signal.samples), MOST_SAMPLES))
        if (found := standardised(signal.samples[-length:])) is None:
            return None
        bins = np.fft.rfft(_faded(found[0] - found[0].mean(), EDGE), norm="forward") * 2
        bin_hz = signal.sample_rate_hz / length
        averaged = min((shaft_hz or 0) / bin_hz / LINES_PER_ORDER, length / FEWEST_SAMPLES)
        return cls(bins, found[1], bin_hz, max(1, int(averaged)))

    @property
    def nyquist_hz(self) -> float:
        return (len(self.bins) - 1) * self.bin_hz

    def impulsive_bands(self, highest_hz: float) -> list[Band]:
        """The bands of highest kurtosis, each of another width, best first (a kurtogram)."""
        bands = []
        for level in range(1, LEVELS + 1):
            half = fast_length(max(len(self.bins) >> (level + 1), 1))
            if level > 1 and 2 * half < max(NARROWEST * highest_hz / self.bin_hz, FEWEST_BAND_BINS):
                break
            first = len(self.bins) % half
            halves = self.bins[first:].reshape(-1, half)
            overlapping = np.concatenate([halves[:-1], halves[1:]], axis=1)
            kurtosis = _kurtosis(overlapping)
            best = int(kurtosis.argmax())
            bands.append(Band(first + best * half, overlapping[best], float(kurtosis[best])))
        return sorted(bands, key=lambda band: -band.kurtosis)[:BANDS_KEPT]

    def whitened_band(self) -> Band:
        """All but the lowest frequencies, with every bin made as strong as the rest.

        This is cepstrum pre-whitening (Borghesani et al. 2013). Gear and motor tones lose their
        weight, which uncovers weak impacts that no one band holds.
        """
        first = len(self.bins) - fast_length(len(self.bins) * 15 // 16)
        bins = self.bins[first:] / (np.abs(self.bins[first:]) + 1e-30)
        return Band(first, bins, float(_kurtosis(bins)))

    def envelope_spectrum(self, band: Band, highest_hz: float) -> EnvelopeSpectrum:
        wanted = int(min(highest_hz / self.bin_hz + 1, len(band.bins)))
        # Long enough that the envelope's fastest beats do not fold back onto the wanted lines.
        length = fast_length(len(band.bins) + wanted)
        envelope = _envelopes(band.bins, length)
        mean = float(envelope.sum()) / len(envelope) or 1.0
        lines = np.fft.rfft(_faded(envelope / mean - 1, TAPER), POINTS_PER_LINE * length)
        power = (np.abs(lines[: POINTS_PER_LINE * wanted]) * (2 / len(envelope) / (1 - TAPER))) ** 2
        if self.averaged > 1:
            merged = np.ones(POINTS_PER_LINE * self.averaged - 1) / POINTS_PER_LINE
            power = np.convolve(power, merged)[len(merged) // 2 :: self.averaged]
        # Noise power is chi-squared, so its cube root is near normal (Wilson and Hilferty 1931).
        variance = 1 / (9 * max(1, self.averaged * (1 - TAPER)))
        prominence = power / _local_median(power) * (1 - variance) ** 3
        return EnvelopeSpectrum(
            band_hz=(band.first * self.bin_hz, (band.first + len(band.bins) - 1) * self.bin_hz),
            step_hz=self.bin_hz * self.averaged / POINTS_PER_LINE,
            mean=mean * self.scale,
            depth=np.sqrt(power),
            prominence=prominence,
            sigmas=(np.cbrt(prominence) - (1 - variance)) / variance**0.5,
        )


def _kurtosis(bands: Bins) -> Samples:
    power = _envelopes(bands) ** 2
    power /= power.sum(axis=-1, keepdims=True) + 1e-30
    kurtosis: Samples = np.vecdot(power, power) * power.shape[-1]
    return kurtosis


def _envelopes(bands: Bins, length: int | None = None) -> Samples:
    """Of the bands along the last axis, without their faded ends and with lone spikes cut down."""
    envelopes = np.abs(np.fft.ifft(bands, length, norm="forward"))
    length = envelopes.shape[-1]
    part = int(length * (1 - 2 * EDGE)) // PARTS
    start = (length - part * PARTS) // 2
    inner = envelopes[..., start : start + part * PARTS]
    highest = inner.reshape(*inner.shape[:-1], PARTS, part).max(axis=-1)
    highest.sort()
    return np.asarray(np.minimum(inner, SPIKE * highest[..., PARTS // 2, None]))


def _faded(samples: Samples, edge: float) -> Samples:
    ramp = _ramp(int(len(samples) * edge))
    faded = samples.copy()
    faded[: len(ramp)] *= ramp
    faded[len(faded) - len(ramp) :] *= ramp[::-1]
    return faded


@functools.lru_cache(maxsize=32)
def _ramp(length: int) -> Samples:
    return np.hanning(2 * length + 1)[:length].astype(np.float32)


def _local_median(power: Samples) -> Samples:
    count = max(len(power) // FLOOR_POINTS, 1)
    width = len(power) // count
    medians = np.sort(power[: count * width].reshape(count, width))[:, width // 2]
    floor: Samples = np.interp(np.arange(len(power)), (np.arange(count) + 0.5) * width, medians)
    return floor + 1e-12
