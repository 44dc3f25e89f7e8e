"""Envelope spectra: the rhythm of the impacts, in every band of a window's spectrum."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.window import Samples, Signal
from wearwatch.features.spectrum import Bins, Spectrum, fast_length
from wearwatch.features.time_domain import standardised

FEWEST_SAMPLES, MOST_SAMPLES = 256, 2**21
LEVELS = 5  # of the bank of bands: the whole spectrum, its halves, its quarters, and so on
FEWEST_BAND_BINS = 128  # with fewer, noise too often looks like impacts
EDGE = 1 / 32  # of the window: faded out, since a tone that is cut off looks like an impact
PARTS = 8  # an impact that is missing from most parts of the window is a spike, not a rhythm
SPIKE = 1.5  # times the usual part's highest value
TAPER = 1 / 8  # of the envelope, at each end
POINTS_PER_LINE = 2
LINES_PER_ORDER = 64  # a finer spectrum only splits the lines that slip has smeared
FLOOR_POINTS = 192
LONGEST_CACHED = 2**14  # a longer spectrum's layout would hold on to megabytes
WHITENING_BLOCKS, FEWEST_WHITENING_BINS = 128, 32
TONE = 2.0  # times the median amplitude around it: the most that a whitened bin keeps
NOTCH_LINES, NOTCH_SHARE = 1.5, 0.001  # half a notch: in lines, plus a share of its frequency


class Bands(NamedTuple):
    """Stretches of a window's spectrum, all of one width: a row of `bins` from each of `firsts`."""

    firsts: list[int]
    bins: Bins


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
class Envelopes:
    """The envelope spectra of `Bands`, at the window's full resolution."""

    firsts: list[int]
    width: int
    bin_hz: float
    means: list[float]
    power: Samples  # the squared depths, a row for each band

    def without_harmonics(self, frequency_hz: float) -> "Envelopes":
        """With the lines at its multiples cut down to the noise around them."""
        spacing = POINTS_PER_LINE * frequency_hz / self.bin_hz
        points = np.arange(self.power.shape[-1])
        apart = np.abs(points - np.rint(points / spacing) * spacing)
        notched = apart <= NOTCH_LINES * POINTS_PER_LINE + NOTCH_SHARE * points
        noise = local_median(self.power, int(spacing / 2)) / math.log(2)
        return replace(self, power=np.where(notched, noise, self.power))

    def spectra(self, merged: int) -> list[EnvelopeSpectrum]:
        """With that many neighbouring lines merged into one."""
        power = _merged(self.power, merged) if merged > 1 else self.power
        # The envelope of noise has most power at 0 Hz, and little at the band's width.
        shares = np.arange(power.shape[-1]) * (merged / POINTS_PER_LINE / self.width)
        level = power / np.maximum(1 - shares, 0.2)
        # Noise power is chi-squared, so its cube root is near normal (Wilson and Hilferty 1931).
        variance = 1 / (9 * max(1, merged * (1 - TAPER)))
        prominence = level / local_median(level, FLOOR_POINTS) * (1 - variance) ** 3
        sigmas = (np.cbrt(prominence) - (1 - variance)) / variance**0.5
        return [
            EnvelopeSpectrum(
                band_hz=(first * self.bin_hz, (first + self.width - 1) * self.bin_hz),
                step_hz=self.bin_hz * merged / POINTS_PER_LINE,
                mean=self.means[row],
                depth=np.sqrt(power[row]),
                prominence=prominence[row],
                sigmas=sigmas[row],
            )
            for row, first in enumerate(self.firsts)
        ]


