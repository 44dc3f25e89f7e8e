"""Spectral kurtosis (Antoni 2006): how unsteady the power is at each frequency."""

import numpy as np

from wearwatch.core.window import Samples
from wearwatch.features.time_domain import standardised, time_features

FRAME = 128
HOP = 26  # 80% overlap
EDGE_BINS = 2  # DC, Nyquist and their neighbours count as 0
FRAMES_A_BLOCK = 512
# A bin with less power, in a signal of about 1, has few digits left in that precision.
FAINT_IN_SINGLE, FAINT_IN_DOUBLE = 1e-11, 1e-28
STATISTICS = {f"sk_{name}": name for name in ("mean", "std", "skewness", "kurtosis")}

_HANN = np.hanning(FRAME + 1)[:-1]
_WINDOWS: dict[int, Samples] = {
    4: np.tile(_HANN.astype(np.float32), (FRAMES_A_BLOCK, 1)),
    8: _HANN[None],
}
_ONES = np.ones(FRAMES_A_BLOCK, np.float32)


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
    kurtosis = np.zeros(FRAME // 2 + 1)
    kurtosis[EDGE_BINS:-EDGE_BINS] = frames * (frames + 1) / (frames - 1) * squared / power**2 - 2
    return kurtosis


def _power_sums(samples: Samples, frames: int) -> tuple[Samples, Samples]:
    """Each inner bin's power and squared power, summed over the frames."""
    size = samples.itemsize
    framed = np.ndarray((frames, FRAME), samples.dtype, samples.data, strides=(HOP * size, size))
    sums = np.zeros((2, FRAME // 2 + 1))
    for start in range(0, frames, FRAMES_A_BLOCK):
        block = framed[start : start + FRAMES_A_BLOCK].copy()
        block *= _WINDOWS[size][: len(block)]
        # Without a `norm`, NumPy transforms single precision as double, at a third of the speed.
        power = np.abs(np.fft.rfft(block, norm="forward"))
        power *= power
        sums[0] += _ONES[: len(block)].dot(power)
        power *= power
        sums[1] += _ONES[: len(block)].dot(power)
    return sums[0, EDGE_BINS:-EDGE_BINS], sums[1, EDGE_BINS:-EDGE_BINS]


def kurtosis_features(samples: Samples) -> dict[str, float]:
    """The statistics, over frequency, of the spectral kurtosis."""
    if (kurtosis := spectral_kurtosis(samples)) is None:
        return {}
    found = time_features(kurtosis)
    return {name: found[statistic] for name, statistic in STATISTICS.items() if statistic in found}
