"""A channel: one measured quantity of an asset, and how its raw values become physical ones."""

import functools
import math
from typing import Annotated, Literal

from msgspec import Meta, field

from wearwatch.core.errors import SettingError, SourceError, suggest
from wearwatch.core.settings import Count, Positive, Settings
from wearwatch.core.units import Conversion, Dimension, conversion, dimension_of, spelled, units_of
from wearwatch.core.window import Signal

Kind = Literal["vibration", "temperature", "voltage", "value"]
BandEdge = Annotated[float, Meta(ge=0, extra={"typed_as": "frequency"})]

LARGEST_READING = 1e15  # beyond it lie error codes, and floats read in the wrong byte order
POSSIBLE_C = (-273.15, 2500.0)

_DEFAULT_UNITS: dict[Kind, str] = {"vibration": "g", "temperature": "°C", "voltage": "V"}
_DIMENSIONS: dict[Kind, tuple[Dimension, ...]] = {
    "vibration": ("acceleration", "velocity"),
    "temperature": ("temperature",),
    "voltage": ("voltage",),
}


class Channel(Settings, frozen=True, kw_only=True, dict=True):
    """What every channel has. A source subclasses it to say where the channel is found."""

    kind: Kind
    typed_unit: str | None = field(default=None, name="unit")
    source_unit: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    sensitivity_mv_per_g: Annotated[Positive, Meta(extra={"suffix": "mV/g"})] | None = field(
        default=None, name="sensitivity"
    )
    valid: tuple[float, float] | None = None
    clips_at: Positive | None = None
    stuck_after: Count | None = None
    reference: float | None = None
    readings: Annotated[int, Meta(ge=2, le=500)] = 10
    bands: dict[str, tuple[BandEdge, BandEdge]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        allowed = _DIMENSIONS.get(self.kind)
        if allowed and dimension_of(self.unit) not in allowed:
            raise SettingError(
                f"'{self.unit}' is not a unit of {self.kind}. "
                + suggest(self.unit, units_of(*allowed)),
                "unit",
            )
        if self.sensitivity_mv_per_g and dimension_of(self.unit) != "acceleration":
            raise SettingError("mV/g needs a channel in g or m/s². Remove it", "sensitivity")
        if self.scale == 0:
            raise SettingError("a scale of 0 erases the signal. Leave it out for 1", "scale")
        if self.valid and self.valid[0] >= self.valid[1]:
            raise SettingError("write the range as [lowest, highest]", "valid")
        for name, (low_hz, high_hz) in self.bands.items():
            if low_hz >= high_hz:
                raise SettingError("write the band as [lowest, highest] in Hz", "bands", name)
        try:
            self.conversion_from(None)
        except ValueError as error:
            raise SettingError(str(error), "source_unit") from None

    @functools.cached_property
    def unit(self) -> str:
        """The unit of the channel's features and limits."""
        if self.kind == "value":
            return self.typed_unit or ""
        return spelled(self.typed_unit or _DEFAULT_UNITS[self.kind])

    @functools.cached_property
    def possible(self) -> tuple[float, float]:
        """The lowest and the highest value to believe: `valid`, or else what physics allows."""
        if self.valid:
            return self.valid
        lowest, highest = -LARGEST_READING, LARGEST_READING
        if self.kind == "temperature":
            gain, shift = conversion("°C", self.unit)
            lowest, highest = (celsius * gain + shift for celsius in POSSIBLE_C)
        return math.nextafter(lowest, highest), math.nextafter(highest, lowest)

    @functools.cached_property
    def _conversion(self) -> Conversion:
        return self.conversion_from(None)

    def conversion_from(self, device_unit: str | None) -> Conversion:
        """Raw values to `unit`: first `scale` and `offset`, then the change of unit."""
        given = self.source_unit or device_unit
        return _calibration(given, self.unit, self.scale, self.offset, self.sensitivity_mv_per_g)

    def calibrated(self, signal: Signal) -> Signal:
        """The signal in the channel's unit."""
        try:
            gain, shift = self.conversion_from(signal.unit) if signal.unit else self._conversion
        except ValueError as error:
            raise SourceError(str(error)) from None
        samples = signal.samples if gain == 1 and not shift else signal.samples * gain + shift
        device_limit = signal.full_scale * abs(gain) if signal.full_scale and not shift else None
        return Signal(samples, signal.sample_rate_hz, self.unit, self.clips_at or device_limit)


@functools.lru_cache(maxsize=1024)
def _calibration(
    given: str | None, unit: str, scale: float, offset: float, mv_per_g: float | None
) -> Conversion:
    try:
        if mv_per_g:
            in_g = conversion(given or "V", "mV").gain / mv_per_g
            change = Conversion(in_g * conversion("g", unit).gain)
        else:
            change = conversion(given, unit) if given and unit else Conversion()
    except ValueError as error:
        raise ValueError(
            f"{error}. Correct `unit`, give `sensitivity` in mV/g for an accelerometer, or "
            "give `scale` with the `source_unit` that the scaled values are in"
        ) from None
    return Conversion(scale * change.gain, offset * change.gain + change.shift)
