"""Waveforms from a device: a short capture every interval, whole or not at all."""

from collections.abc import Callable, Mapping
from threading import Event

from msgspec import field

from wearwatch.core.errors import SettingError, SourceError
from wearwatch.core.settings import Duration
from wearwatch.core.window import MAX_WINDOW_SAMPLES, Signal, Skipped, Window
from wearwatch.sources.base import PolledSettings
from wearwatch.sources.devices.access import ATTEMPTS, turn_on

FEWEST_SAMPLES = 32
RATE_TOLERANCE = 0.1  # a sensor's own oscillator is a few percent off; more is something else


class Gap(Exception):
    """Samples were lost within a capture."""


class WaveformSettings(PolledSettings, frozen=True, kw_only=True):
    window_s: Duration = field(default=1.0, name="window")  # the length of each capture
    timeout_s: Duration = field(default=5.0, name="timeout")  # how late a capture may be

    def samples_at(self, sample_rate_hz: float) -> int:
        """The samples in a window. Raises SettingError for too few or too many."""
        samples = self.window_s * sample_rate_hz
        if not FEWEST_SAMPLES <= samples <= MAX_WINDOW_SAMPLES:
            raise SettingError(
                f"{self.window_s:g} s at {sample_rate_hz:g} Hz is {samples:,.0f} samples. "
                f"Choose a window of {FEWEST_SAMPLES} to {MAX_WINDOW_SAMPLES:,} samples",
                "window",
            )
        if self.window_s > self.interval_s:
            raise SettingError(
                f"a window of {self.window_s:g} s does not fit into an interval of "
                f"{self.interval_s:g} s. Shorten `window`, or lengthen `interval`",
                "window",
            )
        return round(samples)

    @property
    def longest_capture_s(self) -> float:
        return self.window_s * (1 + RATE_TOLERANCE) + self.timeout_s


def whole_window(
    device: str, capture: Callable[[], Mapping[str, Signal]], stop: Event
) -> Window | Skipped:
    """The first capture without a gap, in a few attempts."""
    for _ in range(ATTEMPTS):
        try:
            with turn_on(device, stop):
                return Window(capture())
        except Gap as gap:
            cause = str(gap)
    return Skipped(f"{device} lost samples in {ATTEMPTS} captures in a row: {cause}")


def believable_rate_hz(device: str, measured_hz: float, nominal_hz: float) -> float:
    """The measured rate, without the digits that are only the measurement's noise."""
    if not abs(measured_hz / nominal_hz - 1) <= RATE_TOLERANCE:
        raise SourceError(
            f"{device} gives {measured_hz:.4g} samples a second, not {nominal_hz:g}. "
            "Lower `sample_rate` if its bus cannot keep up; otherwise replace the sensor"
        )
    return float(f"{measured_hz:.4g}")
