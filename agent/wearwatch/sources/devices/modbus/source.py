"""Transmitters, meters and inverters on Modbus TCP or RTU.

The link is opened for each poll. That leaves no idle connection to go stale, and lets several
assets, or `check --probe` beside the daemon, take turns on one serial port.
"""

import errno
import logging
import socket
import termios
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta, field

from wearwatch.core.errors import SettingError, SourceError, import_extra
from wearwatch.core.settings import Count, Duration
from wearwatch.core.window import Signal, Window
from wearwatch.sources.base import PolledSettings, PolledSource, Reader
from wearwatch.sources.devices.access import ATTEMPTS, STOPPING, turn_on
from wearwatch.sources.devices.modbus.registers import Block, ModbusChannel, requests_for
from wearwatch.sources.devices.readings import read_each

if TYPE_CHECKING:
    from pymodbus.client import ModbusBaseSyncClient

Answer = dict[int, int] | SourceError  # registers by address, or the device's refusal

# Exception codes that concern one request. The others concern the device, and may pass.
REFUSALS = {
    1: "it has no such table. Check `table`",
    2: "it has no such address. Addresses start at 0: a manual's 40001 or 30001 is often 0",
    3: "it does not accept the request. Check `address` and `type`",
}
TROUBLES = {
    4: "it reports a failure of its own. See its display or manual",
    6: "it is busy. Lengthen `interval`",
    10: "the Modbus gateway has no path to it. Check `device_id`",
    11: "it does not answer the Modbus gateway. Check `device_id`, and its wiring",
}
PORT_PROBLEMS = {
    errno.ENOENT: "it does not exist. Plug the adapter in, and see /dev/serial/by-id",
    errno.EACCES: "this user may not use it. Add the user to the group `dialout`",
    errno.EAGAIN: "another program is using it. Stop that program",
}
RETRY_S = 0.3


class ModbusSettings(PolledSettings, frozen=True, kw_only=True):
    channels: Mapping[str, ModbusChannel]
    host: str | None = None  # for Modbus TCP
    port: Annotated[int, Meta(ge=1, le=65535)] = 502  # for Modbus TCP
    serial: Path | None = None  # for Modbus RTU, such as /dev/ttyUSB0
    baud: Count = 9600  # for Modbus RTU, as are the next two
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Annotated[int, Meta(ge=1, le=2)] = 1
    device_id: Annotated[int, Meta(ge=0, le=255)] = 1  # also called unit id or slave address
    sunspec: bool = False  # whether values such as 0x8000 mean "not implemented"
    timeout_s: Duration = field(default=2.0, name="timeout")  # for each answer

    def __post_init__(self) -> None:
        if bool(self.host) == bool(self.serial):
            raise SettingError("give either `host`, for Modbus TCP, or `serial`, for Modbus RTU")
        if self.serial and self.device_id == 0:
            raise SettingError("no device answers 0, the broadcast. Give its own id", "device_id")


