"""Spectral kurtosis (Antoni 2006): how unsteady the power is at each frequency."""

import math

import numpy as np

from wearwatch.core.window import Samples
from wearwatch.features.time_domain import standardised

FRAME = 128
HOP = 26  # 80% overlap
EDGE_BINS = 2  # DC, Nyquist and their neighbours count as 0
FRAMES_A_BLOCK = 512
# A bin with less power, in a signal of about 1, has few digits left in that precision.
FAINT_IN_SINGLE, FAINT_IN_DOUBLE = 1e-11, 1e-28
BINS = FRAME // 2 + 1

_HANN = np.hanning(FRAME + 1)[:-1]
_WINDOWS: dict[int, Samples] = {
    4: np.tile(_HANN.astype(np.float32), (FRAMES_A_BLOCK, 1)),
    8: _HANN[None],
}
_ONES, _BIN_ONES = np.ones(FRAMES_A_BLOCK, np.float32), np.ones(BINS)


def spectral_kurtosis(samples: Samples) -> Samples | None:
    """One value for each bin from DC to Nyquist. None without two frames that vary."""
    if len(samples) < FRAME + HOP or (found := standardised(samples)) is None:
        return None
    frames = (len(samples) - FRAME) // HOP + 1
    power, squared = _power_sums(found[0], frames)
    if power.item(power.argmin()) < FAINT_IN_SINGLE * frames:
        precise = samples / np.float64(found[1])
        power, squared = _power_sums(precise - precise[0], frames)
        power[power < FAINT_IN_DOUBLE * frames] = np.nan
    kurtosis = np.zeros(BINS)
    ratio = squared / (power * power)
    kurtosis[EDGE_BINS:-EDGE_BINS] = ratio * (frames * (frames + 1) / (frames - 1)) - 2
    return kurtosis


def _power_sums(samples: Samples, frames: int) -> tuple[Samples, Samples]:
    """Each inner bin's power and squared power, summed over the frames."""
    size = samples.itemsize
    framed = np.ndarray((frames, FRAME), samples.dtype, samples.data, strides=(HOP * size, size))
    sums = np.zeros((2, BINS))
    tapered = bins = power = None
    for start in range(0, frames, FRAMES_A_BLOCK):
        block = framed[start : start + FRAMES_A_BLOCK]
        ones = _ONES[: len(block)]
        # Whole blocks share their arrays, since fresh memory of this size is slow to come by.
        if tapered is None or len(block) < FRAMES_A_BLOCK:
            tapered, bins, power = block.copy(), None, None
        else:
            tapered[:] = block
        tapered *= _WINDOWS[size][: len(block)]
        # Without a `norm`, NumPy transforms single precision as double, at a third of the speed.
        bins = np.fft.rfft(tapered, norm="forward", out=bins)
        power = np.abs(bins, out=power)
        power *= power
        sums[0] += ones.dot(power)
        power *= power
        sums[1] += ones.dot(power)
    return sums[0, EDGE_BINS:-EDGE_BINS], sums[1, EDGE_BINS:-EDGE_BINS]


def kurtosis_features(samples: Samples) -> dict[str, float]:
    """The statistics, over frequency, of the spectral kurtosis."""
    if (kurtosis := spectral_kurtosis(samples)) is None:
        return {}
    # These few values are near 1 in size, and need none of the care that `time_features` takes.
    if not math.isfinite(mean := float(kurtosis.dot(_BIN_ONES)) / BINS):
        return {}
    apart = kurtosis - mean
    squares = apart * apart
    variance = float(apart.dot(apart)) / BINS
    features = {"sk_mean": mean, "sk_std": math.sqrt(variance * BINS / (BINS - 1))}
    if variance:
        features["sk_skewness"] = float(squares.dot(apart)) / BINS / variance**1.5
        features["sk_kurtosis"] = float(squares.dot(squares)) / BINS / variance**2
    return features
