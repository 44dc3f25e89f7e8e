"""The `simulator` source: a seeded machine that runs well for a while, and then wears out."""

import math
from collections.abc import Iterator, Mapping
from threading import Event
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, field
from msgspec.structs import force_setattr

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, suggest
from wearwatch.core.settings import Count, Duration, Frequency, Timestamp
from wearwatch.core.window import MAX_WINDOW_SAMPLES, Cursor, Window
from wearwatch.sources.base import RecordingSettings, Source, Windows
from wearwatch.sources.simulated.bearing import Fault, SimulatedBearing
from wearwatch.sources.simulated.drive import SimulatedDrive, speed_setting
from wearwatch.sources.simulated.pv import pv_signals

MachineName = Literal["bearing", "drive", "pv_module"]

_CHANNELS: dict[MachineName, dict[str, Channel]] = {
    "bearing": {
        "horizontal": Channel(kind="vibration"),
        "vertical": Channel(kind="vibration"),
        "temperature": Channel(kind="temperature"),
        "speed": Channel(kind="value", typed_unit="rpm"),
    },
    "drive": {
        "vibration": Channel(kind="vibration"),
        "speed": Channel(kind="value", typed_unit="rpm"),
    },
    "pv_module": {
        "voc": Channel(kind="voltage"),
        "power": Channel(kind="value", typed_unit="W"),
        "irradiance": Channel(kind="value", typed_unit="W/m²"),
        "temperature": Channel(kind="temperature"),
    },
}
# The range, over seeds, of the e-foldings between onset and the end: a runaway, and a near line.
_GROWTH: dict[MachineName, tuple[float, float]] = {
    "bearing": (3.0, 4.0),
    "drive": (3.0, 4.0),
    "pv_module": (0.2, 0.6),
}
_LIFE, _WINDOW, _DUTY = 0, 1, 2  # separate streams of random numbers
_SEEDED_TOGETHER = 32  # seeding one alone, after a pause, takes as long as its window


class SimulatorSettings(RecordingSettings, frozen=True, kw_only=True):
    machine: MachineName  # what is simulated
    channels: Mapping[str, Channel] = field(default_factory=dict)  # picks from the machine's own
    seed: Annotated[int, Meta(ge=0)] = 0  # the same seed gives the same samples
    windows: Count = 600  # the length of its life
    interval_s: Duration | None = field(default=None, name="interval")  # 10min; 1d for a PV module
    start: Timestamp | None = None  # the first window's date
    wear: bool = True  # false keeps it healthy throughout
    onset: Annotated[float, Meta(ge=0, lt=1)] = 0.4  # the share of its life that is healthy
    fault: Fault = "outer_race"  # of a bearing or a drive
    rpm: Annotated[float, Meta(ge=1, le=60_000)] = 1800.0  # of a bearing; a drive's highest
    sample_rate_hz: Frequency = field(default=25_600.0, name="sample_rate")  # of a waveform
    samples: Annotated[int, Meta(ge=2, le=MAX_WINDOW_SAMPLES)] = 2560  # in a waveform's window
    nights: bool = False  # puts a PV module outdoors, under sun and cloud; the interval is then 1h

    def __post_init__(self) -> None:
        offered = _CHANNELS[self.machine]
        if self.nights and self.machine != "pv_module":
            raise SettingError("only a pv_module has nights. Remove it", "nights")
        if self.machine != "pv_module" and self.sample_rate_hz < self.rpm / 3:
            raise SettingError(
                f"too low to show a defect at this speed. Give {self.rpm / 3:g} Hz or more",
                "sample_rate",
            )
        for name, channel in self.channels.items():
            if name not in offered:
                problem = f"a simulated {self.machine} has no '{name}'. {suggest(name, offered)}"
                raise SettingError(problem, "channels", name)
            if channel.kind not in (offered[name].kind, "value"):
                raise SettingError(f"its kind is {offered[name].kind}", "channels", name, "kind")
        if not self.channels:
            count = 3 if self.machine == "bearing" else 4 if self.nights else 2
            force_setattr(self, "channels", dict(list(offered.items())[:count]))


class SimulatorSource(Source[SimulatorSettings]):
    settings_type = SimulatorSettings

    @property
    def endless(self) -> bool:
        return False

    @property
    def period_s(self) -> float:
        settings = self.settings
        pv_s = 3600.0 if settings.nights else 86400.0
        return settings.interval_s or (pv_s if settings.machine == "pv_module" else 600.0)

    @property
    def identity(self) -> str:
        return f"{self.settings.machine} {self.settings.seed}"

    def sample_rate_hz(self, channel: str) -> float | None:
        is_waveform = _CHANNELS[self.settings.machine][channel].kind == "vibration"
        return self.settings.sample_rate_hz if is_waveform else None

    def windows(self, cursor: Cursor | None, stop: Event) -> Windows:
        settings = self.settings
        growth = np.random.default_rng([_LIFE, settings.seed]).uniform(*_GROWTH[settings.machine])
        build = (settings.fault, settings.rpm, settings.sample_rate_hz, settings.samples)
        bearing = SimulatedBearing(*build) if settings.machine == "bearing" else None
        drive = SimulatedDrive(*build) if settings.machine == "drive" else None
        first = cursor["windows"] if cursor else 0
        for index, rng in _generators(range(first, settings.windows), settings.seed):
            if stop.is_set():
                return
            wear, elapsed_s = self._wear(index, growth), index * self.period_s
            time = None if settings.start is None else settings.start + elapsed_s
            if bearing:
                signals = bearing.signals(wear, rng)
            elif drive:
                signals = drive.signals(speed_setting(index, [_DUTY, settings.seed]), wear, rng)
            else:
                solar_time_s = (settings.start or 0.0) + elapsed_s if settings.nights else None
                signals = pv_signals(wear, solar_time_s, rng)
            wanted = {name: signals[name] for name in settings.channels}
            yield Window(wanted, time, elapsed_s, cursor={"version": 1, "windows": index + 1})

    def _wear(self, index: int, growth: float) -> float:
        """0 until the onset, then rising exponentially to 1 at the last window."""
        settings = self.settings
        progress = ((index + 1) / settings.windows - settings.onset) / (1 - settings.onset)
        if not settings.wear or progress <= 0:
            return 0.0
        return math.expm1(growth * progress) / math.expm1(growth)


def _generators(indices: range, seed: int) -> Iterator[tuple[int, np.random.Generator]]:
    """One for each window, so that a restart goes on with the very same samples."""
    for first in indices[::_SEEDED_TOGETHER]:
        batch = range(first, min(first + _SEEDED_TOGETHER, indices.stop))
        yield from [(index, np.random.default_rng([_WINDOW, index, seed])) for index in batch]
