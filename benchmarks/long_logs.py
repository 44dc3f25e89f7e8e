"""The default notice and alarm on long logs of real machines, with and without their conditions.

python -m benchmarks.long_logs [--seeds N] [SET ...]

Few logged faults show in any channel, so faults are also added to the turbines' healthy time.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from benchmarks.rows import print_header, print_row
from tests.support.assets import write_config
from tests.support.recordings import recording
from wearwatch.config.load import load_config
from wearwatch.trials.replay import replay

SETS = ("wind", "vehicles", "hydraulic", "mill", "nab")
KELVINS = (3, 6, 12)
NOT_OF_A_PART = ("power", "speed", "ambient", "nacelle")
DAY, WEEK = pd.Timedelta("1D"), pd.Timedelta("7D")


class Log(NamedTuple):
    table: pd.DataFrame
    faults: pd.DataFrame  # each may show from its `start` to its `end`, and is `over` later
    channels: dict
    learning: str | None
    conditions: list[str]

    @property
    def is_healthy(self):
        times = self.table.index
        healthy = times > times[0] + (pd.Timedelta(self.learning) if self.learning else WEEK)
        for start, over in zip(self.faults.start, self.faults.over, strict=True):
            healthy &= (times < start) | (times > over)
        return healthy


def read_logs(folder):
    described = yaml.safe_load((folder / "set.yaml").read_text("utf-8"))
    faults = pd.read_csv(folder / "labels.csv", parse_dates=["start", "failure", "end", "over"])
    return [
        Log(
            pd.read_csv(path, index_col=0, parse_dates=True),
            faults[faults.unit == path.name.removesuffix(".csv.gz")],
            described["channels"],
            described.get("learning"),
            described.get("conditions", []),
        )
        for path in sorted(folder.glob("*.csv.gz"))
    ]


def leaders(log, is_told):
    """For each row, the feature that leads the standing notice and alarm, or ""."""
    source = {"type": "table", "path": "log.csv", "time": "time", "channels": log.channels}
    asset = {"sources": [source], "conditions": log.conditions if is_told else []}
    asset["anomaly"] = {"learning": log.learning} if log.learning else {}
    with tempfile.TemporaryDirectory() as folder:
        log.table.to_csv(Path(folder, "log.csv"), index_label="time", float_format="%.5g")
        config = load_config(write_config(Path(folder), {"m": asset}))
        boards = (each.record.monitor.board for each, change in replay(config) if change.history)
        standing = ((b.notices.get("change"), b.alarms.get("anomaly")) for b in boards)
        rows = [[each.feature if each else "" for each in row] for row in standing]
    return pd.DataFrame(rows, log.table.index, ["notice", "alarm"])


def false_raises(log, led):
    return int(((led != "") & (led.shift(fill_value="") == ""))[log.is_healthy].sum())


def with_warm_parts(log, kelvins, rng):
    """Every 40 days one part gains `kelvins` over a week, and holds them for another."""
    table, added = log.table.copy(), []
    parts = [name for name in table if name not in NOT_OF_A_PART]
    first = table.index[0] + rng.uniform(60, 80) * DAY
    for start in pd.date_range(first, table.index[-1] - 2 * WEEK, freq="40D"):
        if not ((log.faults.failure - 44 * DAY < start) & (start < log.faults.over)).any():
            part, weeks = rng.choice(parts), np.array((table.index - start) / WEEK)
            table[part] += kelvins * np.where(weeks < 2, weeks.clip(0, 1), 0)
            added.append((f"{part}.mean", (weeks >= 0) & (weeks < 2)))
    return log._replace(table=table), added


def heard(log, kelvins, is_told, rng):
    """For each added fault, whether its channel came to lead the notice or the alarm."""
    warm, added = with_warm_parts(log, kelvins, rng)
    led = leaders(warm, is_told)
    newly = led.where(led != led.shift(), "")
    return [bool((newly[during] == feature).any(axis=None)) for feature, during in added]


def print_set(name, logs, is_told):
    years = sum(log.is_healthy.mean() * np.ptp(log.table.index) / DAY / 365.25 for log in logs)
    runs = [(log, leaders(log, is_told)) for log in logs]
    cells = [f"{name}, {'told' if is_told else 'not told'}", f"{years:.2f}"]
    for judge in ("notice", "alarm"):
        stands = pd.concat(led[judge][log.is_healthy] != "" for log, led in runs).mean()
        false = sum(false_raises(log, led[judge]) for log, led in runs)
        cells.append(f"{false} ({stands:.1%})")
    print_row(*cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--seeds", type=int, default=4)
    options = parser.parse_args()
    sets = {name: read_logs(recording(f"service/{name}")) for name in options.sets}
    print_header("logs", "healthy years", "false notices (time)", "false alarms (time)")
    for name, logs in sets.items():
        for is_told in (False, True) if logs[0].conditions else (False,):
            print_set(name, logs, is_told)
    if turbines := sets.get("wind"):
        print_header("turbines", *(f"heard at {kelvins} K" for kelvins in KELVINS))
        for is_told in (False, True):
            hits = [[] for _ in KELVINS]
            for rng in map(np.random.default_rng, range(options.seeds)):
                for found, kelvins in zip(hits, KELVINS, strict=True):
                    found += [x for log in turbines for x in heard(log, kelvins, is_told, rng)]
            print_row("told" if is_told else "not told", *(f"{sum(x)} of {len(x)}" for x in hits))


if __name__ == "__main__":
    main()
