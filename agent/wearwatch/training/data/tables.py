"""Reads histories from tables: one row per unit and age, one column per feature."""

import re
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from wearwatch.core.arrays import Array
from wearwatch.core.clock import Pace
from wearwatch.core.errors import InputError
from wearwatch.core.feature_names import feature_name
from wearwatch.core.quantities import HOUR_S
from wearwatch.core.units import conversion
from wearwatch.models.model import Input
from wearwatch.models.tracking import LARGEST_READING
from wearwatch.readers.clocks import read_clock_by_series, runs_backwards
from wearwatch.readers.format import DETECTED, TableFormat
from wearwatch.readers.recording import unit_of_column
from wearwatch.readers.selection import is_one_timeline
from wearwatch.readers.table import Table, read_table
from wearwatch.readers.tags import check_one_tag, widened
from wearwatch.readers.validity import readings_of
from wearwatch.sources.devices.codes import without_usual_codes
from wearwatch.training.data.export_format import (
    EXPORT_VERSION,
    is_as_exported,
    parse_heading,
)
from wearwatch.training.data.histories import Fleet, Life
from wearwatch.training.data.roles import CYCLE_NAMES as CYCLE_NAMES
from wearwatch.training.data.roles import Columns as Columns
from wearwatch.training.data.roles import Roles, find_roles, holds_units_of_measure

CMAPSS_CAP = 125.0  # the convention of published results
CMAPSS_COLUMNS = [
    "unit",
    "cycle",
    *(f"setting_{number}" for number in range(1, 4)),
    *(f"sensor_{number}" for number in range(1, 22)),
]
MOSTLY_IN_ORDER = 0.9  # then a step back is the clock's fault, not the order of the rows
_FAILED = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def read_histories(path: Path, columns: Columns, format: TableFormat, *, cmapss: bool) -> Fleet:
    """A table of 26 unnamed columns is taken for C-MAPSS, unless its columns are pointed out."""
    if format.delimiter is None and is_as_exported(path):
        format = replace(format, delimiter="comma", header=True)
    table = read_table(path, format, columns.given)
    if columns.tag:
        table, columns = _widened(table, columns)
    unnamed = all(name.isdigit() for name in table.names)
    cmapss |= unnamed and len(table.names) == len(CMAPSS_COLUMNS) and not columns.given
    if cmapss and len(table.names) != len(CMAPSS_COLUMNS):
        raise InputError(
            f"{path}: {len(table.names)} columns, where C-MAPSS has {len(CMAPSS_COLUMNS)}: unit, "
            "cycle, 3 settings and 21 sensors. For another table, leave out `--format cmapss`"
        )
    names = CMAPSS_COLUMNS if cmapss else bare_names(table)
    roles = find_roles(table, names, columns)
    _check_export_version(table, roles.version)
    clocks = _clocks(table, roles)
    _check_not_long(table, roles, clocks)
    headings = {at: (feature_name(names[at]), unit_of_column(table, at)) for at in roles.readings}
    if roles.version is not None:  # a gateway's own features, under the names it knows them by
        headings |= {at: parse_heading(name) for at, name in enumerate(table.names) if "." in name}
    inputs, values = _features(table, headings)
    return Fleet(
        lives=_lives(table, roles, clocks, values),
        inputs=inputs,
        age_unit=roles.age_unit,
        sources=[path.name],
        customary_cap=CMAPSS_CAP if cmapss else None,
    )


def _widened(table: Table, columns: Columns) -> tuple[Table, Columns]:
    """A long table with a column for each tag, and where its unit and age now stand."""
    roles = find_roles(table, bare_names(table), columns)
    tag, value = table.column(columns.tag or ""), table.column(columns.value or "value")
    clock = ",".join(str(roles.keys.index(at) + 1) for at in roles.clock)
    units = [] if roles.unit is None else table.texts(roles.unit)
    ages, are_seconds = _clocks(table, roles, tag), roles.age_unit == "s"
    return widened(table, tag, value, roles.keys, ages, units, are_seconds), Columns(
        unit=None if roles.unit is None else "1",
        time=clock if roles.age_unit == "s" else None,
        cycle=clock if roles.age_unit == "cycle" else None,
    )


def _clocks(table: Table, roles: Roles, tag: int | None = None) -> Array:
    if roles.age_unit == "cycle":
        return table.numbers(roles.clock[0])
    labels = (table.texts(at) for at in (roles.unit, tag) if at is not None)
    series: dict[tuple[str, ...], list[int]] = {}
    for row, label in enumerate(zip(*labels, strict=True)):
        series.setdefault(label, []).append(row)
    return read_clock_by_series(table, roles.clock, [*map(np.array, series.values())]).seconds


def read_truths(path: Path, units: list[str]) -> list[float]:
    """Each unit's true RUL at its last row: one a line in the units' order, or `unit,rul` rows."""
    table = read_table(path, DETECTED)
    truths = table.numbers(len(table.names) - 1)
    if (bad := ~(truths >= 0)).any():
        raise InputError(f"{path}, line {table.line(int(bad.argmax()))}: give a RUL of 0 or more")
    if len(table.names) == 1 and len(table) != len(units):
        raise InputError(f"{path}: {len(table)} lines for {len(units)} units. Give one for each")
    given = units if len(table.names) == 1 else table.texts(0)
    by_unit = dict(zip(given, truths.tolist(), strict=True))
    if missing := [unit for unit in units if unit not in by_unit]:
        raise InputError(f"{path}: there is no row for the unit '{missing[0]}'. Add one")
    return [by_unit[unit] for unit in units]


def bare_names(table: Table) -> list[str]:
    """The headings without a unit in brackets."""
    return [
        (table.unit(at) and re.sub(r"\s*[(\[][^\[\]]*[)\]]$", "", name)) or name
        for at, name in enumerate(table.names)
    ]


