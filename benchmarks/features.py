"""The speed of the feature path beside SciPy and TSFEL, on one thread."""

import math
import time

import numpy as np
import tsfel

from benchmarks.rows import Row
from tests.support.reference_features import factors, standard_fifteen
from wearwatch.core.channel import Channel
from wearwatch.core.window import Signal
from wearwatch.features.extractor import Extractor
from wearwatch.features.machine import Machine

SHORT, LONG = 2_560, 585_936
ROUNDS = 40
SHORTEST_TIMING_S = 0.005
SCIPY = "scipy.stats and scipy.signal.stft"
TSFEL_FUNCTIONS = {
    "Mean": tsfel.calc_mean,
    "Standard deviation": tsfel.calc_std,
    "Skewness": tsfel.skewness,
    "Kurtosis": tsfel.kurtosis,
    "Peak to peak distance": tsfel.pk_pk_distance,
    "Root mean square": tsfel.rms,
    "Absolute energy": tsfel.abs_energy,
    "Max": tsfel.calc_max,
}
_STATISTICAL = tsfel.get_features_by_domain("statistical")["statistical"]
TSFEL_CONFIG = {"statistical": {name: _STATISTICAL[name] for name in TSFEL_FUNCTIONS}}


def tsfel_extractor(x):
    """TSFEL as its manual uses it, with only the features that are needed turned on."""
    table = tsfel.time_series_features_extractor(TSFEL_CONFIG, x, fs=25_600, verbose=0)
    return time_domain(x, {name: table[f"0_{name}"].item() for name in TSFEL_FUNCTIONS})


def tsfel_functions(x):
    """The functions behind that extractor, without its tables: the harder one to beat."""
    return time_domain(x, {name: function(x) for name, function in TSFEL_FUNCTIONS.items()})


def time_domain(x, found):
    return {
        "mean": found["Mean"],
        "std": found["Standard deviation"] * math.sqrt(len(x) / (len(x) - 1)),
        "skewness": found["Skewness"],
        "kurtosis": found["Kurtosis"] + 3,
        "peak_to_peak": found["Peak to peak distance"],
        "rms": found["Root mean square"],
        **factors(found["Max"], found["Root mean square"], np.abs(x).mean()),
        "energy": found["Absolute energy"],
    }


def contenders(reference, count):
    """Ours and the reference on one window, once they are seen to give the same features."""
    samples = np.random.default_rng(0).normal(0.3, 2.0, count)
    expected = {f"x.{name}": value for name, value in reference(samples).items()}
    extractor = Extractor({"x": Channel(kind="vibration")}, ["x"], Machine(), expected)
    signals = {"x": Signal(samples, 25_600.0)}
    for name, value in extractor.extract(signals).features.items():
        assert math.isclose(value, expected[name], rel_tol=1e-4, abs_tol=1e-4), name
    return lambda: extractor.extract(signals), lambda: reference(samples)


def cpu_s(work, repeats):
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def least_cpu_s(*works):
    """Each work's least CPU time. They take turns, so that a busy spell slows them alike."""
    repeats = [math.ceil(SHORTEST_TIMING_S / max(cpu_s(work, 2), 1e-6)) for work in works]
    rounds = [list(map(cpu_s, works, repeats)) for _ in range(ROUNDS)]
    return np.min(rounds, axis=0).tolist()


def speed_up(work, beside, target, reference, count):
    ours_s, theirs_s = least_cpu_s(*contenders(reference, count))
    ratio = theirs_s / ours_s
    measured = f"{ratio:.1f} times ({ours_s * 1e3:.3g} ms beside {theirs_s * 1e3:.3g} ms)"
    return Row(
        f"{work}, {count:,} samples", beside, f"{target} times faster", measured, ratio >= target
    )


def growth(count):
    short_s, long_s = least_cpu_s(
        *(contenders(standard_fifteen, n)[0] for n in (count, 10 * count))
    )
    ratio = long_s / short_s
    work = f"the standard fifteen, {10 * count:,} samples"
    return Row(
        work, f"{count:,} samples", "at most 11 times the cost", f"{ratio:.1f} times", ratio <= 11
    )


def rows():
    return [
        speed_up("the standard fifteen", SCIPY, 20, standard_fifteen, SHORT),
        speed_up("the standard fifteen", SCIPY, 5, standard_fifteen, LONG),
        *(
            speed_up("the time-domain features", beside, 15, reference, count)
            for beside, reference in (
                ("TSFEL's extractor", tsfel_extractor),
                ("TSFEL's bare functions", tsfel_functions),
            )
            for count in (SHORT, LONG)
        ),
        growth(SHORT),
        growth(LONG // 10),
    ]
