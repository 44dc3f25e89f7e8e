"""When `notice/bearing` rises: on real runs to failure, and on simulated machines.

python -m benchmarks.bearing_notice [--machines N]
"""

import argparse

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from benchmarks.rows import print_header, print_row
from tests.support.listening import Listener
from tests.support.machines import INNOCENT, ONSET, RATE_HZ, SoundMachine, listen
from tests.support.recordings import recording
from wearwatch.core.quantities import DAY_S
from wearwatch.readers.folders import matching_files
from wearwatch.readers.waveform import read_signals

FIRST_SEED = 2000
WINDOWS = 160
GROWING_WINDOWS, GROWN_RMS = 240, 0.45


def plain_rule(windows):
    """The first window of eight in a row whose averaged envelope spectrum has a sixfold line."""
    bins = np.fft.rfft(windows)
    half, is_high = bins.shape[1] - 1, np.zeros(len(windows), bool)
    for low, high in ((1 / 8, 1 / 2), (1 / 4, 3 / 4), (1 / 2, 1)):
        squared = np.abs(np.fft.ifft(bins[:, int(low * half) : int(high * half)], half)) ** 2
        swings = (squared - squared.mean(axis=1, keepdims=True)) * np.hanning(half)
        power = np.abs(np.fft.rfft(swings)[:, 3 : half // 6]) ** 2
        power /= np.median(power, axis=1, keepdims=True)
        healthy = maximum_filter1d(power[:50].mean(axis=0), 5)
        is_high |= (lfilter(np.ones(5) / 5, 1, power, axis=0) > 6 * healthy).any(axis=1)
    return next(iter(np.flatnonzero(np.convolve(is_high, np.ones(8)) == 8)), np.inf)


def slow_growth(seed):
    """The windows from the onset until the notice rises, and until the plain rule does."""
    machine, listener = SoundMachine(seed), Listener(RATE_HZ)
    sizes = GROWN_RMS * np.arange(-ONSET, GROWING_WINDOWS).clip(0) / GROWING_WINDOWS
    windows = np.array([machine.window() + machine.defect(rms) for rms in sizes])
    for window in windows:
        listener.hear(window)
    first = listener.spells[0][0] if listener.spells else np.inf
    return first - ONSET, plain_rule(windows) - ONSET


def life(name, pattern, columns, rate_hz, interval_s):
    """With no speed and no geometry. The RMS rule takes three windows above twice the early one."""
    listener, levels = Listener(rate_hz, interval_s, tuple(columns)), []
    for path in matching_files(pattern):
        signals = read_signals(path, columns, rate_hz)
        listener.hear(*(signals[channel].samples for channel in columns))
        levels.append([signals[channel].samples.std() for channel in columns])
    count = len(levels)
    is_high = np.array(levels) > 2 * np.median(levels[: min(50, count // 3)], axis=0)
    doubled = np.flatnonzero((is_high[2:] & is_high[1:-1] & is_high[:-2]).any(axis=1)) + 2
    raises = [first for first, _ in listener.spells]
    leads = (count - 1 - at[0] if len(at) else "never" for at in (raises, doubled))
    print_row(name, count, *leads, len(raises), sum(first < count // 5 for first in raises))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=9, help="simulated, for each row")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().machines)

    print_header("life", "windows", "notice's lead", "RMS rule's", "raises", "in the first fifth")
    for folder in sorted(recording("pronostia").glob("Bearing*")):
        life(f"PRONOSTIA {folder.name}", folder / "acc_*.csv", {"h": 5, "v": 6}, 25_600, 10)
    life("XJTU-SY", recording("xjtu-sy") / "Bearing1_1" / "*.csv", {"h": 1, "v": 2}, 25_600, 60)
    turbine = recording("wind-turbine") / "*.mat"
    life("wind turbine", turbine, {"vibration": None}, 97_656, 5 * DAY_S)

    print_header("simulated", "machines", "noticed", "median windows until then")
    knocks = {
        f"knocks of {rms} times the noise's RMS": lambda m, n, rms=rms: m.defect(rms)
        for rms in (0.5, 0.3, 0.2)
    }
    for name, event in (knocks | INNOCENT).items():
        spells = [listen(seed, event, WINDOWS).spells for seed in seeds]
        waits = [found[0][0] - ONSET for found in spells if found]
        print_row(name, len(seeds), len(waits), np.median(waits) if waits else "")

    print_header("simulated", "median windows until the notice", "until a plain envelope rule")
    name = f"knocks that grow to {GROWN_RMS} over {GROWING_WINDOWS} windows"
    print_row(name, *np.median([slow_growth(seed) for seed in seeds], axis=0))


if __name__ == "__main__":
    main()
