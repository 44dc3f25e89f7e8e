"""Speed and memory beside their targets. Run it on an otherwise idle machine.

python -m benchmarks.speed [features] [start] [assets] [replay] [age]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads, and for the child processes

import sys

from benchmarks import daemon, features, replay
from benchmarks.rows import print_rows

PARTS = {
    "features": features.rows,
    "start": daemon.start_and_memory,
    "assets": daemon.many_assets,
    "replay": replay.rows,
    "age": daemon.ageing,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(PARTS)
    if not PARTS.keys() >= set(chosen):
        sys.exit(__doc__)
    print_rows(row for name in chosen for row in PARTS[name]())
