"""`wearwatch fleet` with 10,000 assets of 500 gateways, on Mosquitto with its default limits.

python -m benchmarks.fleet
"""

import os
import statistics
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.rows import print_header, print_row
from tests.support.broker import Broker, Subscriber
from tests.support.browser import DESKTOP, chromium
from tests.support.fleet_plant import DEFAULT_LIMITS, fleet_process, listed, retain, site
from tests.support.http import fetch

GATEWAYS, ASSETS_EACH = 500, 20
EXPECTED = {"none": 8000, "plan": 2000}
PATIENCE_S, SETTLE_S, REPEATS = 600, 3, 5


def plant():
    return [m for number in range(GATEWAYS) for m in site(f"site-{number:03}", ASSETS_EACH)]


def plain_subscriber_gets(port):
    with Subscriber(port) as plain:
        time.sleep(SETTLE_S)
        return len(plain.messages)


def seconds_until(url, urgencies):
    start_s = time.monotonic()
    while (found := Counter(asset["urgency"] for asset in listed(url))) != urgencies:
        assert time.monotonic() - start_s < PATIENCE_S, found
        time.sleep(1)
    return time.monotonic() - start_s


def cpu_s(pid):
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def load_time(load, url, pid):
    """The median and the longest. Each load comes in a new second, so that nothing is cached."""
    times_s, worked_s = [], []
    for _ in range(REPEATS):
        time.sleep(1.1)
        start_s, before_s = time.monotonic(), cpu_s(pid)
        load(url)
        worked_s.append(cpu_s(pid) - before_s)
        times_s.append(time.monotonic() - start_s)
    usual_s, usual_cpu_s = statistics.median(times_s), statistics.median(worked_s)
    return f"{usual_s:.2f} s, at most {max(times_s):.2f} s; {usual_cpu_s:.2f} s of the server's CPU"


def main():
    print_header("what", "measured")
    with tempfile.TemporaryDirectory() as scratch, Broker(Path(scratch), DEFAULT_LIMITS) as broker:
        retain(broker.port, messages := plant())
        got = plain_subscriber_gets(broker.port)
        print_row("retained messages that a plain subscriber gets", f"{got:,} of {len(messages):,}")
        with fleet_process(Path(scratch), broker.port) as fleet:
            print_row("complete after a late start", f"{seconds_until(fleet.url, EXPECTED):.0f} s")
            broker.stop()
            seconds_until(fleet.url, {"check": EXPECTED["none"], "plan": EXPECTED["plan"]})
            broker.start()
            # Other messages than before, so that what the page remembers does not pass.
            renamed = [(t.replace("/pump-", "/fan-"), payload) for t, payload in plant()]
            retain(broker.port, renamed)
            again_s = seconds_until(fleet.url, EXPECTED)
            assert all(asset["asset"].startswith("fan-") for asset in listed(fleet.url))
            print_row(
                "complete after a broker restart that changed every asset", f"{again_s:.0f} s"
            )
            for path in ("", "?q=site-49+replace", "api/assets", "due.csv"):
                print_row(f"`/{path}`", load_time(fetch, fleet.url + path, fleet.pid))
            with chromium() as browser:
                page = browser.new_page(viewport=DESKTOP)
                print_row("`/` in Chromium", load_time(page.goto, fleet.url, fleet.pid))
            memory = Path(f"/proc/{fleet.pid}/status").read_text().partition("VmHWM:")[2]
            print_row("peak memory", f"{int(memory.split()[0]) * 1024 / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
