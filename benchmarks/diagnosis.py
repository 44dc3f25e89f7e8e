"""How often diagnosis names the right fault, the wrong one, or none.

python -m benchmarks.diagnosis [--rigs N]
"""

import argparse
from collections import Counter
from dataclasses import replace

from benchmarks.rows import print_header, print_row
from tests.support import bearings
from tests.support.recordings import recording
from tests.support.rigs import DECOYS, FAULTS, Rig
from wearwatch.diagnosis.bearing import diagnose
from wearwatch.readers.folders import matching_files

FIRST_SEED = 10_000  # past those that the thresholds were tried on
IMPACT_HEIGHTS = (3, 10)  # in standard deviations of the noise


def score(name, pairs):
    """`pairs` holds each window's true fault and the named one."""
    pairs = list(pairs)
    right = sum(named is not None and named == true for true, named in pairs)
    unnamed = sum(named is None for _, named in pairs)
    print_row(name, len(pairs), right, len(pairs) - right - unnamed, unnamed)


def cwru(healthy, speed_error=0.0, seconds=None, orders=bearings.CWRU):
    for path in sorted(recording("cwru").glob("*.mat")):
        fault = bearings.cwru_fault(path)
        if healthy != (fault is None):
            continue
        signal = bearings.cwru_signal(path)
        length = int(seconds * signal.sample_rate_hz) if seconds else len(signal.samples)
        for start in range(0, len(signal.samples) - length + 1, length):
            part = replace(signal, samples=signal.samples[start : start + length])
            shaft_hz = bearings.CWRU_SHAFT_HZ * (1 + speed_error)
            yield fault, diagnose(part, shaft_hz, orders).fault


def simulated(rigs, fault, make):
    for rig in map(Rig.drawn, range(FIRST_SEED, FIRST_SEED + rigs)):
        yield fault, rig.diagnose(make(rig)).fault


def life(name, pattern, diagnose_file):
    named = [diagnose_file(path).fault for path in matching_files(pattern)]
    fifth = len(named) // 5
    parts = (named[:fifth], named[fifth:-fifth], named[-fifth:])
    counts = (Counter(filter(None, part)).most_common() for part in parts)
    print_row(
        name, len(named), *(", ".join(f"{n} {fault}" for fault, n in c) or "none" for c in counts)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=200, help="simulated rigs for each row")
    rigs = parser.parse_args().rigs

    print_header("recordings", "windows", "right", "wrong", "no name")
    score("CWRU fault files", cwru(False))
    score("the same, speed stated 3% low", cwru(False, -0.03))
    score("the same, speed stated 3% high", cwru(False, 0.03))
    score("the same, cut into windows of 1 s", cwru(False, seconds=1))
    score("CWRU fault files, without the geometry", cwru(False, orders=None))
    score("CWRU healthy file, whole and in windows of 1 s", [*cwru(True), *cwru(True, seconds=1)])

    print_header("life", "windows", "named in the first fifth", "between", "in the last fifth")
    for folder in sorted(recording("pronostia").glob("Bearing*")):
        life(f"PRONOSTIA {folder.name}", folder / "acc_*.csv", bearings.diagnose_pronostia)
    life("XJTU-SY", recording("xjtu-sy") / "Bearing1_1" / "*.csv", bearings.diagnose_xjtu_sy)
    life("wind turbine", recording("wind-turbine") / "*.mat", bearings.diagnose_turbine)

    print_header("simulated", "windows", "right", "wrong", "no name")
    for fault in FAULTS:
        for height in IMPACT_HEIGHTS:

            def damaged(rig, fault=fault, height=height):
                return rig.background() + rig.fault(fault, height)

            score(f"{fault}, impacts of {height} σ", simulated(rigs, fault, damaged))
    for decoy in DECOYS:
        score(f"sound, {decoy}", simulated(rigs, None, lambda rig, name=decoy: rig.decoy(name)))


if __name__ == "__main__":
    main()
