"""The ADXL345 accelerometer on SPI."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from threading import Event
from typing import Literal

import numpy as np
from msgspec import field

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, SourceError, import_extra
from wearwatch.core.settings import Frequency
from wearwatch.core.window import Signal
from wearwatch.sources.base import PolledSource, Reader
from wearwatch.sources.devices.access import run_child
from wearwatch.sources.devices.adxl345 import chip as adxl345_chip
from wearwatch.sources.devices.readings import require_units
from wearwatch.sources.devices.waveforms import (
    Gap,
    WaveformSettings,
    believable_rate_hz,
    whole_window,
)

AXES = ("x", "y", "z")
RATE_CODES = {3200 / 2**halvings: 0x0F - halvings for halvings in range(8)}
COUNTS_PER_G = 256
FULL_SCALE_G = 4094 / COUNTS_PER_G  # 13 bits, of which the lowest is 0 at the two top rates
FASTEST_SPI_HZ = 5e6


class Adxl345Channel(Channel, frozen=True, kw_only=True):
    axis: Literal["x", "y", "z"] | None = None  # by default, the channel's name


class Adxl345Settings(WaveformSettings, frozen=True, kw_only=True):
    channels: Mapping[str, Adxl345Channel]
    device: Path = Path("/dev/spidev0.0")  # the bus and chip select
    sample_rate_hz: Frequency = field(default=3200.0, name="sample_rate")  # nominal
    spi_speed_hz: Frequency = field(default=2.5e6, name="spi_speed")  # the bus clock

    def __post_init__(self) -> None:
        if self.sample_rate_hz not in RATE_CODES:
            rates = ", ".join(f"{rate_hz:g}" for rate_hz in RATE_CODES)
            raise SettingError(f"the chip has no such rate. Choose from: {rates}", "sample_rate")
        self.samples_at(self.sample_rate_hz)
        slowest_hz = 2e6 if self.sample_rate_hz > 800 else 500 * self.sample_rate_hz  # datasheet
        if not slowest_hz <= self.spi_speed_hz <= FASTEST_SPI_HZ:
            raise SettingError(
                f"at {self.sample_rate_hz:g} Hz the chip needs an SPI clock of "
                f"{slowest_hz / 1e3:g}kHz to {FASTEST_SPI_HZ / 1e3:g}kHz. "
                "Choose one in that range, or lower `sample_rate` for a slower one",
                "spi_speed",
            )
        require_units(self.channels, lambda _: "g")
        for name, channel in self.channels.items():
            if (channel.axis or name) not in AXES:
                raise SettingError("give the channel its `axis`: x, y or z", "channels", name)


class Adxl345Source(PolledSource[Adxl345Settings]):
    settings_type = Adxl345Settings

    def sample_rate_hz(self, channel: str) -> float:
        return self.settings.sample_rate_hz

    def check(self) -> None:
        import_extra("spidev", "spi")

    @contextmanager
    def connect(self, stop: Event) -> Iterator[Reader]:
        yield partial(whole_window, str(self.settings.device), partial(self._capture, stop), stop)

    def _capture(self, stop: Event) -> dict[str, Signal]:
        settings, device = self.settings, str(self.settings.device)
        command = [
            *(sys.executable, "-P", "-m", adxl345_chip.__name__, device),
            str(round(settings.spi_speed_hz)),
            str(RATE_CODES[settings.sample_rate_hz]),
            str(settings.samples_at(settings.sample_rate_hz)),
        ]
        try:
            status, output, problem = run_child(command, settings.longest_capture_s, stop)
        except TimeoutError:
            raise SourceError(
                f"{device} hangs. Check that no other program holds it, and see `dmesg`"
            ) from None
        if status < 0:
            raise Gap(f"the capture was ended by signal {-status}")
        if status:
            raise SourceError(f"{device}: " + problem.strip().rpartition("\n")[2])
        captured = json.loads(output)
        if "gap" in captured:
            raise Gap(captured["gap"])
        if len(captured["progress"]) < 3:
            raise Gap("the gateway was too busy to time them. Lengthen `window`")
        times_s, made = np.array(captured["progress"]).T
        measured_hz = np.polyfit(times_s - times_s[0], made, 1)[0]
        rate_hz = believable_rate_hz(device, measured_hz, settings.sample_rate_hz)
        counts = np.frombuffer(bytes.fromhex(captured["counts"]), "<i2").reshape(-1, len(AXES))
        in_g = {axis: counts[:, column] / COUNTS_PER_G for column, axis in enumerate(AXES)}
        return {
            name: Signal(in_g[channel.axis or name], rate_hz, "g", FULL_SCALE_G)
            for name, channel in settings.channels.items()
        }
