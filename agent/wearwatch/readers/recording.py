"""A recording of any type, and the column and the unit that it has for a channel."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearwatch.core.channel import Channel
from wearwatch.core.errors import InputError, suggest
from wearwatch.core.units import converts, dimension_of, spelled
from wearwatch.readers.arrays import Arrays, Series
from wearwatch.readers.columns import ColumnName, columns_named
from wearwatch.readers.details import units_of_quantities
from wearwatch.readers.filetypes.detect import arrays_in
from wearwatch.readers.format import DETECTED, TableFormat
from wearwatch.readers.headings import is_made_of_a_unit, unit_in_name
from wearwatch.readers.implied_units import is_surely_a_unit, names_quantity, unit_implied_by
from wearwatch.readers.table import Table, parse_table
from wearwatch.readers.text import read_bytes

Recording = Table | Arrays

FEWEST_SAMPLES_IN_A_ROW = 64

_NOT_A_SIGNAL = re.compile(r"(?:t|time|timestamp|date|seconds?|index)(?:$|[\W_])", re.IGNORECASE)
_THERMOCOUPLE = re.compile(r"thermo(?:couple|element)|\btc\d*\b", re.IGNORECASE)
_ALSO_ABBREVIATIONS = ("var", "Var", "VAR", "amp", "Amp", "ms", "MS", "sec", "hr", "HR", "FT", "CM")
_ALSO_WORDS = ("min", "in", "day", "hour", "hp", "l")
_PHASES = ("A", "C", "L", "N", "W")  # `Voltage (A)`. But `Current (V)` may be a shunt's
_OF_AN_ACCELEROMETER = ("acceleration", "velocity", "voltage")


def read_recording(
    path: Path, format: TableFormat = DETECTED, wanted: Sequence[ColumnName] = ()
) -> Recording:
    """The `wanted` columns find a workbook's sheet."""
    data = read_bytes(path)
    if arrays := arrays_in(path, data):
        return replace(arrays, format=format)
    table = parse_table(path, data, format, wanted)
    if (
        len(table) == 1
        and len(table.names) >= FEWEST_SAMPLES_IN_A_ROW
        and not table.layout.headings
    ):
        return Arrays(path, [Series("1", table.transposed().numbers(0))], format=format)
    return table


def column_for(
    recording: Recording,
    wanted: ColumnName | None,
    channel: str,
    is_only_channel: bool,
    used: Collection[int] = (),
) -> int:
    """A channel's column: the one it asks for, the one with its name, or the only signal."""
    names = recording.names
    if wanted is not None:
        return recording.column(wanted)
    if not channel.isdigit() and columns_named(names, channel):
        return recording.column(channel)
    found = signal_columns(recording, used) if is_only_channel else []
    if len(found) == 1:
        return found[0]
    raise InputError(
        f"{recording.path}: say which column holds '{channel}', with `column` (--column). "
        + suggest("", [names[index] for index in found] or names)
    )


def signal_columns(recording: Recording, used: Collection[int] = ()) -> list[int]:
    """The long columns of numbers, without those that only count samples or time."""
    if isinstance(recording, Table):
        free = [at for at in range(len(recording.names)) if at not in used]
        found = [at for at in free if recording.is_numeric(at)]
    else:
        lengths = [len(series.array) for series in recording.series]
        found = [at for at, length in enumerate(lengths) if 10 * length > max(lengths)]
    names = recording.names

    def counts(column: int) -> bool:
        if _NOT_A_SIGNAL.match(names[column]):
            return True
        try:
            values = (
                recording.values(column).numbers
                if isinstance(recording, Table)
                else recording.numbers(column)
            )
        except InputError:  # which matters only if this column is chosen
            return False
        return len(values) > 8 and bool(np.all(values[1:] > values[:-1]))

    return found if len(found) == 1 else [at for at in found if not counts(at)] or found


def unit_for(
    recording: Recording, column: int, channel: Channel | None, name: str | None = None
) -> str | None:
    """The unit that a column's values are to be converted from. Raises where that cannot be done.

    No channel stands for a vibration in whatever unit it has. `name` is the tag, in a long table.
    """
    if channel and (channel.source_unit or not channel.unit):
        return None
    if channel and (channel.scale, channel.offset) != (1, 0):
        return None  # the user has taken the calibration in hand
    stated, is_declared = _stated_unit(recording, column, name)
    name = name or recording.names[column]
    # Brackets may hold anything, such as a sensor's range: `X (100g)`, `Temp (min)`.
    is_unit = stated and (
        is_declared
        or is_made_of_a_unit(stated)
        or (dimension_of(stated) and stated.lower() not in _ALSO_WORDS)
    )
    unit = spelled(stated) if stated and is_unit else None
    common = recording.layout.common_unit if isinstance(recording, Table) else None
    hints = [hint for hint in (stated, unit_implied_by(name, recording.names), common) if hint]
    if channel is None:
        fitting = (hint for hint in hints if dimension_of(hint) in _OF_AN_ACCELEROMETER)
        return unit or next(map(spelled, fitting), None)
    target = "V" if channel.sensitivity_mv_per_g else channel.unit
    if fitting_hints := [hint for hint in ([unit] if unit else hints) if converts(hint, target)]:
        if fitting_hints[0] == "K" != target and not is_declared and _THERMOCOUPLE.search(name):
            raise InputError(
                f"{recording.path}: the K of '{name}' may be kelvins, or the thermocouple's type. "
                "Set `source_unit` to K or °C"
            )
        return spelled(fitting_hints[0])
    if unit is None and isinstance(recording, Table):
        for general in units_of_quantities(recording.layout.details):
            if converts(general, target):
                return general
    if stated in _PHASES and not is_declared and names_quantity(name, dimension_of(target)):
        return None
    for hint in hints:
        is_for_it = hint == common and len(signal_columns(recording)) == 1
        is_its_kind = channel.kind == "vibration" and dimension_of(hint) in _OF_AN_ACCELEROMETER
        if unit is None and (is_for_it or is_its_kind or is_surely_a_unit(hint)):
            unit = hint
    if unit is None or not dimension_of(target):
        return None
    fix = "Correct `unit` or `column`"
    if not dimension_of(unit):
        fix = f"Give the `scale` that turns it into {target}"
    elif channel.sensitivity_mv_per_g:
        fix = "Remove `sensitivity`, which is for volts"
    elif channel.kind == "vibration" and dimension_of(unit) == "voltage":
        fix = "Give the accelerometer's `sensitivity` in mV/g"
    raise InputError(
        f"{recording.path}: '{name}' is in {unit}, which does not convert to {target}. {fix}; "
        f"or, if the values are in {target} all the same, set `source_unit: {target}`"
    )


def unit_of_column(table: Table, column: int) -> str | None:
    """Where no channel says what is wanted: the stated unit, or else the one its name implies."""
    implied = unit_implied_by(table.names[column], table.names)
    is_unit = implied and implied not in _ALSO_ABBREVIATIONS
    return table.unit(column) or (spelled(implied) if implied and is_unit else None)


def _stated_unit(recording: Recording, column: int, tag: str | None) -> tuple[str | None, bool]:
    """The unit, and whether it stands where nothing but a unit can."""
    if isinstance(recording, Arrays):
        series = recording.series[column]
        return series.unit or unit_in_name(series.name), series.unit is not None
    unit = recording.unit(column) or (unit_in_name(tag) if tag else None)
    return unit, recording.declares_unit(column)
