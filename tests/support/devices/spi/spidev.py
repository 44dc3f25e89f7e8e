"""Stands in for the spidev package, with an ADXL345 on the bus, register by register.

The "device" is a JSON file that describes the chip (see tests/support/devices/adxl345.py). Once it
is opened, the process's clock moves only by sleeps and transfers, so that a busy machine overruns
no FIFO.
"""

import json
import math
import os
import random
import time
from collections import deque
from pathlib import Path

FIFO_SAMPLES = 32
SYSTEM_CALL_S = 20e-6
POWER_ON_REGISTERS = {0x00: 0xE5, 0x2C: 0x0A}


class Clock:
    def __init__(self):
        self.now_s = 1000.0
        time.monotonic, time.sleep = (lambda: self.now_s), self.advance

    def advance(self, seconds):
        self.now_s += seconds


class Chip:
    def __init__(self, description):
        self.description = description
        self.reset()

    def reset(self):
        self.registers = dict(POWER_ON_REGISTERS)
        self.fifo, self.made, self.started_s, self.overrun = deque(), 0, 0.0, False

    @property
    def rate_hz(self):
        return 3200 / 2 ** (0x0F - self.registers[0x2C]) * self.description["clock_ratio"]

    def catch_up(self):
        if not self.registers.get(0x2D, 0) & 0x08:
            return
        room = FIFO_SAMPLES + 1 if self.registers.get(0x38, 0) >> 6 else 1
        while self.made < int((time.monotonic() - self.started_s) * self.rate_hz):
            self.fifo.append(self.sample(self.made / self.rate_hz))
            self.made += 1
            if len(self.fifo) > room:
                self.fifo.popleft()
                self.overrun = True

    def sample(self, time_s):
        """A tone on x, a ramp that counts the samples on y, and gravity on z."""
        tone_g = self.description["tone_g"] * math.sin(2 * math.pi * 100 * time_s)
        in_g = tone_g + random.gauss(0, 0.004), self.made % 2000 / 128, 1 + random.gauss(0, 0.01)
        data_format = self.registers.get(0x31, 0)
        range_g = 2 << (data_format & 0x03)
        per_g = 256 if data_format & 0x08 else 512 / range_g
        limit = int(range_g * per_g)
        mask = ~1 if self.registers[0x2C] >= 0x0E else ~0
        counts = (max(-limit, min(limit - 1, round(g * per_g))) & mask for g in in_g)
        return b"".join(count.to_bytes(2, "little", signed=True) for count in counts)

    def read(self, register):
        if register == 0x30:
            return 0x80 * bool(self.fifo) | self.overrun
        if 0x32 <= register <= 0x37:
            return self.fifo[0][register - 0x32] if self.fifo else 0
        if register == 0x39:
            return min(len(self.fifo), FIFO_SAMPLES)
        return self.registers.get(register, 0)

    def write(self, register, value):
        if register == 0x2D and value & 0x08:
            self.started_s, self.made = time.monotonic(), 0
        if register == 0x38 and not value >> 6:
            self.fifo.clear()
        self.registers[register] = value

    def transfer(self, data):
        self.catch_up()
        first, step = data[0] & 0x3F, 1 if data[0] & 0x40 else 0
        registers = [first + step * position for position in range(len(data) - 1)]
        if not data[0] & 0x80:
            for register, value in zip(registers, data[1:], strict=True):
                if not self.description["ignores_writes"]:
                    self.write(register, value)
            return [0] * len(data)
        answer = [0, *map(self.read, registers)]
        if any(0x32 <= register <= 0x37 for register in registers):
            self.overrun = False
            if self.fifo:
                self.fifo.popleft()
        return answer


class SpiDev:
    mode, max_speed_hz, _descriptor = 0, 125_000_000, None

    def open_path(self, path):
        self._descriptor = os.open(path, os.O_RDWR)
        description = json.loads(Path(path).read_text())
        with Path(f"{path}.captures").open("a") as captures:
            earlier = captures.tell()
            captures.write("+")
        self._mishap = description["mishap"] if earlier < description["mishaps"] else None
        self._miso = description["miso"]
        self._chip, self._transfers = Chip(description), 0
        self._clock = Clock()

    def fileno(self):
        return self._descriptor

    def close(self):
        if self._descriptor is not None:
            os.close(self._descriptor)

    def xfer2(self, data, speed_hz=0, delay_us=0):
        self._transfers += 1
        if self._transfers == self._chip.description["mishap_at_transfer"]:
            self._suffer(self._mishap)
        self._clock.advance(SYSTEM_CALL_S + 8 * len(data) / self.max_speed_hz + delay_us / 1e6)
        if self._miso is not None:
            return [self._miso] * len(data)
        if self.mode != 3 or self.max_speed_hz > 5e6:
            return [0xF2] * len(data)  # bits out of step
        return self._chip.transfer(data)

    def _suffer(self, mishap):
        if mishap == "stall":
            time.sleep(0.012)
        elif mishap == "brown-out":
            self._chip.reset()
        elif mishap == "pulled":
            self._miso = 0xFF
        elif mishap == "hang":
            os.read(os.pipe()[0], 1)
