"""Finds a source by its `type`. Only the sources that a config uses are imported."""

import pkgutil
from typing import Any

from wearwatch.core.errors import InputError, suggest
from wearwatch.sources.base import Source

ENTRY_POINT_GROUP = "wearwatch.sources"
BUILT_IN = {
    "files": "wearwatch.sources.recordings.files:FilesSource",
    "table": "wearwatch.sources.recordings.table:TableSource",
    "simulator": "wearwatch.sources.simulated.source:SimulatorSource",
    "adxl345": "wearwatch.sources.devices.adxl345.source:Adxl345Source",
    "iio": "wearwatch.sources.devices.iio.source:IioSource",
    "alsa": "wearwatch.sources.devices.alsa.source:AlsaSource",
    "onewire": "wearwatch.sources.devices.onewire.source:OneWireSource",
    "hwmon": "wearwatch.sources.devices.hwmon.source:HwmonSource",
    "modbus": "wearwatch.sources.devices.modbus.source:ModbusSource",
    "mqtt": "wearwatch.sources.devices.mqtt.source:MqttSource",
    "opcua": "wearwatch.sources.devices.opcua.source:OpcUaSource",
}


def source_class(name: str) -> type[Source[Any]]:
    found = pkgutil.resolve_name(BUILT_IN[name]) if name in BUILT_IN else _plugin(name)
    if not (isinstance(found, type) and issubclass(found, Source)):
        raise InputError(f"the source '{name}' is not a subclass of wearwatch.api.Source")
    return found


def _plugin(name: str) -> object:
    from importlib.metadata import entry_points  # slow to import, and seldom needed

    plugins = entry_points(group=ENTRY_POINT_GROUP)
    if name not in plugins.names:
        valid = [*BUILT_IN, *sorted(plugins.names)]
        raise InputError(f"there is no source type '{name}'. {suggest(name, valid)}")
    try:
        return plugins[name].load()
    except Exception as error:
        raise InputError(
            f"the source '{name}' ({plugins[name].value}) failed to load: {error!r}. "
            "Reinstall its package"
        ) from None
