"""The serial port or TCP connection under a Modbus line, as a stream of bytes."""

import errno
import os
import select
import socket
import termios
from typing import Protocol

from wearwatch.core.errors import SourceError
from wearwatch.sources.devices.modbus.settings import ModbusSettings

PORT_PROBLEMS = {
    errno.ENOENT: "it does not exist. Plug the adapter in, and see /dev/serial/by-id",
    errno.EACCES: "this user may not use it. Add the user to the group `dialout`",
    errno.EAGAIN: "another program is using it. Stop that program",
}
READ_BYTES = 4096
# RTU frames are 3.5 characters of 11 bits apart, and never less than 1.75 ms.
GAP_BITS, SHORTEST_GAP_S = 38.5, 0.00175


class _Port(Protocol):
    def fileno(self) -> int: ...

    def close(self) -> None: ...


class Wire:
    """Opening it raises SourceError. After that, OSError means that it is gone."""

    def __init__(self, settings: ModbusSettings) -> None:
        self.gap_s = max(GAP_BITS / settings.baud, SHORTEST_GAP_S) if settings.serial else 0.0
        self._form = _form(settings)
        self._port = _open_serial(settings) if settings.serial else _connect(settings)
        self._readable = select.poll()
        self._readable.register(self._port, select.POLLIN)

    def suits(self, settings: ModbusSettings) -> bool:
        """Devices on one line may differ in speed, parity or framing."""
        return self._form == _form(settings)

    def send(self, frame: bytes) -> None:
        if os.write(self._port.fileno(), frame) < len(frame):
            raise BlockingIOError

    def receive(self, wait_s: float) -> bytes:
        if not self._readable.poll(max(wait_s, 0.0) * 1000):
            return b""
        if not (data := os.read(self._port.fileno(), READ_BYTES)):
            raise ConnectionResetError
        return data

    def close(self) -> None:
        self._port.close()


def _form(settings: ModbusSettings) -> tuple[object, ...]:
    serial = (settings.baud, settings.parity, settings.stop_bits) if settings.serial else ()
    return settings.is_rtu, *serial


def _connect(settings: ModbusSettings) -> _Port:
    try:
        return socket.create_connection((settings.host, settings.port), settings.timeout_s)
    except (OSError, UnicodeError) as error:
        raise SourceError(
            f"cannot connect to {settings.place}: {getattr(error, 'strerror', None) or error}. "
            "Check `host` and `port`, the network, and that the device has Modbus TCP on"
        ) from None


def _open_serial(settings: ModbusSettings) -> _Port:
    from serial import Serial  # an extra, which the source has checked for

    try:
        port: _Port = Serial(
            settings.place,
            settings.baud,
            parity=settings.parity[0].upper(),
            stopbits=settings.stop_bits,
            exclusive=True,
        )
    except (OSError, ValueError, termios.error) as error:
        other = f"{error}. Check `serial`, `baud` and `parity`"
        cause = PORT_PROBLEMS.get(getattr(error, "errno", 0), other)
        raise SourceError(f"cannot open {settings.place}: {cause}") from None
    return port
