"""The `sparkplug` key of the config. It needs no protobuf."""

from wearwatch.core.errors import SettingError, import_extra
from wearwatch.core.settings import Settings
from wearwatch.mqtt.settings import BrokerSettings


class SparkplugSettings(Settings, frozen=True, kw_only=True):
    group: str  # the group id; the edge node's id is the gateway's name
    primary_host: str | None = None  # publish only while this host application is online
    broker: BrokerSettings | None = None  # by default the gateway's own

    def __post_init__(self) -> None:
        if self.group == "STATE":
            raise SettingError("Sparkplug keeps that name for its hosts. Choose another", "group")


def require_protobuf() -> None:
    import_extra("google.protobuf", "sparkplug")
