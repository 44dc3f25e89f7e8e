"""A pymodbus server on loopback or on a pty, whose registers a test can change as it runs."""

import asyncio
import os
import threading
import tty

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from tests.support.processes import free_port

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


class ModbusServer:
    """`devices[id][table][address]` is a register. A device that is not there stays silent."""

    def __init__(self, serial=None):
        self.serial, self.port = serial, free_port()
        self.devices, self.requests, self.exceptions = {}, [], []
        self.tamper = lambda response: None
        self._server, self._descriptors = None, []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    @property
    def link(self):
        """The settings that reach it."""
        return (
            {"serial": str(self.serial)}
            if self.serial
            else {"host": "127.0.0.1", "port": self.port}
        )

    def hold(self, address, *registers, device_id=1, table="holding"):
        tables = self.devices.setdefault(device_id, {name: {} for name in TABLES.values()})
        tables[table].update(enumerate(registers, address))

    def start(self):
        if self._server is None:
            asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()

    def stop(self):
        """Switch it off, or unplug the serial adapter."""
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def async_getValues(self, device_id, function_code, address, count=1):
        """What the server asks of its datastore."""
        self.requests.append((TABLES[function_code], address, count))
        if device_id not in self.devices:
            raise NoSuchIdException(device_id)
        if self.exceptions:
            return ExcCodes(self.exceptions.pop(0))
        table = self.devices[device_id][TABLES[function_code]]
        values = [table.get(wanted) for wanted in range(address, address + count)]
        return ExcCodes.ILLEGAL_ADDRESS if None in values else values

    async def _start(self):
        unused = SimDevice(0, SimData(0))
        if self.serial:
            self._server = ModbusSerialServer(unused, port=self._cable(), baudrate=9600)
        else:
            self._server = ModbusTcpServer(unused, address=("127.0.0.1", self.port))
        self._server.context, self._server.ignore_missing_devices = self, True
        self._server.trace_pdu = self._trace
        await self._server.serve_forever(background=True)

    def _trace(self, sending, pdu):
        if sending:
            self.tamper(pdu)
        return pdu

    def _cable(self):
        """Two ptys back to back: one is linked at `serial`, and the other's name is given."""
        (near, client_end), (far, server_end) = os.openpty(), os.openpty()
        self._descriptors = [near, far, client_end, server_end]
        for end in (client_end, server_end):
            tty.setraw(end)
        for inlet, outlet in ((near, far), (far, near)):
            self._loop.add_reader(inlet, lambda a, b: os.write(b, os.read(a, 512)), inlet, outlet)
        self.serial.symlink_to(os.ttyname(client_end))
        return os.ttyname(server_end)

    async def _stop(self):
        if self._server:
            await self._server.shutdown()
            await asyncio.sleep(0.01)  # lets the transport close
        if self.serial:
            self.serial.unlink(missing_ok=True)
        for descriptor in self._descriptors:
            self._loop.remove_reader(descriptor)
            os.close(descriptor)
        self._server, self._descriptors = None, []
