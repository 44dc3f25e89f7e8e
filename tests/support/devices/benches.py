"""Each kind of device, working, with the ways to break it and the way to repair it."""

import shutil
import threading
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from tests.support.broker import Subscriber
from tests.support.devices import sysfs
from tests.support.devices.adxl345 import FakeAdxl345
from tests.support.devices.alsa import FakeCard
from tests.support.devices.iio import accelerometer
from tests.support.devices.modbus import ModbusServer

QUICK = {"interval": 0.1, "timeout": 30}
CAPTURE = QUICK | {"window": 0.1}
SOON_STALE = {"stale_after": 2.5}  # for the faults that give no error, only no window
VIBRATION, TEMPERATURE = {"kind": "vibration"}, {"kind": "temperature"}


class Bench(NamedTuple):
    source: dict  # its settings, with one channel called `x`
    feature: str
    value: float  # of that feature
    faults: dict[str, Callable]  # by words that the sensor alarm must have
    repair: Callable


class Benches:
    """A method for each device. What it starts is ended with `stack`."""

    NAMES = ("adxl345", "iio", "alsa", "onewire", "hwmon", "modbus_tcp", "modbus_rtu", "mqtt")

    def __init__(self, folder, stack, broker, monkeypatch, unavailable):
        self.folder, self.stack, self.broker = folder, stack, broker
        self.monkeypatch, self.unavailable = monkeypatch, unavailable

    def adxl345(self):
        chip = FakeAdxl345(self.folder, self.monkeypatch)
        source = {"type": "adxl345", "device": chip.device, "channels": {"x": VIBRATION}}
        faults = {
            "no ADXL345 answers": partial(chip.behave, miso=0xFF),
            "FIFO overran": partial(chip.behave, mishap="stall"),
        }
        return Bench(source | CAPTURE | SOON_STALE, "x.rms", 0.5 / np.sqrt(2), faults, chip.behave)

    def iio(self):
        def tone(_name, numbers):
            return np.round(200 * np.sin(2 * np.pi * numbers / 16))

        device = self.stack.enter_context(closing(accelerometer(self.folder, tone)))
        source = {"type": "iio", "root": self.folder, "device": "mma8452", "sample_rate": 1600}
        source["channels"] = {"x": VIBRATION | {"input": "accel_x"}}

        def repair():
            device.lost = []
            sysfs.put(device.folder / "name", "mma8452")

        faults = {
            "no IIO device": (device.folder / "name").unlink,
            "timestamps jump": partial(setattr, device, "lost", [50]),
        }
        return Bench(source | CAPTURE | SOON_STALE, "x.rms", 2 / np.sqrt(2), faults, repair)

    def alsa(self):
        card = FakeCard(self.folder, self.monkeypatch, self.unavailable)
        noise = np.random.default_rng(0).normal(0, 0.1, (24000, 2))
        card.play(noise)
        source = {"type": "alsa", "device": "rig", "full_scale": 2, "settle": 0.05}
        source["channels"] = {"x": VIBRATION | {"sensitivity": 100}}
        faults = {"Plug it in": card.unplug, "flat": partial(card.play, 0 * noise)}
        return Bench(source | CAPTURE, "x.rms", 2, faults, partial(card.play, noise))

    def onewire(self):
        answer = partial(sysfs.add_probe, self.folder, "28-0316a2797a3b")
        probe = answer(sysfs.w1_report(41.5)).parent
        source = {"type": "onewire", "root": self.folder, "channels": {"x": TEMPERATURE}}
        faults = {
            "power-on value": partial(answer, sysfs.POWER_ON_REPORT),
            "4.7 kΩ": partial(shutil.rmtree, probe),
        }
        return Bench(source | QUICK, "x.mean", 41.5, faults, partial(answer, sysfs.w1_report(41.5)))

    def hwmon(self):
        chip = sysfs.add_hwmon(self.folder, 0, "zone0", name="cpu_thermal", temp1_input=50000)
        answer = partial(sysfs.put, chip / "temp1_input")
        source = {"type": "hwmon", "root": self.folder, "device": "cpu_thermal"}
        source["channels"] = {"x": TEMPERATURE | {"input": "temp1", "unit": "°F"}}
        faults = {"not a number": partial(answer, ""), "no input": (chip / "temp1_input").unlink}
        return Bench(source | QUICK, "x.mean", 122, faults, partial(answer, 50000))

    def modbus_tcp(self, serial=None):
        server = self.stack.enter_context(ModbusServer(serial))
        source = {"type": "modbus", **server.link, **QUICK, "timeout": 0.5 if serial else 30}
        source["channels"] = {"x": {"kind": "voltage", "address": 0, "scale_factor": 1}}

        def repair():
            server.hold(0, 2305, 0xFFFF)
            server.start()

        repair()
        faults = {"cannot": server.stop, "not implemented": partial(server.hold, 0, 0x8000)}
        return Bench(source, "x.mean", 230.5, faults, repair)

    def modbus_rtu(self):
        return self.modbus_tcp(self.folder / "ttyUSB0")

    def mqtt(self):
        device = self.stack.enter_context(Subscriber(self.broker.port, "unused"))
        waveform = np.random.default_rng(0).normal(0, 3, 2000).tolist()
        messages, done = [], threading.Event()

        def send(*payloads):
            messages[:] = [cycle(payloads)]

        def keep_sending():
            while not done.wait(0.1):
                if payload := next(messages[0]):
                    device.publish("plant/pump", payload, wait=False)

        repair = partial(send, {"x": waveform})
        repair()
        threading.Thread(target=keep_sending).start()
        self.stack.callback(done.set)
        source = {"type": "mqtt", "topic": "plant/pump", "sample_rate": 2000}
        source["channels"] = {"x": VIBRATION}
        faults = {
            "no list of samples": partial(send, {"x": None}),
            "no data": partial(send, None, b'{"x": [1, ', b"[" * 2_000_000, None),
        }
        return Bench(source | SOON_STALE, "x.rms", 3, faults, repair)
