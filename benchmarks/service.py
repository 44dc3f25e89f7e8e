"""The default notice and alarm on public recordings of machines in service, with no limits set.

python -m benchmarks.service
"""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.rows import print_header, print_row
from tests.support.assets import write_config
from tests.support.recordings import recording
from wearwatch.config.load import load_config
from wearwatch.trials.replay import replay

PUMP = {
    "Accelerometer1RMS": "vibration",
    "Accelerometer2RMS": "vibration",
    "Current": "value",
    "Pressure": "value",
    "Temperature": "temperature",
    "Thermocouple": "temperature",
    "Voltage": "voltage",
    "Volume Flow RateRMS": "value",
}
PUMP_LEARNING_ROWS = 400
LOADS = ["HUFL", "HULL", "MUFL", "MULL", "LUFL", "LULL"]
SETTINGS, SENSORS = ["altitude", "mach", "throttle"], [f"s{n}" for n in range(1, 22)]


class PumpScores(NamedTuple):
    f1: float
    false_share: float
    found: int
    files: int
    healthy_share: float


def standing(path, kinds, clock, **rules):
    """For each row of a table, whether the notice stood, and whether the alarm did."""
    channels = {name: {"kind": kind, "column": name} for name, kind in kinds.items()}
    source = {"type": "table", "path": str(path), "channels": channels, **clock}
    with tempfile.TemporaryDirectory() as folder:
        config = load_config(write_config(Path(folder), {"m": {"sources": [source], **rules}}))
        boards = (asset.record.monitor.board for asset, change in replay(config) if change.history)
        return np.array([("change" in b.notices, "anomaly" in b.alarms) for b in boards]).T


def pump_scores(folder):
    """SKAB's protocol: learn on the first rows of each file, and score the others one by one."""
    said, true, healthy_share = [], [], None
    for path in sorted(folder.rglob("*.csv")):
        noticed, _ = standing(path, PUMP, {"time": "datetime"}, anomaly={"learning": "400s"})
        if path.stem == "anomaly-free":
            healthy_share = noticed.mean()
        else:
            said.append(noticed[PUMP_LEARNING_ROWS:])
            true.append(
                np.genfromtxt(path, delimiter=";", names=True)["anomaly"][PUMP_LEARNING_ROWS:] > 0
            )
    found = sum(bool((s & t).any()) for s, t in zip(said, true, strict=True))
    s, t = np.concatenate(said), np.concatenate(true)
    f1 = 2 * (s & t).sum() / (s.sum() + t.sum())
    return PumpScores(f1, s[~t].mean(), found, len(said), healthy_share)


def print_transformers():
    kinds = dict.fromkeys(LOADS, "value") | {"OT": "temperature"}
    for path in sorted(recording("transformer").glob("*.csv")):
        for told in ([f"{name}.mean" for name in LOADS], []):
            notice, alarm = standing(path, kinds, {"time": "date"}, conditions=told).mean(axis=1)
            name = f"{path.stem}, {'told' if told else 'not told'} its loads"
            print_row(name, f"notice {notice:.1%}, alarm {alarm:.1%} of the time")


def print_array(folder, lost="2017-07-10", end="2017-08-10"):
    heading, *lines = recording("slow/pv-field-power.csv").read_text().splitlines()
    rows = [line.split(",") for line in lines if line < end]
    after = np.array([row[0] >= lost for row in rows])
    for row in rows:
        if row[0] >= lost and row[1]:
            row[1] = f"{0.9 * float(row[1]):.1f}"
    (folder / "pv.csv").write_text("\n".join([heading, *map(",".join, rows)]))
    noticed, alarmed = standing(
        folder / "pv.csv",
        {"power": "value", "g_poa": "value", "mod_temp": "temperature"},
        {"time": "timestamp"},
        running={"feature": "g_poa.mean", "above": 400},
        conditions=["g_poa.mean", "mod_temp.mean"],
    )
    print_row(
        "PV array, healthy",
        f"notice {noticed[~after].mean():.1%}, alarm {alarmed[~after].mean():.1%} of the time",
    )
    print_row(
        "PV array, a tenth of its power lost",
        f"notice {noticed[after].mean():.1%} of the next month",
    )


def print_engines(folder, engines=60):
    table, leads, early = np.loadtxt(recording("cmapss") / "train_FD002.txt"), [], 0
    for unit in range(1, engines + 1):
        heading = ",".join(["cycle", *SETTINGS, *SENSORS])
        np.savetxt(
            folder / "e.csv",
            table[table[:, 0] == unit, 1:],
            "%.7g",
            ",",
            header=heading,
            comments="",
        )
        noticed, _ = standing(
            folder / "e.csv",
            dict.fromkeys(SETTINGS + SENSORS, "value"),
            {"cycle": "cycle"},
            conditions=[f"{name}.mean" for name in SETTINGS],
            anomaly={"learning": "60 cycles"},
        )
        leads.append(np.argmin(noticed[::-1]))
        early += noticed[: len(noticed) // 3].any()
    warned = sum(lead >= 20 for lead in leads)
    print_row(
        f"{engines} engines of FD002",
        f"{warned} noticed through their last 20 cycles (median {np.median(leads):.0f}); "
        f"{early} in the first third of life",
    )


def main():
    print_header("recording", "result")
    pump = pump_scores(recording("skab"))
    print_row(
        f"{pump.files} pump faults",
        f"{pump.found} noticed; F1 {pump.f1:.2f}, {pump.false_share:.1%} false",
    )
    print_row("the healthy pump", f"notice {pump.healthy_share:.1%} of the time")
    print_transformers()
    with tempfile.TemporaryDirectory() as folder:
        print_array(Path(folder))
        print_engines(Path(folder))


if __name__ == "__main__":
    main()
