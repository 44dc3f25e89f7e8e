"""Physical units: their spellings, and conversion within a dimension."""

import functools
from typing import Literal, NamedTuple

Dimension = Literal["acceleration", "velocity", "voltage", "temperature", "current", "power"]
STANDARD_GRAVITY = 9.80665


class Conversion(NamedTuple):
    """converted = value × gain + shift"""

    gain: float = 1.0
    shift: float = 0.0


# Each unit's dimension, and its conversion to the SI unit (to °C for temperatures).
_UNITS: dict[str, tuple[Dimension, Conversion]] = {
    "g": ("acceleration", Conversion(STANDARD_GRAVITY)),
    "mg": ("acceleration", Conversion(STANDARD_GRAVITY / 1000)),
    "m/s²": ("acceleration", Conversion()),
    "mm/s": ("velocity", Conversion(0.001)),
    "m/s": ("velocity", Conversion()),
    "in/s": ("velocity", Conversion(0.0254)),
    "V": ("voltage", Conversion()),
    "mV": ("voltage", Conversion(0.001)),
    "kV": ("voltage", Conversion(1000.0)),
    "°C": ("temperature", Conversion()),
    "°F": ("temperature", Conversion(5 / 9, -32 * 5 / 9)),
    "K": ("temperature", Conversion(1.0, -273.15)),
    "A": ("current", Conversion()),
    "mA": ("current", Conversion(0.001)),
    "W": ("power", Conversion()),
    "kW": ("power", Conversion(1000.0)),
}
_SPELLINGS = {
    **{unit.casefold(): unit for unit in _UNITS},
    **dict.fromkeys(("m/s2", "m/s^2", "m/s/s"), "m/s²"),
    **dict.fromkeys(("c", "degc", "ºc", "℃", "celsius"), "°C"),
    **dict.fromkeys(("f", "degf", "ºf", "℉", "fahrenheit"), "°F"),
    **dict.fromkeys(("volt", "volts"), "V"),
    "kelvin": "K",
    "ips": "in/s",
}


@functools.lru_cache(maxsize=256)
def spelled(unit: str) -> str:
    """The standard spelling of a known unit; any other text comes back unchanged."""
    if unit.startswith("M") and unit[1:] in ("V", "A"):  # mega is not milli
        return unit
    return _SPELLINGS.get(unit.replace(" ", "").casefold(), unit)


def dimension_of(unit: str) -> Dimension | None:
    known = _UNITS.get(spelled(unit))
    return known[0] if known else None


def units_of(*dimensions: Dimension) -> list[str]:
    return [unit for unit, (dimension, _) in _UNITS.items() if dimension in dimensions]


@functools.lru_cache(maxsize=256)
def conversion(source: str, target: str) -> Conversion:
    """How to turn values in `source` into `target`. Raises ValueError where they do not convert."""
    if spelled(source) == spelled(target):
        return Conversion()
    if dimension_of(source) is None or dimension_of(source) != dimension_of(target):
        raise ValueError(f"{source} does not convert to {target}")
    to_base, from_base = _UNITS[spelled(source)][1], _UNITS[spelled(target)][1]
    return Conversion(
        to_base.gain / from_base.gain, (to_base.shift - from_base.shift) / from_base.gain
    )
