"""Prints the histories that `demo-bearing` is trained on: simulated bearings, run to failure."""

import csv
import sys
from threading import Event

import numpy as np

from wearwatch.features.extractor import Extractor
from wearwatch.features.machine import Machine
from wearwatch.sources.simulated.source import SimulatorSettings, SimulatorSource

WAVEFORMS = ("horizontal", "vertical")
FEATURES = {"horizontal.rms": "g", "vertical.rms": "g", "temperature.mean": "°C"}


def main(seeds: range) -> None:
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["unit", "age_s", *(f"{name} [{unit}]" for name, unit in FEATURES.items())])
    for seed in seeds:
        rng = np.random.default_rng(seed)
        settings = SimulatorSettings(
            machine="bearing",
            seed=seed,
            windows=round(600 * rng.lognormal(0, 0.2)),
            onset=rng.uniform(0.3, 0.5),
            fault="inner_race" if seed % 2 else "outer_race",
        )
        extractor = Extractor(settings.channels, WAVEFORMS, Machine(), FEATURES)
        for window in SimulatorSource(settings).windows(None, Event()):
            features = extractor.extract(window.signals).features
            table.writerow([seed, window.elapsed_s, *(f"{features[x]:.5g}" for x in FEATURES)])


if __name__ == "__main__":
    main(range(int(sys.argv[1]), int(sys.argv[2])))
