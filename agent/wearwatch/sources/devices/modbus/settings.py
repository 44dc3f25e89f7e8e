"""How a Modbus device is reached."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, field

from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Count, Duration
from wearwatch.sources.base import PolledSettings
from wearwatch.sources.devices.modbus.registers import ModbusChannel


class ModbusSettings(PolledSettings, frozen=True, kw_only=True):
    channels: Mapping[str, ModbusChannel]
    host: str | None = None  # for Modbus TCP
    port: Annotated[int, Meta(ge=1, le=65535)] = 502  # for Modbus TCP
    framing: Literal["tcp", "rtu"] | None = None  # rtu with `host`: a transparent serial server
    serial: Path | None = None  # for Modbus RTU, such as /dev/ttyUSB0
    baud: Count = 9600  # for Modbus RTU, as are the next two
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Annotated[int, Meta(ge=1, le=2)] = 1
    device_id: Annotated[int, Meta(ge=0, le=255)] = 1  # also called unit id or slave address
    sunspec: bool = False  # whether values such as 0x8000 mean "not implemented"
    timeout_s: Duration = field(default=2.0, name="timeout")  # for each answer
    # A pause after connecting, for a device that ignores early requests.
    connect_delay_s: Duration | None = field(default=None, name="connect_delay")

    def __post_init__(self) -> None:
        if bool(self.host) == bool(self.serial):
            raise SettingError("give either `host`, for Modbus TCP, or `serial`, for Modbus RTU")
        if self.serial and self.framing == "tcp":
            raise SettingError("a serial line carries RTU frames. Remove `framing`", "framing")
        if self.is_rtu and self.device_id == 0:
            raise SettingError("no device answers 0, the broadcast. Give its own id", "device_id")

    @property
    def is_rtu(self) -> bool:
        return bool(self.serial) or self.framing == "rtu"

    @property
    def place(self) -> str:
        return str(self.serial or f"{self.host}:{self.port}")
