"""The standard fifteen, written plainly with SciPy: what the fast path is held to."""

import numpy as np
from scipy import signal, stats


def spectral_kurtosis(x):
    power = np.abs(signal.stft(x, nperseg=128, noverlap=102, boundary=None, padded=False)[2]) ** 2
    frames = power.shape[1]
    kurtosis = (frames + 1) / (frames - 1) * (power**2).mean(axis=1) / power.mean(axis=1) ** 2 - 2
    kurtosis[[0, 1, -2, -1]] = 0
    return kurtosis


def moments(x):
    return {
        "mean": x.mean(),
        "std": x.std(ddof=1),
        "skewness": stats.skew(x),
        "kurtosis": stats.kurtosis(x, fisher=False),
    }


def factors(highest, rms, mean_magnitude):
    return {
        "crest_factor": highest / rms,
        "shape_factor": rms / mean_magnitude,
        "impulse_factor": highest / mean_magnitude,
        "margin_factor": highest / mean_magnitude**2,
    }


def standard_fifteen(x):
    highest, energy = x.max(), np.sum(x**2)
    rms = np.sqrt(energy / len(x))
    return {
        **moments(x),
        "peak_to_peak": highest - x.min(),
        "rms": rms,
        **factors(highest, rms, np.abs(x).mean()),
        "energy": energy,
        **{f"sk_{name}": value for name, value in moments(spectral_kurtosis(x)).items()},
    }