@dataclass(frozen=True, slots=True)
class Demodulator:
    """Takes the envelope of any band of one window."""

    bins: Bins  # a sine of amplitude `scale` on a bin gives that bin a magnitude of about 1
    scale: float
    bin_hz: float

    @classmethod
    def of(cls, signal: Signal) -> "Demodulator | None":
        """None for a signal that is too short, constant, not finite, or without a sample rate."""
        if not signal.sample_rate_hz or len(signal.samples) < FEWEST_SAMPLES:
            return None
        length = fast_length(min(len(signal.samples), MOST_SAMPLES))
        if (found := standardised(signal.samples[-length:])) is None:
            return None
        variation = found[0] - found[0].sum() / length
        bins = np.fft.rfft(_fade(variation, EDGE), norm="forward") * 2
        return cls(bins, found[1], float(signal.sample_rate_hz) / length)

    def lines_in(self, width_hz: float) -> int:
        """How many lines of an envelope spectrum to merge, for a resolution of about this."""
        return max(1, int(min(width_hz / self.bin_hz, 2 * len(self.bins) / FEWEST_SAMPLES)))

    @property
    def nyquist_hz(self) -> float:
        return (len(self.bins) - 1) * self.bin_hz

    @property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.bins, self.scale, self.bin_hz)

    def whitened(self, tone: float = TONE) -> Bins:
        """The bins over the level around them, with tones cut down to `tone` times that.

        Gear and motor tones lose their weight, and so do the beats between them. That uncovers
        weak impacts, as cepstrum pre-whitening does (Borghesani et al. 2013), with less noise.
        """
        sizes = np.abs(self.bins)
        floor = local_median(sizes, max(len(sizes) // WHITENING_BLOCKS, FEWEST_WHITENING_BINS))
        return np.asarray(self.bins / np.maximum(floor, sizes / tone))

    def broad_envelope(self, bins: Bins) -> Spectrum:
        """The spectrum of the envelope of all these bins."""
        envelope = np.abs(np.fft.ifft(bins[-fast_length(len(bins)) :], norm="forward"))
        return Spectrum(np.fft.rfft(envelope - envelope.mean(), norm="forward"), 1.0, self.bin_hz)

    def bank(self, bins: Bins, narrowest_hz: float) -> Iterator[Bands]:
        """Half-overlapping bands, of each width in turn down to that one."""
        first = len(bins) - fast_length(len(bins) * 15 // 16)
        yield Bands([first], bins[None, first:])
        for level in range(1, LEVELS):
            half = fast_length(max(len(bins) >> (level + 1), 1))
            if level > 1 and 2 * half < max(narrowest_hz / self.bin_hz, FEWEST_BAND_BINS):
                return
            first = len(bins) % half
            halves = bins[first:].reshape(-1, half)
            overlapping = np.concatenate([halves[:-1], halves[1:]], axis=1)
            yield Bands(list(range(first, len(bins) - half, half)), overlapping)

    def most_impulsive_band(self, narrowest_hz: float) -> tuple[float, Bands]:
        """The highest kurtosis of any plain band, and that band (a kurtogram, Antoni 2007)."""
        rated = (
            (kurtosis, Bands([first], bins[None]))
            for bands in self.bank(self.bins, narrowest_hz)
            for kurtosis, first, bins in zip(_kurtosis(bands.bins), *bands, strict=True)
        )
        return max(rated, key=lambda pair: pair[0])

    def envelopes(self, bands: Bands, highest_hz: float) -> Envelopes:
        width = bands.bins.shape[-1]
        wanted = int(min(highest_hz / self.bin_hz + 1, width))
        # Long enough that the envelope's fastest beats do not fold back onto the wanted lines.
        length = fast_length(width + wanted)
        envelopes = despiked_envelopes(bands.bins, length)
        means = envelopes.sum(axis=-1, keepdims=True) / envelopes.shape[-1] + 1e-30
        swings = _fade(envelopes / means - 1, TAPER)
        lines = np.fft.rfft(swings, POINTS_PER_LINE * length, norm="forward")
        gain = 2 * POINTS_PER_LINE * length / envelopes.shape[-1] / (1 - TAPER)
        power = (np.abs(lines[:, : POINTS_PER_LINE * wanted]) * gain) ** 2
        sizes = [mean * self.scale for mean in means.ravel().tolist()]
        return Envelopes(bands.firsts, width, self.bin_hz, sizes, power)


def _merged(power: Samples, lines: int) -> Samples:
    """The power within that many lines around every `lines`th point."""
    reach = POINTS_PER_LINE * lines // 2
    sums = np.pad(power, ((0, 0), (reach, reach - 1))).cumsum(axis=-1, dtype=np.float64)
    within = sums[:, 2 * reach - 1 :: lines] - sums[:, : 1 - 2 * reach : lines]
    return np.asarray(within.clip(0) / POINTS_PER_LINE)


def _kurtosis(bands: Bins) -> Samples:
    """Each envelope's mean fourth power over its squared mean square."""
    power = despiked_envelopes(bands) ** 2
    power /= power.sum(axis=-1, keepdims=True) + 1e-30
    kurtosis: Samples = np.vecdot(power, power) * power.shape[-1]
    return kurtosis


def despiked_envelopes(bands: Bins, length: int | None = None) -> Samples:
    """Of the bands along the last axis, without their faded ends and with lone spikes cut down."""
    envelopes = np.abs(np.fft.ifft(bands, length, norm="ortho"))
    length = envelopes.shape[-1]
    part = int(length * (1 - 2 * EDGE)) // PARTS
    start = (length - part * PARTS) // 2
    inner = envelopes[..., start : start + part * PARTS]
    highest = inner.reshape(*inner.shape[:-1], PARTS, part).max(axis=-1)
    highest.sort()
    return np.asarray(np.minimum(inner, SPIKE * highest[..., PARTS // 2, None]) * length**0.5)


def _fade(samples: Samples, edge: float) -> Samples:
    """In place, at both ends of the last axis."""
    length = samples.shape[-1]
    rise, fall = _ramps(int(length * edge))
    samples[..., : len(rise)] *= rise
    samples[..., length - len(fall) :] *= fall
    return samples


@functools.lru_cache(maxsize=32)
def _ramps(length: int) -> tuple[Samples, Samples]:
    rise = np.hanning(2 * length + 1)[:length].astype(np.float32)
    return rise, rise[::-1].copy()


def local_median(values: Samples, points: int) -> Samples:
    """Along the last axis: the medians of blocks of about that many points, joined by lines."""
    length = values.shape[-1]
    layout = _short_blocks if length <= LONGEST_CACHED else _blocks
    count, width, lefts, rights, shares = layout(length, points)
    blocks = values[..., : count * width].reshape(*values.shape[:-1], count, width).copy()
    blocks.sort()
    medians = blocks[..., width // 2] + np.float32(1e-20)
    left = medians.take(lefts, axis=-1)
    floor: Samples = left + (medians.take(rights, axis=-1) - left) * shares
    return np.maximum(floor, 1e-20)


def _blocks(
    length: int, points: int
) -> tuple[int, int, NDArray[np.intp], NDArray[np.intp], Samples]:
    """Their count and width; and for each point, the blocks beside it and how far along it lies."""
    count = max(length // points, 1)
    width = length // count
    places = (np.arange(length, dtype=np.float32) / width - 0.5).clip(0, count - 1)
    lefts = places.astype(np.intp)
    return count, width, lefts, np.minimum(lefts + 1, count - 1), places - np.floor(places)


_short_blocks = functools.lru_cache(maxsize=16)(_blocks)
