"""Reads a config file into everything that the gateway needs to run."""

import logging
import os
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from wearwatch.config.asset import AssetConfig
from wearwatch.config.convert import convert_document
from wearwatch.config.document import Document
from wearwatch.config.settings import GatewaySettings
from wearwatch.config.unwatched import why_unwatched
from wearwatch.core.errors import SettingError, below
from wearwatch.mqtt.settings import MqttSettings
from wearwatch.sources.base import Source
from wearwatch.sparkplug.settings import SparkplugSettings, require_protobuf
from wearwatch.store.captures import CaptureSettings
from wearwatch.store.database import StorageSettings
from wearwatch.web.settings import WebSettings

log = logging.getLogger(__name__)

INSTALLED_CONFIG, INSTALLED_STATE = Path("/etc/wearwatch"), Path("/var/lib/wearwatch")


@dataclass(frozen=True, slots=True, kw_only=True)
class Config:
    path: Path
    gateway: str
    state_dir: Path
    mqtt: MqttSettings
    web: WebSettings | None
    storage: StorageSettings
    captures: CaptureSettings
    assets: dict[str, AssetConfig]
    sparkplug: SparkplugSettings | None = None
    unwatched: tuple[str, ...] = ()  # for each asset that nothing judges: where, why, and the fix


def load_config(
    path: Path, *, check_sources: bool = False, check_followed: bool = True, warn: bool = True
) -> Config:
    """Raises InputError with the file and line. `check_sources` also looks at recordings.

    Without `check_followed`, what a logger wrote is left to fail as its own asset's sensor fault.
    A config that is about to be used, so with `check_sources`, may `warn` of unwatched assets.
    """
    document = Document(path)
    settings = convert_document(document, GatewaySettings)
    assets = {}
    try:
        if check_sources and settings.sparkplug:
            with below("sparkplug"):
                require_protobuf()
        for name, asset in settings.assets.items():
            with below("assets", name):
                for position, source in enumerate(asset.sources):
                    _inherit_broker(source, settings.mqtt)
                    followed = source.endless and source.as_recording() is not None
                    if check_sources and (check_followed or not followed):
                        with below("sources", position):
                            source.check()
                assets[name] = AssetConfig(name, asset)
    except SettingError as error:
        raise document.error(error.keys, str(error)) from None
    # No error here, since earlier releases ran such a config.
    unwatched = tuple(
        str(document.error(("assets", name), why))
        for name, each in assets.items()
        if (why := why_unwatched(each.plan))
    )
    for problem in unwatched if check_sources and warn else ():
        log.warning("%s", problem)
    return Config(
        path=path,
        gateway=settings.gateway or socket.gethostname(),
        state_dir=settings.state_dir or _default_state_dir(path.absolute().parent),
        mqtt=settings.mqtt,
        web=settings.web,
        storage=settings.storage,
        captures=settings.captures,
        assets=assets,
        sparkplug=settings.sparkplug,
        unwatched=unwatched,
    )


def _default_state_dir(config_folder: Path) -> Path:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.split(":")[0])
    # Commands at the prompt must find the state of the installed service.
    return INSTALLED_STATE if config_folder == INSTALLED_CONFIG else config_folder / "state"


def _inherit_broker(source: Source[Any], broker: MqttSettings) -> None:
    """A source with a `broker` key that is left out listens on the gateway's own."""
    if "broker" in source.settings.__struct_fields__ and source.settings.broker is None:
        source.settings = replace(source.settings, broker=broker)
