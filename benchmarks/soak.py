"""The fault tests at scale, and what the store costs in time and in bytes written.

python -m benchmarks.soak [--kills N] [PART ...]
"""

import argparse
import logging
import math
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from random import Random

from msgspec.structs import replace

from tests.faults import delivery, machine, security
from tests.faults.site import Site, bearing
from tests.support.processes import wait_until
from tests.support.stored import deliver, window
from wearwatch.core.quantities import DAY_S
from wearwatch.mqtt.link import Link
from wearwatch.mqtt.settings import MqttSettings
from wearwatch.store.database import StorageSettings, Store
from wearwatch.store.schema import FILE_NAME

VALUES = {f"horizontal.feature_{number}": number / 7 for number in range(36)}
STEADY_STATE, CHANGING_BYTES = Random(0).randbytes(20_000), 800
KILLS_A_LIFE, LIVES_AT_ONCE = 250, 2
WINDOWS_A_TURN, TURNS = 100, 100  # short turns, so that other load falls on both alike
YOUNG, OLD = 10_000, 1_000_000
SIZE_LIMIT = 50_000_000


def kills(site, count):
    """Shared among several lives, each with its own seed, daemon and broker."""
    lives = max(math.ceil(count / KILLS_A_LIFE), LIVES_AT_ONCE)

    def one_life(seed):
        with Site(site.folder / str(seed)) as own:
            return delivery.kills(own, math.ceil(count / lives), seed)

    with ThreadPoolExecutor(LIVES_AT_ONCE) as pool:
        return "".join(f"\n  {line}" for line in pool.map(one_life, range(lives)))


def bytes_written(site, windows=2000):
    """What the kernel sends to the disk for the daemon, at one transaction a window."""
    site.configure({"pump": bearing(windows + 1, pace="25ms")})
    site.broker.start()
    site.subscribe()
    site.start()
    site.seen.wait_for("health")
    before = site.from_proc("io", "write_bytes")
    site.seen.wait_for("health", lambda health: health["window"] > windows, timeout_s=900)
    written = (site.from_proc("io", "write_bytes") - before) / windows
    site.stop()
    assert written, "this folder is not on a disk: set TMPDIR"
    stored = (site.state / FILE_NAME).stat().st_size / windows
    sent = sum(len(str(payload)) for _, payload in site.seen.unique()) / windows
    daily = ", ".join(f"{written * DAY_S / s / 1e6:,.0f} MB at {s} s" for s in (1, 10, 60, 600))
    return (
        f"{written / 1000:.1f} kB written, {stored / 1000:.2f} kB kept and {sent / 1000:.1f} kB "
        f"sent per window; written a day: {daily}"
    )


def _changes(first, count):
    return [
        replace(
            window(number, values=VALUES),
            state=Random(number).randbytes(CHANGING_BYTES) + STEADY_STATE,
        )
        for number in range(first, first + count)
    ]


def _aged_store(site, windows):
    store = Store(site.folder / str(windows), StorageSettings(max_size=SIZE_LIMIT))
    batch = [replace(change, messages=[]) for change in _changes(0, 100)]
    for _ in range(windows // len(batch)):
        store.commit(batch)
    return site.enter_context(closing(store))


def commit_cost(site):
    """CPU time of a commit, in a young store and in one that is thinning, measured in turn."""
    stores = {age: _aged_store(site, age) for age in (YOUNG, OLD)}
    costs_s = dict.fromkeys(stores, 0.0)
    for turn in range(TURNS):
        changes = _changes(OLD + turn * WINDOWS_A_TURN, WINDOWS_A_TURN)
        for age, store in stores.items():
            started_s = time.process_time()
            for change in changes:
                store.commit([change])
                deliver(store)
            costs_s[age] += (time.process_time() - started_s) / (WINDOWS_A_TURN * TURNS)
    young_s, old_s = costs_s[YOUNG], costs_s[OLD]
    size = (site.folder / str(OLD) / FILE_NAME).stat().st_size
    assert size <= SIZE_LIMIT
    return (
        f"{young_s * 1000:.2f} ms at {YOUNG:,} windows, {old_s / young_s:.2f} times that at "
        f"{OLD:,}, in {size / 1e6:.0f} of {SIZE_LIMIT / 1e6:.0f} MB"
    )


def delivery_cost(site):
    """CPU time to store one window and have its two messages acknowledged."""
    site.broker.start()
    store, changes = _aged_store(site, 0), _changes(0, 3000)
    link = Link(MqttSettings(host="127.0.0.1", port=site.broker.port), "gw", store, print)
    link.start()
    started_s = time.process_time()
    for change in changes:
        store.commit([change])
        link.wake()
        time.sleep(0.005)
    wait_until(lambda: link.drained, "delivery")
    cost_s = (time.process_time() - started_s) / len(changes)
    link.stop(5)
    return f"{cost_s * 1000:.2f} ms of CPU a window, with one transaction each"


PARTS = {
    "kills": kills,
    "outages": partial(delivery.broker_outages, rounds=10),
    "backlog": partial(delivery.backlog, count=300_000),
    "full-disk": partial(machine.full_disk, rounds=9),
    "corruption": partial(machine.corruption, rounds=20),
    "clock": partial(machine.clock_steps, steps=24),
    **{
        fault.lower().replace(" ", "-"): partial(security.locked_out, fault=fault)
        for fault in security.CAUSES
    },
    "hostile-input": partial(machine.hostile_input, count=50_000),
    "gateways": partial(delivery.gateways, count=100, windows=100),
    "bytes": bytes_written,
    "commit-cost": commit_cost,
    "delivery-cost": delivery_cost,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        sys.exit(f"there is no part {', '.join(unknown)}. Choose from: {', '.join(PARTS)}")
    parts = PARTS | {"kills": partial(kills, count=arguments.kills)}
    failed = []
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:
            try:
                started_s, result = time.monotonic(), parts[name](site)
                print(f"{name} ({time.monotonic() - started_s:.0f} s): {result}", flush=True)
            except AssertionError:
                logging.exception("%s FAILED", name)
                failed.append(name)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
