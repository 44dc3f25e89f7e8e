"""The statistics of a window's samples, from sums taken together over cache-sized blocks."""

import math
from typing import NamedTuple

import numpy as np

from wearwatch.core.window import Samples

BLOCK = 65536
SHORT = 8192  # up to here, single precision saves nothing
PEAKS = 5
PIVOT_SAMPLES = 256
# Between these sizes, sums of fourth powers neither overflow nor vanish in single precision.
SMALLEST, LARGEST = 1e-6, 1e6
_SINGLE_ONES: Samples = np.ones(BLOCK, np.float32)
_DOUBLE_ONES: Samples = np.ones(SHORT)


class _Moments(NamedTuple):
    low: float
    high: float
    mean: float
    magnitude: float  # the mean of |x|
    variance: float = 0.0
    third: float = 0.0
    fourth: float = 0.0


def extremes(samples: Samples) -> tuple[float, float] | None:
    """The lowest and the highest sample; None if there is none, or one is not finite."""
    if not len(samples):
        return None
    low, high = samples.item(samples.argmin()), samples.item(samples.argmax())
    return (low, high) if math.isfinite(low) and math.isfinite(high) else None


def standardised(samples: Samples) -> tuple[Samples, float] | None:
    """The samples in single precision with a range of 2, and the scale that restores their size.

    A large offset goes first, so that gravity or an ADC's mid-scale costs no digits.
    None for a window that is empty, constant or not finite.
    """
    low, high = extremes(samples) or (0.0, 0.0)
    scale = high / 2 - low / 2
    if not scale:
        return None
    if low <= 0 <= high and SMALLEST < scale < LARGEST:
        return np.multiply(samples, 1 / scale, dtype=np.float32), scale
    variation = np.empty(len(samples), np.float32)
    for start in range(0, len(samples), BLOCK):
        block = np.subtract(samples[start : start + BLOCK], high / 2 + low / 2, dtype=np.float64)
        np.divide(block, scale, out=variation[start : start + BLOCK])
    return variation, scale


def mean_of(samples: Samples) -> float | None:
    """None for a window that is empty or not finite."""
    if len(samples) != 1:
        return time_features(samples).get("mean")
    value = float(samples.item())  # every row of a table comes this way, so it is kept short
    return value if math.isfinite(value) else None


def time_features(samples: Samples) -> dict[str, float]:
    """The time-domain features that are defined for these samples."""
    if (count := len(samples)) < 2:
        if not count or not math.isfinite(value := float(samples.item())):
            return {}
        return {"mean": value, "peak_to_peak": 0.0, "rms": abs(value), "energy": value * value}
    moments, scale = _moments(samples), 1.0
    if moments is None:
        if (found := extremes(samples)) is None:
            return {}
        if half_range := found[1] / 2 - found[0] / 2:
            scale = math.ldexp(0.5, math.frexp(half_range)[1])  # a power of 2 divides exactly
            moments = _moments(samples / np.float64(scale))
        if moments is None:
            moments, scale = _Moments(*found, mean=found[0], magnitude=abs(found[0])), 1.0
    low, high, mean, magnitude, variance, third, fourth = moments
    rms = math.hypot(math.sqrt(variance), mean)
    features = {
        "mean": mean * scale,
        "peak_to_peak": (high - low) * scale,
        "rms": rms * scale,
        "energy": (rms * scale) * (rms * scale) * count,
        "std": math.sqrt(variance * count / (count - 1)) * scale,
        "ac_rms": math.sqrt(variance) * scale,
    }
    if count > 3 and variance:
        features["skewness"] = third / variance**1.5
        features["kurtosis"] = fourth / variance**2
    if magnitude:
        features["crest_factor"] = high / rms
        features["shape_factor"] = rms / magnitude
        features["impulse_factor"] = high / magnitude
        features["margin_factor"] = high / magnitude / magnitude / scale
    return features


def _moments(samples: Samples) -> _Moments | None:
    """From the powers of each sample's distance to a pivot near the mean.

    None unless the samples are finite, and their range is from SMALLEST to LARGEST.
    """
    count = len(samples)
    if (sums := _long_sums(samples) if count > SHORT else _short_sums(samples)) is None:
        return None
    low, high, pivot, magnitude, first, second, third, fourth = sums
    shift, second, third, fourth = first / count, second / count, third / count, fourth / count
    return _Moments(
        low,
        high,
        pivot + shift,
        magnitude / count,
        max(second - shift * shift, 0.0),
        third - shift * (3 * second - 2 * shift * shift),
        fourth - shift * (4 * third - shift * (6 * second - 3 * shift * shift)),
    )


def _short_sums(samples: Samples) -> list[float] | None:
    """The lowest, the highest, the pivot, the sum of |x|, and the four sums of powers."""
    samples = samples.astype(np.float64, copy=False)
    low, high = samples.item(samples.argmin()), samples.item(samples.argmax())
    if not SMALLEST < high - low < LARGEST:
        return None
    ones = _DOUBLE_ONES[: len(samples)]
    pivot = float(samples.dot(ones)) / len(samples)
    magnitude = float(np.abs(samples).dot(ones))
    return [low, high, pivot, magnitude, *_sums_of_powers(samples - pivot, ones)]


@np.errstate(all="ignore")  # the range is known only at the end
def _long_sums(samples: Samples) -> list[float] | None:
    """The same in one pass: in single precision within a block, and in double across blocks."""
    few = samples[:: len(samples) // PIVOT_SAMPLES].astype(np.float64)
    pivot = float(few.dot(_DOUBLE_ONES[: len(few)])) / len(few)
    if 2 * pivot * pivot < float(few.dot(few)) / len(few):
        pivot = 0.0  # within a standard deviation of the mean, and saves a step
    low, high, by_block = math.inf, -math.inf, []
    for start in range(0, len(samples), BLOCK):
        block = samples[start : start + BLOCK]
        shifted = np.subtract(block, pivot, dtype=np.float64) if pivot else block
        shifted, ones = shifted.astype(np.float32), _SINGLE_ONES[: len(block)]
        low = min(low, block.item(shifted.argmin()))
        high = max(high, block.item(shifted.argmax()))
        powers = _sums_of_powers(shifted, ones)
        by_block.append(
            (float(np.abs(block if pivot else shifted, out=shifted).dot(ones)), *powers)
        )
    sums = [low, high, pivot, *map(sum, zip(*by_block, strict=True))]
    return sums if SMALLEST < high - low < LARGEST and math.isfinite(sums[-1]) else None


def _sums_of_powers(values: Samples, ones: Samples) -> tuple[float, float, float, float]:
    squares = values * values
    return (
        float(values.dot(ones)),
        float(values.dot(values)),
        float(squares.dot(values)),
        float(squares.dot(squares)),
    )


def peak5(samples: Samples) -> float | None:
    """The mean of the five largest magnitudes (Sutrisno et al. 2012)."""
    if len(samples) < PEAKS:
        return None
    magnitudes, mean = np.abs(samples), 0.0
    for _ in range(PEAKS):  # so few passes are quicker than a partition
        at = magnitudes.argmax()
        mean += magnitudes.item(at) / PEAKS
        magnitudes[at] = 0
    return mean
