"""Time and peak memory of `train` on ten times C-MAPSS, on this machine and through Dask.

python -m benchmarks.cluster [COPIES]
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import msgspec
import numpy as np

from benchmarks.rows import print_header, print_row
from tests.support.cluster import Cluster
from tests.support.processes import WEARWATCH
from tests.support.recordings import recording

WORKERS = 2
SENSORS = slice(5, None)


def write_larger(path, copies):
    """FD002's engines again and again, each copy with a little noise of its own."""
    rows, rng = np.loadtxt(recording("cmapss/train_FD002.txt")), np.random.default_rng(0)
    units = int(rows[:, 0].max())
    with path.open("w") as file:
        for number in range(copies):
            copy = rows.copy()
            copy[:, 0] += number * units
            copy[:, SENSORS] *= 1 + 1e-4 * rng.normal(size=copy[:, SENSORS].shape)
            np.savetxt(file, copy, "%.7g")
    return copies * units, copies * len(rows)


def train(*arguments):
    """The seconds that it took, and the command's own peak in MB."""
    started = time.monotonic()
    process = subprocess.Popen([WEARWATCH, "train", *map(str, arguments)], stderr=subprocess.PIPE)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, said.decode()
    return time.monotonic() - started, usage.ru_maxrss / 1024


def peak_mb(process):
    return (
        int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024
    )


def model_in(path):
    model = msgspec.json.decode(path.read_bytes())["model"]
    del model["provenance"]["created"]
    return model


def main(copies=10):
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[variable] = "1"  # as `dask worker` sets them for a worker that has a nanny
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        units, rows = write_larger(data := folder / "engines.txt", copies)
        print(f"{units:,} units, {rows:,} rows")
        print_header(
            "train", "seconds", "ratio", "peak MB: command", "worker", "scheduler", "same model"
        )
        alone_s, alone_mb = train(data, "-o", folder / "alone", "--jobs", 1)
        print_row("one process", f"{alone_s:.0f}", "1.00", f"{alone_mb:.0f}", "", "", "")
        with Cluster(folder) as cluster:
            workers = cluster.add_workers(WORKERS)
            took_s, own_mb = train(data, "-o", folder / "spread", "--scheduler", cluster.address)
            peaks = own_mb, max(map(peak_mb, workers)), peak_mb(cluster.scheduler)
        same = model_in(folder / "alone") == model_in(folder / "spread")
        times = f"{took_s:.0f}", f"{took_s / alone_s:.2f}"
        print_row(f"{WORKERS} workers", *times, *(f"{mb:.0f}" for mb in peaks), same)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
