"""`wearwatch demo`: simulated machines from new to worn out, as a subscriber sees them."""

import contextlib
import logging
import os
import sys
import tempfile
import time
import webbrowser
from collections.abc import Callable
from pathlib import Path

import click

from wearwatch.cli.run import obey_signals
from wearwatch.config.load import load_config
from wearwatch.daemon.gateway import Gateway
from wearwatch.demo.fleet import demo_fleet
from wearwatch.demo.narrator import Narrator
from wearwatch.demo.plant import write_plant
from wearwatch.messages.topics import ROOT
from wearwatch.mqtt.connection import Connection
from wearwatch.mqtt.embedded import embedded_broker

SUBSCRIBER_WAIT_S = 20.0


@click.command()
@click.option("--no-wait", is_flag=True, help="Run at full speed, and exit at the end.")
@click.option("--no-browser", is_flag=True, help="Do not open the status page.")
@click.option("--fleet", is_flag=True, help="Run two more gateways, and show all on one page.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    help="The page's port; by default a free one.",
)
def demo(no_wait: bool, no_browser: bool, fleet: bool, port: int) -> None:
    """Wear out three bearings and a PV module in a minute, through an embedded broker."""
    logging.getLogger("wearwatch").setLevel(logging.WARNING)
    attended = sys.stdout.isatty() and not no_wait
    with contextlib.ExitStack() as stack:
        broker_port = stack.enter_context(embedded_broker())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wearwatch-demo-")))
        config = load_config(write_plant(folder, broker_port, port, paced=not no_wait))
        narrator = Narrator()
        subscriber = Connection(config.mqtt, [f"{ROOT}/{config.gateway}/#"], narrator.hear)
        subscriber.start()
        stack.callback(subscriber.stop, 1.0)
        _wait_for(lambda: subscriber.connected)

        gateway = Gateway(config)
        obey_signals(gateway)
        stack.enter_context(gateway)
        url = gateway.web.url if gateway.web else ""
        click.echo(f"Status page: {url}")
        if fleet:
            url = stack.enter_context(demo_fleet(folder, broker_port, paced=not no_wait))
            click.echo(f"Fleet page:  {url}")
        click.echo(f"Broker:      mosquitto_sub -h 127.0.0.1 -p {broker_port} -t '{ROOT}/#' -v\n")
        if attended and not no_browser and _has_desktop():
            webbrowser.open(url)
        gateway.run(until_done=True)
        if gateway.stopping:
            return
        _wait_for(lambda: narrator.latest_window == gateway.windows_taken())
        click.echo("\nThe machines are worn out. `wearwatch init` writes a config for your own.")
        if attended:
            click.echo(f"The page stays up at {url} until you press Ctrl-C.")
            gateway.run()


def _wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + SUBSCRIBER_WAIT_S
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform == "darwin" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
