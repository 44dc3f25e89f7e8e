"""Seeded series of a machine's vibration RMS, one value a window, with 1 as its usual level."""

import numpy as np
from scipy.signal import lfilter

INTERVAL_S = 200
WINDOWS_A_DAY = 86_400 / INTERVAL_S


def _noise(rng, windows, sigma=0.05):
    return np.exp(rng.normal(0, sigma, windows))


def gaussian(rng, windows):
    return np.abs(rng.normal(1, 0.15, windows))


def heavy_tailed(rng, windows):
    return np.exp(0.15 * rng.standard_t(3, windows))


def load_wander(rng, windows):
    """15% either way, with a memory of 10 to 1,000 windows."""
    memory = 1 - 1 / 10 ** rng.uniform(1, 3)
    steps = rng.normal(0, 0.15 * np.sqrt(1 - memory**2), windows + 5000)
    return np.exp(lfilter([1], [1, -memory], steps)[5000:]) * _noise(rng, windows)


def daily_cycle(rng, windows):
    phase = 2 * np.pi * (np.arange(windows) / WINDOWS_A_DAY + rng.random())
    return (1 + 0.3 * np.sin(phase)) * _noise(rng, windows)


def knocks(rng, windows):
    """One window in 20 to 2,000 is 3 to 10 times too high."""
    is_knock = rng.random(windows) < 0.05 / 10 ** rng.uniform(0, 2)
    return np.where(is_knock, rng.uniform(3, 10, windows), 1) * _noise(rng, windows)


def two_loads(rng, windows):
    """Levels 3 times apart, each held for 10 to 500 windows on average."""
    switches = np.cumsum(rng.random(windows) < 1 / 10 ** rng.uniform(1, 2.7)) + rng.integers(2)
    return np.where(switches % 2, 3, 1) * _noise(rng, windows)


def run_in(rng, windows):
    """Starts at 0.6 to 3 times its settled level."""
    settling = np.exp(-np.arange(windows) / 10 ** rng.uniform(1, 3))
    return (1 + rng.choice([-0.4, 1, 2]) * settling) * _noise(rng, windows)


def slow_drift(rng, windows):
    return np.linspace(1, 1.8, windows) * _noise(rng, windows)


HEALTHY = (gaussian, heavy_tailed, load_wander, daily_cycle, knocks, two_loads, run_in, slow_drift)


def slow_wear(windows):
    """A factor for any of the above: a straight rise to five times, from the first window."""
    return np.linspace(1, 5, windows)
