"""An IIO device's attributes: which apply to an input, and what its counts mean."""

import errno
import re
from pathlib import Path
from typing import NamedTuple

from wearwatch.core.errors import SourceError
from wearwatch.sources.devices.sysfs import text_of

# For each type of input: the unit given, and how many of the kernel's units make one.
UNITS: dict[str, tuple[str | None, float]] = {
    "accel": ("m/s²", 1.0),
    "voltage": ("mV", 1.0),
    "current": ("mA", 1.0),
    "temp": ("°C", 1e3),
    "power": ("W", 1e3),
    "humidityrelative": (None, 1e3),  # %
}
PERMISSION = "Install the udev rule for IIO devices (docs/sensors.md)"


class Scaling(NamedTuple):
    """value = (count + offset) × scale"""

    offset: float
    scale: float


def unit_of(name: str) -> tuple[str | None, float]:
    return UNITS.get(re.split(r"[^a-z]", name)[0], (None, 1.0))


def attribute_of(device: Path, name: str, attribute: str) -> Path | None:
    """The input's own attribute, or else the one it shares with its type or the whole device."""
    of_type = re.sub(r"\d", "", name.split("_")[0])
    prefixes = f"in_{name}_", f"in_{re.sub(r'[0-9]', '', name)}_", f"in_{of_type}_", "in_", ""
    candidates = (device / f"{prefix}{attribute}" for prefix in prefixes)
    return next((path for path in candidates if path.exists()), None)


def number_in(attribute: Path) -> float:
    try:
        return float(text := text_of(attribute))
    except ValueError:
        raise SourceError(
            f"{attribute} reads '{text[:40]}', not a number. Check the sensor's wiring and power"
        ) from None


def scaling_of(device: Path, name: str) -> Scaling:
    offset, scale = attribute_of(device, name, "offset"), attribute_of(device, name, "scale")
    return Scaling(
        number_in(offset) if offset else 0.0,
        (number_in(scale) if scale else 1.0) / unit_of(name)[1],
    )


def set_attribute(attribute: Path, value: object, fix: str) -> None:
    """Write a value, unless it is there already. `fix` is said if the driver refuses it."""
    if text_of(attribute) == str(value):
        return
    try:
        attribute.write_text(f"{value}\n")
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            fix = PERMISSION
        raise SourceError(f"cannot set {attribute} to {value}: {error.strerror}. {fix}") from None
