"""Rebuilds the pictures in docs/images from real daemons on simulated machines.

python -m benchmarks.screenshots
"""

import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import yaml

from tests.support.broker import Broker, Subscriber
from tests.support.browser import chromium
from tests.support.fleet_plant import fleet_process, listed
from tests.support.processes import WEARWATCH, free_port, wait_until, wearwatch
from wearwatch.core.quantities import format_time, parse_duration

IMAGES = Path(__file__).parents[1] / "docs" / "images"
WIDTH_PX = 1100
GATEWAYS = yaml.safe_load(Path(__file__).with_name("screenshots.yaml").read_text("utf-8"))
SHOWN, OFFLINE = "plant-a", "quarry"


def end_now(source):
    """Date the simulated life so that its last window is the present."""
    lived_s = (source["windows"] - 1) * parse_duration(source["interval"])
    source["start"] = format_time(time.time() - lived_s)


def start_gateway(stack, folder, name, broker_port):
    """Gives the address of its page, once its machines have run to their last window."""
    port, assets = free_port(), GATEWAYS[name]
    for settings in assets.values():
        end_now(settings["sources"][0])
    config = folder / f"{name}.yaml"
    sections = {"mqtt": {"port": broker_port}, "web": {"port": port}, "assets": assets}
    config.write_text(yaml.safe_dump({"gateway": name, "state_dir": name, **sections}))
    wearwatch("check", config)  # or a mistake in it would be a long wait
    if name == OFFLINE:
        wearwatch("run", config, "--until-done")
        return None
    with Subscriber(broker_port, f"wearwatch/{name}/+/health") as heard:
        daemon = stack.enter_context(subprocess.Popen([WEARWATCH, "run", config]))
        stack.callback(daemon.terminate)
        for asset, settings in assets.items():
            last = settings["sources"][0]["windows"]
            heard.wait_for(f"/{asset}/health", lambda h, last=last: h["window"] == last, 600)
    return f"http://localhost:{port}/"


def shoot(page, name, first, last):
    """From the top of one element to the bottom of another."""
    top, bottom = (element.bounding_box() for element in (first, last))
    y = max(top["y"] - 12, 0)
    clip = {"x": 0, "y": y, "width": WIDTH_PX, "height": bottom["y"] + bottom["height"] + 8 - y}
    page.screenshot(path=IMAGES / f"{name}.png", clip=clip, full_page=True)
    print(IMAGES / f"{name}.png")


def main():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Broker(folder))
        urls = {name: start_gateway(stack, folder, name, broker.port) for name in GATEWAYS}
        fleet = stack.enter_context(fleet_process(folder, broker.port))
        total = sum(map(len, GATEWAYS.values()))
        wait_until(lambda: len(listed(fleet.url)) == total, "the fleet's assets")
        page = stack.enter_context(chromium()).new_page(viewport={"width": WIDTH_PX, "height": 800})
        header, cards = page.locator("header"), page.locator("article")

        page.goto(urls[SHOWN])
        shoot(page, "overview", header, cards.last)
        page.goto(urls[SHOWN] + "asset?name=pump-1")
        shoot(page, "asset", header, page.locator("figure").first)
        waterfall = page.locator("figure", has_text="Waterfall").first
        shoot(page, "spectra", page.get_by_text("Vibration through this life"), waterfall)
        page.goto(urls[SHOWN] + "asset?name=conveyor")
        shoot(page, "expected", page.locator("#trends"), page.locator("#trends + div figure").first)
        page.goto(fleet.url)
        page.locator(".banner").wait_for(state="detached")
        shoot(page, "fleet", header, cards.nth(1))


if __name__ == "__main__":
    main()
