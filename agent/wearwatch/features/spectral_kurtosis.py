"""Spectral kurtosis (Antoni 2006): how unsteady the power is at each frequency."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearwatch.core.window import Samples
from wearwatch.features.time_domain import standardised, time_features

FRAME = 128
HOP = 26  # 80% overlap
BINS = FRAME // 2 + 1
STATISTICS = ("mean", "std", "skewness", "kurtosis")


@functools.cache
def _window() -> Samples:
    return np.hanning(FRAME + 1)[:-1]


def spectral_kurtosis(samples: Samples) -> Samples | None:
    if len(samples) < FRAME + HOP or (found := standardised(samples)) is None:
        return None
    power = np.abs(np.fft.rfft(sliding_window_view(found[0], FRAME)[::HOP] * _window())) ** 2
    count, kurtosis = len(power), np.zeros(BINS)
    first, second = power.mean(axis=0)[2:-2], (power**2).mean(axis=0)[2:-2]
    kurtosis[2:-2] = (count + 1) / (count - 1) * second / np.maximum(first, 1e-100) ** 2 - 2
    return kurtosis


def kurtosis_features(samples: Samples) -> dict[str, float]:
    if (kurtosis := spectral_kurtosis(samples)) is None:
        return {}
    return {f"sk_{k}": v for k, v in time_features(kurtosis).items() if k in STATISTICS}
