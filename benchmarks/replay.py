"""`wearwatch replay` of a long table, beside only reading the table and writing the messages."""

import csv
import io
import json
import resource
import shutil
import subprocess
import time

from benchmarks.daemon import scratch
from benchmarks.rows import Row
from tests.support.processes import WEARWATCH
from tests.support.recordings import CHECKOUT, recording

REPEATS = 3


def replay_s(config, output):
    """CPU time of the whole command."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with output.open("wb") as file:
        subprocess.run([WEARWATCH, "replay", config], stdout=file, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def bare_s(table, messages):
    started_s = time.process_time()
    with table.open(newline="") as file:
        for row in list(csv.reader(file))[1:]:
            [float(cell) for cell in row[1:] if cell]
    output = io.StringIO()
    for message in messages:
        output.write(json.dumps(message) + "\n")
    return time.process_time() - started_s


def rows():
    table = recording("slow/pv-field-power.csv")
    with scratch() as folder:
        (folder / "data").mkdir()
        shutil.copy(table, folder / "data")
        config, output = (
            shutil.copy(CHECKOUT / "config/pv-field-power.yaml", folder),
            folder / "out",
        )
        own_s = min(replay_s(config, output) for _ in range(REPEATS))
        messages = [json.loads(line) for line in output.read_text().splitlines()]
    plain_s = min(bare_s(table, messages) for _ in range(REPEATS))
    yield Row(
        "`replay` of a table of 85,380 rows",
        "parsing it with `csv` and writing its messages with `json`",
        "at most 8 times",
        f"{own_s / plain_s:.1f} times ({own_s:.1f} s beside {plain_s:.1f} s)",
        own_s <= 8 * plain_s,
    )
