"""The top of the config file. Each stage declares the settings below it."""

from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, field

from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Settings
from wearwatch.messages.text import LONGEST_NAME as LONGEST_NAME
from wearwatch.monitor.settings import MonitorSettings
from wearwatch.mqtt.settings import MqttSettings
from wearwatch.readers.format import DETECTED, TableFormat
from wearwatch.sources.base import Source
from wearwatch.sparkplug.settings import SparkplugSettings
from wearwatch.store.captures import CaptureSettings
from wearwatch.store.database import StorageSettings
from wearwatch.web.settings import WebSettings


def check_name(name: str, *keys: str | int, also_forbidden: str = "") -> None:
    """A name becomes one level of an MQTT topic, and must stay exactly that."""
    forbidden = "/+#" + also_forbidden
    if not name.strip() or len(name) > LONGEST_NAME:
        raise SettingError(f"a name has 1 to {LONGEST_NAME} characters. Rename it", *keys)
    for character in name:
        if character in forbidden or not character.isprintable():
            raise SettingError(
                f"the name {name!r} holds {character!r}, and names go into MQTT topics and "
                f"feature names. Rename it without {' '.join(forbidden)} or control characters",
                *keys,
            )


class RepairLog(Settings, frozen=True, kw_only=True):
    path: Path  # the table of repairs
    format: TableFormat = DETECTED  # the time zone and date order are the first source's by default


class AssetSettings(MonitorSettings, frozen=True, kw_only=True):
    sources: Annotated[list[Source[Any]], Meta(min_length=1)]
    formerly: str | None = None  # its old name, whose state, history and lives it takes over
    maintenance: Path | RepairLog | None = None  # a table of past repairs, each closing a life

    def __post_init__(self) -> None:
        if self.formerly is not None:
            check_name(self.formerly[:LONGEST_NAME], "formerly")  # a set-aside name may be longer
        for key, names in (("alarms", self.alarms), ("actions", self.actions)):
            for name in names:
                check_name(name, key, name)


class GatewaySettings(Settings, frozen=True, kw_only=True):
    gateway: str | None = None  # the host name, if not given
    state_dir: Path | None = None  # systemd's state directory, or else `state`, if not given
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    sparkplug: SparkplugSettings | None = None
    web: WebSettings | None = None
    storage: StorageSettings = field(default_factory=StorageSettings)
    captures: CaptureSettings = field(default_factory=CaptureSettings)
    assets: dict[str, AssetSettings]

    def __post_init__(self) -> None:
        if self.gateway is not None:
            check_name(self.gateway, "gateway")
        if self.sparkplug:
            check_name(self.sparkplug.group, "sparkplug", "group")
            if self.sparkplug.primary_host is not None:
                check_name(self.sparkplug.primary_host, "sparkplug", "primary_host")
        if not self.assets:
            raise SettingError("there is no asset to watch. Add one", "assets")
        for name in self.assets:
            check_name(name, "assets", name)
