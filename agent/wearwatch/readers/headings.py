"""The unit and the time zone that a column's heading states."""

import re
from collections.abc import Sequence

from wearwatch.core.units import dimension_of

_OPEN, _CLOSE = r"(\[{（［【", r")\]}）］】"
_BRACKETS = re.compile(f"[{_OPEN}]([^{_OPEN}{_CLOSE}]+)[{_CLOSE}]")
_LAST_BRACKETS = re.compile(f"[{_OPEN}]([^{_OPEN}{_CLOSE}]{{1,20}})[{_CLOSE}]$")
_SEPARATOR = re.compile(r"[,/:;|]| - | in |\n")
_WORD_BREAK = re.compile(r"[\s_]+|\.(?=\D)|(?=°)")
_NO_UNIT = re.compile(
    r"[-–—_?*/1 ]*|n/?a|none|null|eu|a\.?u\.?|arb.*|(?:unit|dimension)less|units?|unknown|counts?",
    re.IGNORECASE,
)
# What is surely a unit in a row of units, though nothing converts it.
_OTHER_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%²µ].*|\w{1,3}/\w{1,3}(?:\^?\d)?|(?:yy|dd|hh|mm)[ymdhs:/. -]+|-+|units?"
    r"|(?:utc|gmt)[-+\d: ]*|ts|rn|cycles|counts|sequence|#",
    re.IGNORECASE,
)
# A single letter at the end of a name is a unit only after its quantity: `temp_F`, not `Pump C`.
_QUANTITIES = {
    "temperature": r"(?!.*type).*temp|t$",
    "current": r".*(?:curr|strom)|i$",
    "voltage": r".*(?:volt|spannung)|u$|v$",
    "power": r".*(?:pow|pwr|leistung)|p$",
    "acceleration": r".*(?:acc|vib|rms)|a?[xyz]$",
}
_ENDINGS_THAT_ARE_WORDS = {"in", "min", "ma", "gw", "gs", "ge", "oc", "adc", "hp", "day", "days"}
_ZONE = re.compile(
    r"(?<![A-Za-z])(?:(?i:UTC|GMT)(?: ?[-+−] ?\d\d?(?:\.\d+|:?\d\d)?)?|(?<=[ (\[])[-+−]\d\d:?\d\d"
    r"|(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)(?:/[-+\w]+)+"
    r"|[CEW]ES?T|MES?Z|(?:[ECMP]|AK|A[ECW]|NZ)[SD]T|[BIJKH]ST|SAST|MSK|HKT|SGT|BRT)(?![A-Za-z\d])"
)
LONGEST_UNIT = 30


def without_brackets(name: str) -> str:
    return _LAST_BRACKETS.sub("", name)


def without_unit(name: str) -> str:
    """`Temp` in `Temp (°C)`, `Temp, °F (S/N 12)` or `Temp/K`."""
    bare = _BRACKETS.sub("", name).strip()
    found = _after_a_separator(bare)
    return bare[: found[0]] if found else bare


def unit_in_name(name: str) -> str | None:
    """A known unit in brackets or after a separator; or else whatever the last brackets hold."""
    last = _LAST_BRACKETS.search(name)
    if last and (name.endswith("]") or dimension_of(last[1])):
        return last[1].strip()
    for text in reversed(_BRACKETS.findall(name)):
        if known := [part for part in (text, *text.split(",")) if dimension_of(part)]:
            return str(known[0]).strip()
    if found := _after_a_separator(_BRACKETS.sub("", name).strip()):
        return found[1]
    return last[1].strip() if last else None


def units_in_names(names: Sequence[str]) -> list[str | None]:
    """`Voltage (A)` beside `Voltage (B)` names a phase, and no unit."""
    units = [unit_in_name(name) for name in names]
    labelled = {
        without_unit(name)
        for name, unit in zip(names, units, strict=True)
        if unit and len(unit) == 1 and unit.isalpha() and not dimension_of(unit)
    }
    return [
        None if unit and len(unit) == 1 and without_unit(name) in labelled else unit
        for name, unit in zip(names, units, strict=True)
    ]


def unit_implied_by(name: str, siblings: Sequence[str] = ()) -> str | None:
    """The unit that a name ends in, as `capacity_Ah` and `vel_mm_s` do. It may be a coincidence."""
    words = [word for word in _WORD_BREAK.split(name[-100:]) if word]
    if not words:
        return None
    if len(words) > 2 and dimension_of(quotient := "/".join(words[-2:])):
        return quotient
    stem, ending = " ".join(words[:-1]).lower(), words[-1]
    if ending.lower() in _ENDINGS_THAT_ARE_WORDS and ending != "mA":
        is_milliamps = ending.lower() == "ma" and re.match(_QUANTITIES["current"], stem)
        return "mA" if is_milliamps else None
    if ending == "MV":  # a controller's manipulated variable
        return None
    dimension = dimension_of(ending)
    if len(ending) > 1 or not ending.isascii():
        return ending if dimension else None
    phases = {name[:-1] + letter for letter in "bB2"}
    named = dimension in _QUANTITIES and re.match(_QUANTITIES[dimension], stem)
    return ending if named and phases.isdisjoint(siblings) else None


def is_surely_a_unit(ending: str) -> bool:
    """No word or abbreviation is spelled as `kWh`, `mA` or `°F` is."""
    is_mixed = ending not in (ending.lower(), ending.upper(), ending.title())
    return (is_mixed or "°" in ending) and bool(dimension_of(ending))


def declared_unit(text: object) -> str | None:
    """What a place that is meant for a unit holds, unless that is a way of saying none."""
    if not isinstance(text, str):
        return None
    text = text.strip()
    if enclosed := _BRACKETS.fullmatch(text):
        text = enclosed[1].strip()
    return None if _NO_UNIT.fullmatch(text) else text


def share_of_units(row: Sequence[str]) -> float:
    cells = [cell for cell in row if cell and cell.lower() != "n/a"]
    short = (cell for cell in cells if len(cell) < LONGEST_UNIT)
    units = sum(bool(_OTHER_UNIT.fullmatch(cell) or dimension_of(cell)) for cell in short)
    return units / len(cells) if cells else 0.0


def zone_in(text: str) -> str | None:
    """`GMT-05:00` in `Date Time, GMT-05:00`; also `Europe/Berlin`, `+0100` and `CET`."""
    found = _ZONE.search(f" {text}")
    return found[0].replace("−", "-").replace(" ", "") if found else None


def _after_a_separator(name: str) -> tuple[int, str] | None:
    """The first separator that a known unit follows, and that unit. `a/mm/s` gives mm/s."""
    for separator in _SEPARATOR.finditer(name, max(1, len(name) - LONGEST_UNIT)):
        unit = name[separator.end() :].strip()
        if separator[0] == "/" and dimension_of(re.split(r"[\s_]", name)[-1]):
            return None  # the slash is within a unit, as in `Velocity mm/s`
        is_label = len(unit) == 1 and separator[0] not in (",", "/", " in ")  # `Motor: A`
        if dimension_of(unit) and not is_label and unit not in ("min", "in", "Min", "In"):
            return separator.start(), unit
    return None
