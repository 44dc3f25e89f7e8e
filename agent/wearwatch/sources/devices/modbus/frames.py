"""Requests into frames, and a stream of bytes back into answers.

pymodbus codes the frames. Its clients are not used: they drop a late answer unseen or take it for
the next one, and lose an answer that follows noise or an echo.
"""

from collections.abc import Iterator
from typing import NamedTuple

from wearwatch.sources.devices.modbus.registers import Block, Table

FUNCTION_CODES: dict[Table, int] = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
EXCEPTION_BIT = 0x80
LONGEST_FRAME_BYTES, SHORTEST_RTU_BYTES = 260, 5


class Frame(NamedTuple):
    device_id: int
    number: int  # that of the request on TCP; RTU has none
    body: bytes  # from the function code on

    def exception_code(self, request: Block) -> int | None:
        refusal = bytes([FUNCTION_CODES[request.table] | EXCEPTION_BIT])
        return self.body[1] if self.body[:-1] == refusal else None

    def registers(self, request: Block) -> dict[int, int] | None:
        """By address, or None where this has not the form of an answer to `request`."""
        from pymodbus.pdu import DecodePDU

        addresses, bits = range(request.start, request.end), request.table in ("coil", "discrete")
        size = (len(addresses) + 7) // 8 if bits else 2 * len(addresses)
        head = bytes([FUNCTION_CODES[request.table], size])
        if self.body[:2] != head or len(self.body) != 2 + size:
            return None
        answer = DecodePDU(is_server=False).decode(self.body)
        values = answer.bits[: len(addresses)] if bits else answer.registers
        return dict(zip(addresses, map(int, values), strict=True))


class Framing:
    """For one wire, from when it is opened."""

    def __init__(self, *, rtu: bool) -> None:
        from pymodbus.framer import FramerRTU, FramerSocket  # an extra
        from pymodbus.pdu import DecodePDU

        self.number = 0  # of the last request
        self._rtu = rtu
        self._framer = (FramerRTU if rtu else FramerSocket)(DecodePDU(is_server=False))
        self._sent = self._unread = b""

    def request(self, device_id: int, block: Block) -> bytes:
        self.number = self._framer.next_transaction_id(self.number)
        fields = block.start.to_bytes(2), (block.end - block.start).to_bytes(2)
        body = bytes([FUNCTION_CODES[block.table]]) + b"".join(fields)
        self._sent = self._framer.encode(body, device_id, self.number)
        return self._sent

    def answers(self, data: bytes) -> list[Frame]:
        """Those that `data` completes."""
        self._unread += data
        frames = list(self._rtu_answers() if self._rtu else self._tcp_answers())
        self._unread = self._unread[-LONGEST_FRAME_BYTES:]
        return frames

    def _tcp_answers(self) -> Iterator[Frame]:
        while (decoded := self._framer.decode(self._unread))[0]:
            size, device_id, number, body = decoded
            self._unread = self._unread[size:]
            if body:
                yield Frame(device_id, number, body)

    def _rtu_answers(self) -> Iterator[Frame]:
        """Whatever has a right CRC, between noise and the echoes that two-wire adapters give."""
        start = 0
        while len(rest := self._unread[start:]) >= SHORTEST_RTU_BYTES:
            if self._sent.startswith(rest[: len(self._sent)]):
                if len(rest) < len(self._sent):
                    return  # the start of an echo can pass for an answer, CRC and all
                self._unread, start = rest[len(self._sent) :], 0
                continue
            size = SHORTEST_RTU_BYTES + (0 if rest[1] & EXCEPTION_BIT else rest[2])
            body = rest[1 : size - 2]
            is_read = rest[1] & ~EXCEPTION_BIT in FUNCTION_CODES.values()
            if is_read and self._framer.encode(body, rest[0], 0) == rest[:size]:
                self._unread, start = rest[size:], 0
                yield Frame(rest[0], 0, body)
            else:
                start += 1