def _check_export_version(table: Table, column: int | None) -> None:
    if column is not None and (newer := table.numbers(column) > EXPORT_VERSION).any():
        raise InputError(
            f"{table.path}, line {table.line(int(newer.argmax()))}: exported by a newer wearwatch. "
            "Upgrade wearwatch here"
        )


def _check_not_long(table: Table, roles: Roles, clocks: Array) -> None:
    """By one unit's rows, since each unit may well have a sensor of another name."""
    if all(name.isdigit() for name in table.names):
        return
    if roles.unit is not None and not holds_units_of_measure(table, roles.unit):
        units = table.texts(roles.unit)
        rows = [row for row, unit in enumerate(units) if unit == units[0]]
        table, clocks = table.select(rows), clocks[rows]
    readings = (at for at in roles.readings if table.is_numeric(at))
    fix = "Give --tag-column {tag} --value-column {value}"
    check_one_tag(table, readings, roles.keys, fix, is_one_timeline(clocks, roles.age_unit != "s"))


def _features(
    table: Table, headings: dict[int, tuple[str, str | None]]
) -> tuple[dict[str, Input], Array]:
    """From each column's feature and unit. A channel whose unit was changed has two columns."""
    firsts: dict[str, int] = {}
    values: dict[str, Array] = {}
    for column, (name, unit) in sorted(headings.items()):
        if not table.is_numeric(column):
            continue
        numbers = without_usual_codes(readings_of(table, column, is_long=False).numbers)
        numbers = np.where(np.abs(numbers) > LARGEST_READING, np.nan, numbers)
        if (first := firsts.setdefault(name, column)) != column:
            try:
                if (~np.isnan(numbers + values[name])).any():
                    raise ValueError("some rows fill both")
                gain, shift = conversion(unit or "no unit", headings[first][1] or "no unit")
            except ValueError as reason:
                raise InputError(
                    f"{table.path}: columns {first + 1} and {column + 1} are both the feature "
                    f"'{name}', and {reason}. Rename one"
                ) from None
            numbers = np.where(np.isnan(numbers), values[name], numbers * gain + shift)
        values[name] = numbers
    if not values:
        raise InputError(f"{table.path}: there is no column of readings beside the unit and age")
    inputs = {name: Input(headings[column][1]) for name, column in firsts.items()}
    return inputs, np.column_stack(list(values.values()))


def _lives(table: Table, roles: Roles, clocks: Array, values: Array) -> list[Life]:
    unit, clock, failed, age_unit = roles.unit, roles.clock[0], roles.failed, roles.age_unit
    names = [table.path.stem] * len(table) if unit is None else table.texts(unit)
    usable = (np.abs(clocks) < LARGEST_READING) & ((clocks >= 0) | (age_unit == "s"))
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        if not (name and usable[row]):
            column = clock if name else unit or 0
            place = table.place(row, column, table.cells(column)[row])
            raise InputError(f"{place} is no {'age' if name else 'unit'}. Correct the row")
        rows_of.setdefault(name, []).append(row)

    outcomes = [True] * len(table) if failed is None else _outcomes(table, failed)
    lives = []
    for name, listed in rows_of.items():
        rows = np.array(listed)
        if unit is not None:
            rows = _without_repeats(rows, clocks, values)
        if runs_backwards(clocks[rows]):
            rows = rows[::-1]
        steps = np.diff(clocks[rows])
        back = np.flatnonzero(steps < 0)
        if (
            age_unit == "s"
            and len(back) == 1
            and -steps.min() <= min(HOUR_S, np.ptp(clocks[rows]) / 3)
        ):
            back = back[:0]  # the hour that summer time repeats, however short the life
        if len(back) and len(np.unique(clocks[rows])) < MOSTLY_IN_ORDER * len(rows):
            raise InputError(
                f"{table.path}, line {table.line(rows[back[0] + 1])}: the age of '{name}' starts "
                "again. Give each life its own name, in the column that --unit-column names"
            )
        if age_unit == "cycle" or len(back) > (1 - MOSTLY_IN_ORDER) * len(steps):
            rows = rows[np.argsort(clocks[rows], kind="stable")]
        ages = clocks[rows] if age_unit == "cycle" else running_ages(clocks[rows])
        lives.append(Life(name, ages, values[rows], any(outcomes[row] for row in listed)))
    return lives


def _without_repeats(rows: NDArray[np.intp], clocks: Array, values: Array) -> NDArray[np.intp]:
    """Files that were pasted end to end may hold one life's rows twice."""
    if (np.diff(clocks[rows]) >= 0).all():
        return rows
    cells = np.nan_to_num(np.column_stack([clocks[rows], values[rows]]), nan=np.inf)
    firsts = rows[np.unique(cells, axis=0, return_index=True)[1]]  # by age
    pasted = len(firsts) < MOSTLY_IN_ORDER * len(rows) and np.diff(clocks[firsts]).all()
    return firsts if pasted else rows


def _outcomes(table: Table, column: int) -> list[bool]:
    cells = [cell.casefold().removesuffix(".0") or "0" for cell in table.cells(column)]
    for row, cell in enumerate(cells):
        if cell not in _FAILED:
            raise InputError(
                f"{table.place(row, column, cell)}: write 1 for a life that ended in failure, "
                "and 0 for one that was replaced early or still runs"
            )
    return [_FAILED[cell] for cell in cells]


def running_ages(clock_s: Array) -> Array:
    """Seconds since the first row, across a jump of the clock as the daemon counts them."""
    pace = Pace()
    return np.cumsum([pace.advance(reading) for reading in clock_s.tolist()])
