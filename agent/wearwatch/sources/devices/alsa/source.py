"""IEPE accelerometers on a USB audio interface, recorded with ALSA's `arecord`."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from threading import Event
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, field
from numpy.typing import NDArray

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, SourceError
from wearwatch.core.settings import Duration, Frequency, Positive
from wearwatch.core.window import Samples, Signal
from wearwatch.sources.base import PolledSource, Reader
from wearwatch.sources.devices.access import run_child
from wearwatch.sources.devices.readings import require_units
from wearwatch.sources.devices.waveforms import Gap, WaveformSettings, whole_window

Format = Literal["S16_LE", "S24_3LE", "S24_LE", "S32_LE", "FLOAT_LE"]
InputNumber = Annotated[int, Meta(ge=1, le=64)]

# The bytes that a sample takes, and how many of them, from the lowest, hold its value.
SAMPLE_BYTES: dict[Format, tuple[int, int]] = {
    "S16_LE": (2, 2),
    "S24_3LE": (3, 3),
    "S24_LE": (4, 3),
    "S32_LE": (4, 4),
    "FLOAT_LE": (4, 4),
}
HIGHEST_FRACTION = 1 - 2**-15  # of full scale, that a converter of 16 bits or more reaches


class AlsaChannel(Channel, frozen=True, kw_only=True):
    input: InputNumber = 1  # the interface's input, from 1


class AlsaSettings(WaveformSettings, frozen=True, kw_only=True):
    channels: Mapping[str, AlsaChannel]
    device: str  # as `arecord -L` lists it, such as hw:CARD=Device
    # The peak voltage at the input that gives the highest sample, at the gain that is set.
    full_scale_v: Annotated[Positive, Meta(extra={"suffix": "V"})] = field(name="full_scale")
    sample_rate_hz: Frequency = field(default=48000.0, name="sample_rate")  # one that it offers
    format: Format = "S24_3LE"  # one that it offers
    inputs: InputNumber = 2  # how many it has
    settle_s: Duration = field(default=0.25, name="settle")  # dropped from each capture's start

    def __post_init__(self) -> None:
        if self.sample_rate_hz % 1 or not 2000 <= self.sample_rate_hz <= 768_000:
            raise SettingError("write a whole rate of 2000 to 768000 Hz", "sample_rate")
        self.samples_at(self.sample_rate_hz)
        if self.settle_s > self.interval_s:
            raise SettingError("`settle` must be shorter than `interval`", "settle")
        require_units(self.channels, lambda _: "V")
        for name, channel in self.channels.items():
            if channel.input > self.inputs:
                raise SettingError(
                    f"there is no input {channel.input} among {self.inputs}. "
                    "Set `inputs` to the number that the interface has",
                    "channels",
                    name,
                    "input",
                )


class AlsaSource(PolledSource[AlsaSettings]):
    settings_type = AlsaSettings

    def sample_rate_hz(self, channel: str) -> float:
        return self.settings.sample_rate_hz

    @contextmanager
    def connect(self, stop: Event) -> Iterator[Reader]:
        yield partial(whole_window, self.settings.device, partial(self._capture, stop), stop)

    def _capture(self, stop: Event) -> dict[str, Signal]:
        settings, rate_hz = self.settings, self.settings.sample_rate_hz
        settling = round(settings.settle_s * rate_hz)
        frames = self._record(settling + settings.samples_at(rate_hz), stop)[settling:]
        limit_v = settings.full_scale_v * HIGHEST_FRACTION
        return {
            name: Signal(
                _fractions(frames[:, channel.input - 1], settings.format) * settings.full_scale_v,
                rate_hz,
                "V",
                limit_v,
            )
            for name, channel in settings.channels.items()
        }

    def _record(self, frames: int, stop: Event) -> NDArray[np.uint8]:
        """The bytes of one recording, by frame and input."""
        settings, rate_hz = self.settings, round(self.settings.sample_rate_hz)
        command = [
            *("arecord", f"--device={settings.device}", "--file-type=raw"),
            *(f"--format={settings.format}", f"--rate={rate_hz}", f"--channels={settings.inputs}"),
            f"--samples={frames}",
            "--fatal-errors",  # otherwise it goes on after an overrun, leaving an unmarked gap
            *("--verbose", "--dump-hw-params"),  # the rate it chose, and what the device offers
        ]
        timeout_s = settings.settle_s + settings.longest_capture_s
        try:
            status, data, log = run_child(command, timeout_s, stop, {**os.environ, "LC_ALL": "C"})
        except FileNotFoundError:
            raise SourceError("arecord is missing. Install it: apt install alsa-utils") from None
        except TimeoutError:
            raise SourceError(
                f"{settings.device} gives no samples. Check its USB cable, or plug it in again"
            ) from None
        if re.search(r"fatal overrun|overrun!!!|^Suspended", log, re.MULTILINE):
            raise Gap("ALSA's buffer overran. Lower `sample_rate`, or the gateway's load")
        if status > 0:
            raise SourceError(f"{settings.device}: {_explain(log)}")
        # arecord takes the nearest rate without a word, if that is within 5%.
        chosen = re.search(r"^\s*rate\s*: (\d+)", log, re.MULTILINE)
        if chosen and int(chosen[1]) != rate_hz:
            raise SourceError(
                f"{settings.device} cannot sample at {rate_hz} Hz. Set `sample_rate: {chosen[1]}`"
            )
        shape = (frames, settings.inputs, SAMPLE_BYTES[settings.format][0])
        if len(data) != math.prod(shape):
            raise Gap("the recording ended early")
        return np.frombuffer(data, np.uint8).reshape(shape)


def _fractions(samples: NDArray[np.uint8], sample_format: Format) -> Samples:
    """From -1 to 1. The value's bytes go to the top of 32 bits, which carries the sign."""
    used = SAMPLE_BYTES[sample_format][1]
    words = np.zeros((len(samples), 4), np.uint8)
    words[:, 4 - used :] = samples[:, :used]
    if sample_format == "FLOAT_LE":
        return words.view("<f4").ravel()
    return words.view("<i4").ravel().astype(np.float32) / np.float32(2**31)


def _explain(log: str) -> str:
    """arecord's complaint, with what to do about it."""
    complaints = re.findall(r"^arecord: \w+:\d+: (.*)", log, re.MULTILINE)
    complaint = complaints[-1] if complaints else log.strip().rpartition("\n")[2]
    offers = dict(re.findall(r"^(FORMAT|CHANNELS): +(.*)", log, re.MULTILINE))
    fixes = {
        "Sample format": f"Set `format` to one of: {offers.get('FORMAT')}",
        "Channels count": f"Set `inputs` to {offers.get('CHANNELS')}",
        "busy": "Stop the other program that records from it",
        "open error": "Plug it in, copy `device` from `arecord -L`, and add this user to the "
        "group `audio`",
    }
    fix = next((fix for sign, fix in fixes.items() if sign in complaint), "Check its USB cable")
    return f"{complaint}. {fix}"
