"""The fleet's config: where the broker is, and where to serve the page."""

from pathlib import Path

from msgspec import field

from wearwatch.config.convert import convert_document
from wearwatch.config.document import Document
from wearwatch.core.settings import Settings
from wearwatch.mqtt.settings import BrokerSettings
from wearwatch.web.settings import WebSettings


class FleetConfig(Settings, frozen=True, kw_only=True):
    mqtt: BrokerSettings = field(default_factory=BrokerSettings)
    web: WebSettings = field(default_factory=WebSettings)


def load_fleet_config(path: Path) -> FleetConfig:
    """Raises InputError with the file and line."""
    document = Document(path)
    if isinstance(document.root.value, dict) and "assets" in document.root.value:
        advice = "this is a gateway's config. Give `fleet` a file with only `mqtt` and `web`"
        raise document.error(("assets",), advice)
    return convert_document(document, FleetConfig)
