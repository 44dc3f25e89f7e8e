"""Reads a config file into everything that the gateway needs to run."""

import logging
import os
import socket
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from wearwatch.config.asset import AssetConfig
from wearwatch.config.convert import convert_document
from wearwatch.config.document import Document
from wearwatch.config.long_text import shorten_free_text
from wearwatch.config.repairs import load_repairs
from wearwatch.config.settings import GatewaySettings
from wearwatch.config.unwatched import why_unwatched
from wearwatch.mqtt.settings import MqttSettings
from wearwatch.sources.base import Source
from wearwatch.sparkplug.settings import SparkplugSettings, require_protobuf
from wearwatch.store.captures import CaptureSettings
from wearwatch.store.database import StorageSettings
from wearwatch.web.settings import WebSettings

log = logging.getLogger(__name__)

INSTALLED_CONFIG, INSTALLED_STATE = Path("/etc/wearwatch"), Path("/var/lib/wearwatch")


class Fault(NamedTuple):
    """Something that one asset lacks, outside the config file."""

    problem: str  # where, why, and the fix
    attempt: Callable[[], object]  # raises for as long as it lasts


@dataclass(frozen=True, slots=True, kw_only=True)
class Config:
    document: Document
    gateway: str
    state_dir: Path
    mqtt: MqttSettings
    web: WebSettings | None
    storage: StorageSettings
    captures: CaptureSettings
    assets: dict[str, AssetConfig]
    formerly: dict[str, str]  # by asset, its old name
    sparkplug: SparkplugSettings | None = None
    unwatched: tuple[str, ...] = ()  # for each asset that nothing judges: where, why, and the fix
    # These two come from `load_tolerantly`. An asset that cannot be set up is not in `assets`.
    faults: dict[str, Fault] = field(default_factory=dict)
    whole_assets: bool = False

    @property
    def path(self) -> Path:
        return self.document.path

    @property
    def asset_names(self) -> Collection[str]:
        """Also of those that cannot be set up."""
        return (self.assets | self.faults).keys()

    def warn_of_unwatched(self) -> None:
        for problem in self.unwatched:
            log.warning("%s", problem)


def load_config(path: Path, *, check_sources: bool = False, warn: bool = True) -> Config:
    """Raises InputError with the file and line. `check_sources` also looks at recordings.

    A config that is about to be used, so with `check_sources`, may `warn` of unwatched assets.
    """
    document = Document(path)
    settings = read_settings(document)
    if check_sources and settings.sparkplug:
        with document.placing("sparkplug"):
            require_protobuf()
    assets = {}
    for name, asset in settings.assets.items():
        for position, source in enumerate(asset.sources if check_sources else ()):
            with document.placing("assets", name, "sources", position):
                source.check()
        with document.placing("assets", name):
            assets[name] = AssetConfig(name, asset)
        load_repairs(document, assets[name], settings.assets)
    config = assemble(document, settings, assets)
    if check_sources and warn:
        config.warn_of_unwatched()
    return config


def read_settings(document: Document, *, tolerant: bool = False) -> GatewaySettings:
    shorten_free_text(document)
    settings = convert_document(document, GatewaySettings, tolerant=tolerant)
    for asset in settings.assets.values():
        for source in asset.sources:
            _inherit_broker(source, settings.mqtt)
    return settings


def assemble(
    document: Document, settings: GatewaySettings, assets: dict[str, AssetConfig]
) -> Config:
    return Config(
        document=document,
        gateway=settings.gateway or socket.gethostname(),
        state_dir=settings.state_dir or _default_state_dir(document.path.absolute().parent),
        mqtt=settings.mqtt,
        web=settings.web,
        storage=settings.storage,
        captures=settings.captures,
        assets=assets,
        formerly={name: each.formerly for name, each in settings.assets.items() if each.formerly},
        sparkplug=settings.sparkplug,
        # No error here, since earlier releases ran such a config.
        unwatched=tuple(
            str(document.error(("assets", name), why))
            for name, each in assets.items()
            if (why := why_unwatched(each.plan))
        ),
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
