"""DS18B20 and related 1-Wire thermometers, through the kernel's w1_therm driver."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from threading import Event

from msgspec import field

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, SourceError
from wearwatch.core.settings import Duration
from wearwatch.core.window import Signal
from wearwatch.sources.base import PolledSettings, PolledSource, Reader
from wearwatch.sources.devices.access import ATTEMPTS
from wearwatch.sources.devices.readings import BadReading, read_each, require_units
from wearwatch.sources.devices.sysfs import measure

THERMOMETER_ID = re.compile(r"(10|22|28|3b|42)-[0-9a-f]{12}")
LOWEST_C, HIGHEST_C, POWER_ON_C = -55.0, 125.0, 85.0
# Byte 6 of a DS18B20's scratchpad after it has really measured 85 °C; at power-on it is 0x0C.
MEASURED_85_BYTE = 0x10
WIRING = "Check the probe's wiring, and the 4.7 kΩ resistor from its data line to 3.3 V"

_REPORT = re.compile(r"((?:[0-9a-f]{2} ){9}): crc=[0-9a-f]{2} (YES|NO)\n.*t=(-?\d+)")


class OneWireChannel(Channel, frozen=True, kw_only=True):
    id: str | None = None  # such as 28-0316a2797a3b; not needed for the only probe on the bus

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.id is not None and not THERMOMETER_ID.fullmatch(self.id.lower()):
            raise SettingError(
                f"'{self.id}' is not a thermometer's id. Copy one such as 28-0316a2797a3b "
                "from /sys/bus/w1/devices",
                "id",
            )


class OneWireSettings(PolledSettings, frozen=True, kw_only=True):
    channels: Mapping[str, OneWireChannel]
    timeout_s: Duration = field(default=10.0, name="timeout")  # for one probe's answer
    root: Path = Path("/")  # the folder that holds sys/

    def __post_init__(self) -> None:
        require_units(self.channels, lambda _: "°C")
        for name, channel in self.channels.items():
            if channel.id is None and len(self.channels) > 1:
                raise SettingError(
                    "with several probes, give each its `id` from /sys/bus/w1/devices",
                    "channels",
                    name,
                )


class OneWireSource(PolledSource[OneWireSettings]):
    settings_type = OneWireSettings

    @contextmanager
    def connect(self, stop: Event) -> Iterator[Reader]:
        yield lambda: read_each(self.settings.channels, partial(self._read, stop=stop))

    def _read(self, channel: OneWireChannel, stop: Event) -> Signal:
        report = self._probe(channel) / "w1_slave"

        def convert() -> Signal:
            return Signal.reading(celsius(measure(report, self.settings.timeout_s, stop)), "°C")

        for _ in range(ATTEMPTS - 1):
            with suppress(BadReading):  # each read starts a new conversion
                return convert()
        return convert()

    def _probe(self, channel: OneWireChannel) -> Path:
        bus = self.settings.root / "sys/bus/w1/devices"
        if not bus.is_dir():
            raise SourceError(
                f"1-Wire is off: there is no {bus}. "
                "Add dtoverlay=w1-gpio to /boot/firmware/config.txt, and reboot"
            )
        present = sorted(path.name for path in bus.iterdir() if THERMOMETER_ID.fullmatch(path.name))
        if channel.id is None and len(present) > 1:
            raise SourceError(f"there are several probes. Set `id` to one of {', '.join(present)}")
        if not present:
            raise SourceError(f"no thermometer answers on the 1-Wire bus. {WIRING}")
        wanted = (channel.id or present[0]).lower()
        if wanted not in present:
            raise SourceError(f"{wanted} is not on the bus, only {', '.join(present)}. {WIRING}")
        return bus / wanted


def celsius(report: str) -> float:
    """The temperature in the text of `w1_slave`. Raises BadReading for what only looks like one."""
    parts = _REPORT.fullmatch(report)
    if parts is None:
        raise BadReading(f"the probe gave no reading. {WIRING}")
    scratchpad, temperature_c = bytes.fromhex(parts[1]), float(parts[3]) / 1000
    if parts[2] == "NO":
        raise BadReading(f"the probe's answer failed its CRC check. {WIRING}")
    if not any(scratchpad):  # nine zeros have a correct CRC
        raise BadReading(f"the probe's data line is stuck low. {WIRING}")
    if temperature_c == POWER_ON_C and scratchpad[6] != MEASURED_85_BYTE:
        raise BadReading("85 °C is the probe's power-on value. Check its 3.3 V supply")
    if not LOWEST_C <= temperature_c <= HIGHEST_C:
        raise BadReading(
            f"{temperature_c:.1f} °C is beyond what the probe can measure. Check its 3.3 V supply"
        )
    return temperature_c
