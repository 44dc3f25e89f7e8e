"""The demo's other gateways, and the fleet page that shows them all."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.resources import files
from pathlib import Path

import yaml

from wearwatch.config.load import load_config
from wearwatch.daemon.gateway import Gateway
from wearwatch.demo.plant import SECONDS_PER_WINDOW
from wearwatch.fleet.config import FleetConfig
from wearwatch.fleet.service import FleetService
from wearwatch.mqtt.settings import BrokerSettings
from wearwatch.web.settings import WebSettings

GOES_OFFLINE = "quarry"


@contextmanager
def demo_fleet(folder: Path, broker_port: int, *, paced: bool, port: int = 0) -> Iterator[str]:
    """Runs more gateways on the demo's broker, and gives the address of the fleet's page."""
    sites = yaml.safe_load(files(__package__).joinpath("fleet.yaml").read_text("utf-8"))
    broker = BrokerSettings(host="127.0.0.1", port=broker_port, protocol="3.1.1")
    with ExitStack() as stack:
        page = stack.enter_context(
            FleetService(FleetConfig(mqtt=broker, web=WebSettings(port=port)))
        )
        threads = stack.enter_context(ThreadPoolExecutor(len(sites)))
        for name, assets in sites.items():
            for asset in assets.values() if paced else ():
                asset["sources"][0]["pace"] = SECONDS_PER_WINDOW
            mqtt = {"host": broker.host, "port": broker.port, "protocol": broker.protocol}
            config = {"gateway": name, "state_dir": name, "mqtt": mqtt, "assets": assets}
            path = folder / f"{name}.yaml"
            path.write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")
            gateway = Gateway(load_config(path))
            stack.callback(threads.submit(_run, gateway).result)
            stack.callback(gateway.stop)
        yield page.url


def _run(gateway: Gateway) -> None:
    with gateway:
        gateway.run(until_done=gateway.config.gateway == GOES_OFFLINE)
