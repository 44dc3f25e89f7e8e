"""The statistics of a window's samples, from two passes over cache-sized blocks."""

import math

import numpy as np

from wearwatch.core.window import Samples

BLOCK = 8192
PEAKS = 5
# Between these magnitudes a sum of fourth powers neither overflows nor vanishes.
_SMALLEST, _LARGEST = 1e-30, 1e30
_ONES = np.ones(BLOCK)


def blocks(samples: Samples) -> list[Samples]:
    return [samples[start : start + BLOCK] for start in range(0, len(samples), BLOCK)]


def extremes(samples: Samples) -> tuple[float, float] | None:
    """The lowest and the highest sample; None if there is none, or one is not finite."""
    if not len(samples):
        return None
    low, high = samples.item(samples.argmin()), samples.item(samples.argmax())
    return (low, high) if math.isfinite(low) and math.isfinite(high) else None


def standardised(samples: Samples) -> tuple[Samples, float] | None:
    """The variation in single precision, within ±1, and the scale that restores its size.

    The offset goes first, so that gravity or an ADC's mid-scale costs no digits.
    None for a window that is empty, constant or not finite.
    """
    low, high = extremes(samples) or (0.0, 0.0)
    scale = high / 2 - low / 2
    if not scale:
        return None
    variation = (np.subtract(samples, high / 2 + low / 2, dtype=np.float64) / scale).astype("f4")
    variation -= variation.mean()
    return variation, scale


def time_features(samples: Samples) -> dict[str, float]:
    """The time-domain features that are defined for these samples."""
    if (found := extremes(samples)) is None:
        return {}
    low, high = found
    count, scale = len(samples), max(-low, high) or 1.0
    if _SMALLEST < scale < _LARGEST:
        scale = 1.0
    else:
        samples, low, high = samples / np.float64(scale), low / scale, high / scale
    parts = blocks(samples)
    mean = low if low == high else sum(float(_ONES[: len(p)].dot(p)) for p in parts) / count
    absolute = second = third = fourth = 0.0
    for part in parts:
        centred = np.subtract(part, mean, dtype=np.float64)
        squared = centred * centred
        second += float(centred.dot(centred))
        third += float(squared.dot(centred))
        fourth += float(squared.dot(squared))
        absolute += float(_ONES[: len(part)].dot(np.abs(part)))
    variance, absolute = second / count, absolute / count
    rms = math.sqrt(variance + mean * mean)
    features = {
        "mean": mean * scale,
        "peak_to_peak": (high - low) * scale,
        "rms": rms * scale,
        "energy": rms * scale * rms * scale * count,
    }
    if count > 1:
        features["std"] = math.sqrt(second / (count - 1)) * scale
        features["ac_rms"] = math.sqrt(variance) * scale
    if count > 3 and variance:
        features["skewness"] = third / count / variance**1.5
        features["kurtosis"] = fourth / count / variance**2
    if count > 1 and absolute:
        features["crest_factor"] = high / rms
        features["shape_factor"] = rms / absolute
        features["impulse_factor"] = high / absolute
        features["margin_factor"] = high / absolute**2 / scale
    return features


def peak5(samples: Samples) -> float | None:
    """The mean of the five largest magnitudes (Sutrisno et al. 2012)."""
    if len(samples) < PEAKS:
        return None
    magnitudes = np.abs(samples)
    magnitudes.partition(-PEAKS)
    return math.fsum(peak / PEAKS for peak in magnitudes[-PEAKS:].tolist())
