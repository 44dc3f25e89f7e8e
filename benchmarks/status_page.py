"""What the status page costs: time per page, memory, and delay to the windows.

python -m benchmarks.status_page
"""

import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from tests.support.broker import Broker, Subscriber
from tests.support.http import fetch
from tests.support.plant import FakeDaemon, Plant, action, alarm, rul, worn_bearing, write_config
from tests.support.processes import WEARWATCH, free_port, wait_until, wearwatch
from wearwatch.web.server import WebServer
from wearwatch.web.settings import WebSettings

MINUTES_IN_A_DAY, MINUTES_IN_A_YEAR = 1440, 525_600
PACE_S, WATCH_S, HISTORY_WINDOWS = 0.25, 30, 700
STALLED_CLIENTS, SETTLING_WINDOWS = 30, 8
ROUTES = ("", "asset?name=pump", "status.json", "metrics")


class TimedSubscriber(Subscriber):
    def _collect(self, _client, _data, _message):
        self.messages.append(time.monotonic())


def page_costs(folder):
    plant = Plant(folder / "stored")
    with closing(plant.store):
        events = alarm(), action()
        plant.add("day", "degrading", *events, left=rul(1e6), windows=MINUTES_IN_A_DAY)
        plant.add("year", "degrading", *events, left=rul(1e6), windows=MINUTES_IN_A_YEAR)
        for number in range(98):
            plant.add(f"pump-{number}", "degrading", *events, left=rul(1e6))
    server = WebServer(WebSettings(port=0), plant.state_dir, FakeDaemon())
    server.start()
    print("route (100 assets)      CPU ms   kB sent")
    for route in ("?", "metrics?", "asset?name=day", "asset?name=year"):
        costs_s = []
        for attempt in range(9):  # a new address each time, to miss the cache
            start_s = time.process_time()
            body = fetch(f"{server.url}{route}&{attempt}", Accept_Encoding="gzip").body
            costs_s.append(time.process_time() - start_s)
        print(f"/{route.rstrip('?'):<20}{1000 * np.median(costs_s):9.0f}{len(body) / 1000:10.0f}")
    server.stop()


def watch_daemon(folder, *, web):
    """The daemon's peak memory in MB, and the gaps between its windows in seconds."""
    folder.mkdir()
    port = free_port()
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder))
        sections = {"mqtt": {"port": broker.port}} | ({"web": {"port": port}} if web else {})
        config = write_config(folder, {"pump": worn_bearing(windows=HISTORY_WINDOWS)}, **sections)
        wearwatch("run", config, "--until-done")  # so that the charts are full
        longer = worn_bearing(windows=2 * HISTORY_WINDOWS, pace=PACE_S)
        write_config(folder, {"pump": longer}, **sections)
        heard = stack.enter_context(TimedSubscriber(broker.port, "wearwatch/+/pump/features"))
        daemon = subprocess.Popen([WEARWATCH, "run", config])
        stack.enter_context(daemon)
        stack.callback(daemon.terminate)
        wait_until(lambda: len(heard.messages) > SETTLING_WINDOWS, "the daemon to start")
        for number in range(STALLED_CLIENTS if web else 0):
            client = stack.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.connect(("127.0.0.1", port))
            request = b"GET /asset?name=pump HTTP/1.1\r\nHost: localhost\r\n\r\n"
            client.sendall(request if number % 2 else request[:20])
        for _ in range(WATCH_S // 2):
            for route in ROUTES if web else ():
                assert fetch(f"http://localhost:{port}/{route}").status == 200
            time.sleep(2)
        status = Path(f"/proc/{daemon.pid}/status").read_text()
        peak_mb = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
        return peak_mb, np.diff(heard.messages[SETTLING_WINDOWS:])


def main():
    with tempfile.TemporaryDirectory() as scratch:
        page_costs(Path(scratch))
        print(f"\na window every {1000 * PACE_S:.0f} ms   peak MB   gap ms: median, 95%, longest")
        for name, web in (("without web", False), ("with web and clients", True)):
            peak_mb, gaps_s = watch_daemon(Path(scratch, name), web=web)
            gaps = ", ".join(f"{1000 * gap:.0f}" for gap in np.percentile(gaps_s, [50, 95, 100]))
            print(f"{name:<22}{peak_mb:8.1f}   {gaps}")


if __name__ == "__main__":
    main()
