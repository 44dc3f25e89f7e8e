"""Modbus devices byte by byte, for the timing and the noise that a library's server never gives.

Each register holds 100 more than its address.
"""

import os
import socket
import struct
import threading
import time
import tty
from contextlib import ExitStack, suppress


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + struct.pack("<H", crc)


def answer_to(request):
    device_id, function, address, count = struct.unpack(">BBHH", request[:6])
    values = range(100 + address, 100 + address + count)
    return struct.pack(f">BBB{count}H", device_id, function, 2 * count, *values)


def _in_background(function, *arguments):
    def run():
        with suppress(OSError):  # the test is over
            function(*arguments)

    threading.Thread(target=run, daemon=True).start()


class Devices(ExitStack):
    """`delay_of(device_id, address)` is None for no answer. Requests are served in order."""

    def __init__(self, delay_of=lambda device_id, address: 0, *, ahead=lambda request: b""):
        super().__init__()
        self.delay_of, self.ahead = delay_of, ahead
        self.asked, self.connections = [], 0
        self.deaf_for_s, self.hangs_up = 0.0, False

    def on_serial(self):
        """Gives the settings that reach them, as does the next."""
        near, far = os.openpty()
        tty.setraw(far)
        self.callback(os.close, far)

        def serve():
            with os.fdopen(near, "r+b", buffering=0) as line:
                self._serve(line.read, line.write, rtu=True)

        _in_background(serve)
        return {"serial": os.ttyname(far)}

    def on_tcp(self, framing="tcp"):
        """Behind a gateway that serves one connection at a time."""
        server = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.callback(server.shutdown, socket.SHUT_RDWR)

        def serve():
            while True:
                with server.accept()[0] as connection, suppress(OSError):
                    self.connections += 1
                    self._serve(connection.recv, connection.sendall, rtu=framing == "rtu")

        _in_background(serve)
        return {"host": "127.0.0.1", "port": server.getsockname()[1], "framing": framing}

    def _serve(self, read, write, *, rtu):
        awake_at = time.monotonic() + self.deaf_for_s
        while frame := read(8 if rtu else 12):
            request = frame if rtu else frame[6:]
            self.asked.append(request[0])
            write(self.ahead(frame))
            delay_s = self.delay_of(request[0], int.from_bytes(request[2:4]))
            if delay_s is not None and time.monotonic() >= awake_at:
                time.sleep(delay_s)
                answer = answer_to(request)
                write(with_crc(answer) if rtu else frame[:4] + len(answer).to_bytes(2) + answer)
                if self.hangs_up:
                    return
