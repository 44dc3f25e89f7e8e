"""`wearwatch fleet`: one page for every gateway on a broker."""

import logging
import signal
import time
from pathlib import Path

import click

from wearwatch.cli.arguments import config_argument
from wearwatch.daemon.systemd import Notifier
from wearwatch.fleet.config import load_fleet_config
from wearwatch.fleet.service import FleetService

log = logging.getLogger(__name__)

TURN_S = 0.2


@click.command()
@config_argument
def fleet(config_path: Path) -> None:
    """Serve one read-only page for every gateway on a broker.

    CONFIG has an `mqtt` and a `web` section, and nothing else. Nothing is stored.
    """
    stops: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, _frame: stops.append(number))
    notifier = Notifier()
    with FleetService(load_fleet_config(config_path)) as service:
        log.info("the fleet's page is at %s", service.url)
        notifier.ready()
        while not stops:
            if service.alive:
                notifier.feed_watchdog()
            time.sleep(TURN_S)
        notifier.stopping()