class ModbusSource(PolledSource[ModbusSettings]):
    settings_type = ModbusSettings

    def __init__(self, settings: ModbusSettings) -> None:
        super().__init__(settings)
        self._requests = requests_for(settings.channels.values())
        link = settings.serial or f"{settings.host}:{settings.port}"
        self._name = f"Modbus device {settings.device_id} at {link}"

    def check(self) -> None:
        import_extra("pymodbus", "modbus")
        if self.settings.serial:
            import_extra("serial", "modbus")

    @contextmanager
    def connect(self, stop: Event) -> Iterator[Reader]:
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat each error
        yield partial(self._window, stop)

    def _window(self, stop: Event) -> Window:
        answers = self._poll_patiently(stop)

        def read(channel: ModbusChannel) -> Signal:
            registers: dict[int, int] = {}
            for block in channel.blocks:
                if isinstance(answer := answers[self._requests[block]], SourceError):
                    raise answer
                registers |= answer
            return Signal.reading(channel.value(registers, self.settings.sunspec))

        return read_each(self.settings.channels, read)

    def _poll_patiently(self, stop: Event) -> dict[Block, Answer]:
        for _ in range(ATTEMPTS - 1):
            try:
                return self._poll(stop)
            except SourceError:
                # RTU answers are not numbered: let a late one pass, or it is taken for the next.
                if stop.wait(self.settings.timeout_s if self.settings.serial else RETRY_S):
                    raise SourceError(STOPPING) from None
        return self._poll(stop)

    def _poll(self, stop: Event) -> dict[Block, Answer]:
        answers: dict[Block, Answer] = {}
        port = self.settings.serial
        with self._serial_client(port, stop) if port else closing(self._tcp_client()) as client:
            for request in dict.fromkeys(self._requests.values()):
                if stop.is_set():
                    raise SourceError(STOPPING)
                answers[request] = self._ask(client, request)
        return answers

    def _ask(self, client: "ModbusBaseSyncClient", request: Block) -> Answer:
        from pymodbus import ModbusException

        function_code, ask = {
            "coil": (1, client.read_coils),
            "discrete": (2, client.read_discrete_inputs),
            "holding": (3, client.read_holding_registers),
            "input": (4, client.read_input_registers),
        }[request.table]
        addresses = range(request.start, request.end)
        try:
            response = ask(request.start, count=len(addresses), device_id=self.settings.device_id)
        except (ModbusException, OSError):
            serial_keys = ", `baud`, `parity`, the A and B wires" if self.settings.serial else ""
            raise SourceError(
                f"{self._name} does not answer. Check `device_id`{serial_keys} and its power"
            ) from None
        if response.isError():
            if (code := response.exception_code) not in REFUSALS:
                raise SourceError(f"{self._name}: {TROUBLES.get(code, f'exception code {code}')}")
            what = f"{request.table} {request.start} to {request.end - 1}"
            return SourceError(f"{self._name} refuses {what}: {REFUSALS[code]}")
        values = response.registers or [int(bit) for bit in response.bits[: len(addresses)]]
        if (response.function_code, len(values)) != (function_code, len(addresses)):
            raise SourceError(
                f"{self._name} answered another request. Lengthen `timeout`, "
                "and check that no other master or device with this id is on the bus"
            )
        return dict(zip(addresses, values, strict=True))

    # pymodbus would open the socket or port itself, but does not tell why that failed.

    def _tcp_client(self) -> "ModbusBaseSyncClient":
        from pymodbus.client import ModbusTcpClient

        host, port, timeout_s = str(self.settings.host), self.settings.port, self.settings.timeout_s
        client = ModbusTcpClient(host, port=port, timeout=timeout_s, retries=0)
        try:
            client.socket = socket.create_connection((host, port), timeout_s)
        except (OSError, UnicodeError) as error:
            raise SourceError(
                f"cannot connect to {host}:{port}: {getattr(error, 'strerror', None) or error}. "
                "Check `host` and `port`, the network, and that the device has Modbus TCP on"
            ) from None
        return client

    @contextmanager
    def _serial_client(self, port: Path, stop: Event) -> Iterator["ModbusBaseSyncClient"]:
        from pymodbus.client import ModbusSerialClient
        from serial import Serial

        settings, timeout_s = self.settings, self.settings.timeout_s
        client = ModbusSerialClient(str(port), baudrate=settings.baud, timeout=timeout_s, retries=0)
        with turn_on(str(port.resolve()), stop), closing(client):
            try:
                client.socket = Serial(
                    str(port),
                    settings.baud,
                    parity=settings.parity[0].upper(),
                    stopbits=settings.stop_bits,
                    timeout=timeout_s,
                    write_timeout=timeout_s,
                    exclusive=True,
                )
            except (OSError, ValueError, termios.error) as error:
                other = f"{error}. Check `serial`, `baud` and `parity`"
                cause = PORT_PROBLEMS.get(getattr(error, "errno", 0), other)
                raise SourceError(f"cannot open {port}: {cause}") from None
            yield client
