"""The one owner of a serial line or TCP endpoint, whichever assets have devices on it."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Event

from wearwatch.core.errors import SourceError
from wearwatch.sources.devices.access import STOP_CHECK_S, STOPPING, turn_on
from wearwatch.sources.devices.modbus.debt import Debt
from wearwatch.sources.devices.modbus.frames import Frame, Framing
from wearwatch.sources.devices.modbus.registers import Block
from wearwatch.sources.devices.modbus.settings import ModbusSettings
from wearwatch.sources.devices.modbus.turns import Turns
from wearwatch.sources.devices.modbus.wire import Wire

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
SILENCES_TO_RECONNECT = 2  # a connection can die without a word
# An idle wire is closed, since many devices take one connection and other programs want it too.
IDLE_TCP_S, IDLE_WITH_CONNECT_DELAY_S = 2.0, 600.0

_lines: dict[str, "Line"] = {}


def line_for(settings: ModbusSettings) -> "Line":
    name = str(settings.serial.resolve()) if settings.serial else settings.place.lower()
    return _lines.setdefault(name, Line(name))


class Line:
    def __init__(self, name: str) -> None:
        self.turns = Turns()
        self._name = name
        self._open: tuple[Wire, Framing] | None = None
        self._opened_at = 0.0
        self._debts: defaultdict[int, Debt] = defaultdict(Debt)
        self._silences = 0
        self._users, self._users_lock = 0, threading.Lock()
        self._closer: threading.Timer | None = None

    @contextmanager
    def in_use(self, settings: ModbusSettings) -> Iterator[None]:
        """Keeps the wire open, so that late answers are seen and devices share a connection."""
        with self._users_lock:
            self._users += 1
            if self._closer:
                self._closer.cancel()
        try:
            yield
        finally:
            idle_s = 0.0 if settings.serial else IDLE_TCP_S
            idle_s = IDLE_WITH_CONNECT_DELAY_S if settings.connect_delay_s else idle_s
            with self._users_lock:
                self._users -= 1
                if idle_s and self._open and not self._users:
                    self._closer = threading.Timer(idle_s, self.close_if_idle)
                    self._closer.daemon = True
                    self._closer.start()
            if not idle_s:
                self.close_if_idle()

    def close_if_idle(self) -> None:
        with self._users_lock:
            if not self._users:
                self._close()

    def poll(
        self, settings: ModbusSettings, requests: Iterable[Block], stop: Event
    ) -> dict[Block, Answer]:
        """One attempt at all of a device's requests, within `in_use`. Raises SourceError."""
        answers: dict[Block, Answer] = {}
        waiting = list(requests)
        with turn_on(f"{self._name} device {settings.device_id}", stop):
            while True:
                with self.turns.turn(settings.device_id, stop), self._closed_on_error(settings):
                    while waiting and self._is_safe_to_ask(settings, waiting[0], stop):
                        request = waiting.pop(0)
                        frame = self._exchange(settings, request, stop)
                        answers[request] = _answer_in(frame, settings, request)
                if not waiting:
                    return answers
                _pause(STOP_CHECK_S, stop)  # the other devices have the line meanwhile

    def _is_safe_to_ask(self, settings: ModbusSettings, request: Block, stop: Event) -> bool:
        """Whether no late answer to another request can be taken for the answer to this one."""
        self._clear(settings, stop)
        debt = self._debts[settings.device_id]
        if debt.requests - {request} and debt.heard_at is None:
            self._exchange(settings, request, stop)  # only to learn that it is no longer busy
        debt.write_off_if_quiet(settings.timeout_s)
        return not debt.requests - {request}

    def _clear(self, settings: ModbusSettings, stop: Event) -> None:
        """Have the wire open and ready, with what it held read off."""
        try:
            if self._open and self._open[0].suits(settings):
                self._listen(self._open[0].gap_s)
            else:
                self._close()
        except OSError:  # the other end closed an idle connection
            self._close()
        if self._open is None:
            self._open = Wire(settings), Framing(rtu=settings.is_rtu)
            self._opened_at, self._silences = time.monotonic(), 0
            _pause(self._open[0].gap_s, stop)
        if (early_s := self._opened_at + (settings.connect_delay_s or 0) - time.monotonic()) > 0:
            _pause(early_s, stop)
            self._listen(0.0)

    def _exchange(self, settings: ModbusSettings, request: Block, stop: Event) -> Frame:
        assert self._open
        wire, framing = self._open
        _pause(wire.gap_s, stop)
        wire.send(framing.request(settings.device_id, request))
        if settings.is_rtu:
            self._debts[settings.device_id].incur(request)
        deadline = time.monotonic() + settings.timeout_s
        while (left_s := deadline - time.monotonic()) > 0:
            for frame in self._listen(min(left_s, STOP_CHECK_S)):
                # On TCP, a device may answer a request for id 0 under its own, or number nothing.
                ours = not settings.device_id or frame.device_id == settings.device_id
                if ours and frame.number in (framing.number, 0):
                    return frame
            _pause(0.0, stop)
        self._silences += 1
        if self._silences >= SILENCES_TO_RECONNECT and not settings.serial:
            self._close()
        serial_keys = ", `baud`, `parity`, the A and B wires"
        keys = serial_keys if settings.serial else ", `framing`, `connect_delay`"
        raise SourceError(
            f"{_device(settings)} does not answer. Check `device_id`{keys} and its power"
        )

    def _listen(self, wait_s: float) -> list[Frame]:
        assert self._open
        wire, framing = self._open
        frames = framing.answers(wire.receive(wait_s))
        for frame in frames:
            self._silences = 0
            self._debts[frame.device_id].pay_one()
        return frames

    @contextmanager
    def _closed_on_error(self, settings: ModbusSettings) -> Iterator[None]:
        try:
            yield
        except OSError:
            self._close()
            tcp = "Check that no other program holds its only connection, and `connect_delay`"
            raise SourceError(
                f"cannot reach {_device(settings)}: the link was cut. "
                + ("Check the adapter's cable" if settings.serial else tcp)
            ) from None

    def _close(self) -> None:
        if self._open:
            self._open[0].close()
        self._open = None


def _answer_in(frame: Frame, settings: ModbusSettings, request: Block) -> Answer:
    device = _device(settings)
    if (code := frame.exception_code(request)) is not None:
        if code not in REFUSALS:
            raise SourceError(f"{device}: {TROUBLES.get(code, f'exception code {code}')}")
        what = f"{request.table} {request.start} to {request.end - 1}"
        return SourceError(f"{device} refuses {what}: {REFUSALS[code]}")
    if (registers := frame.registers(request)) is None:
        raise SourceError(
            f"{device} answered another request. Lengthen `timeout`, "
            "and check that no other master or device with this id is on the bus"
        )
    return registers


def _device(settings: ModbusSettings) -> str:
    return f"Modbus device {settings.device_id} at {settings.place}"


def _pause(seconds: float, stop: Event) -> None:
    if stop.wait(seconds):
        raise SourceError(STOPPING)
