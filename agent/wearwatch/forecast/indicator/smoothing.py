"""Smoothers that use no future value."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.settings import Smoothing

_KEPT: dict[Smoothing, int] = {"mean": 6, "wavelet": 32}
_WAVELET_LEVELS = 3
_DB4 = (
    0.2303778133088965,
    0.7148465705529157,
    0.6308807679298589,
    -0.0279837694168599,
    -0.1870348117190931,
    0.0308413818355608,
    0.0328830116668852,
    -0.0105974017850690,
)
MAD_PER_SIGMA = 0.6745


def smooth_next(recent: list[float], value: float, smoothing: Smoothing) -> float:
    """The smoothed value at this reading. `recent` is the smoother's state, changed in place."""
    recent.append(float(value))
    del recent[: -_KEPT[smoothing]]
    return sum(recent) / len(recent) if smoothing == "mean" else _denoised_last(recent)


def smoothed(series: Iterable[float], smoothing: Smoothing) -> Array:
    recent: list[float] = []
    return np.array([smooth_next(recent, value, smoothing) for value in series])


def _denoised_last(recent: list[float]) -> float:
    """Soft universal thresholding (Donoho 1995), with the past mirrored in place of the future."""
    size = _KEPT["wavelet"]
    past = np.array(recent) - recent[-1]
    if len(past) < size:
        past = np.pad(past, (size - len(past), 0), mode="symmetric")
    transform = _db4_transform(2 * size)
    coefficients = transform @ np.concatenate([past, past[::-1]])
    noise = np.sort(np.abs(coefficients[size:]))[size // 2] / MAD_PER_SIGMA
    threshold = noise * np.sqrt(2 * np.log(size))
    details = coefficients[2 * size >> _WAVELET_LEVELS :]
    details -= details.clip(-threshold, threshold)
    return recent[-1] + float(transform[:, size - 1] @ coefficients)


@cache
def _db4_transform(size: int) -> Array:
    """The periodic transform as an orthogonal matrix: approximation first, finest details last."""
    low = np.array(_DB4)
    high = low[::-1] * (-1.0) ** np.arange(len(low))
    transform = np.eye(size)
    for level in range(_WAVELET_LEVELS):
        length = size >> level
        taps = (np.arange(0, length, 2)[:, None] + np.arange(len(low))) % length
        transform[:length] = np.concatenate([low @ transform[taps], high @ transform[taps]])
    return transform
