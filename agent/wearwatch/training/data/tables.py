"""Reads histories from tables: one row per unit and age, one column per feature."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from wearwatch.core.clock import Pace
from wearwatch.core.errors import InputError, suggest
from wearwatch.core.feature_names import feature_name
from wearwatch.core.settings import AgeUnit
from wearwatch.core.units import conversion, dimension_of
from wearwatch.forecast.trace import Array
from wearwatch.models.model import Input
from wearwatch.models.tracking import LARGEST_READING
from wearwatch.readers.clocks import read_clock
from wearwatch.readers.format import DETECTED, TableFormat
from wearwatch.readers.table import Table, read_table
from wearwatch.training.data.export_format import (
    EXPORT_VERSION,
    VERSION_HEADING,
    is_as_exported,
    parse_heading,
)
from wearwatch.training.data.histories import Fleet, Life

CMAPSS_CAP = 125.0  # the convention of published results
CMAPSS_COLUMNS = [
    "unit",
    "cycle",
    *(f"setting_{number}" for number in range(1, 4)),
    *(f"sensor_{number}" for number in range(1, 22)),
]
MOSTLY_IN_ORDER = 0.9  # then a step back is the clock's fault, not the order of the rows

# Usual names, in lower case with underscores, most telling first.
_NUMBERED = "(_?(id|no|nr|num|number|name))?"
_UNITS = (
    f"unit{_NUMBERED}",
    f"(engine|asset|machine|device|bearing|battery|cell|wheel|module|pump|motor|serial){_NUMBERED}",
    f"(life|run){_NUMBERED}|id|name",
)
CYCLE_NAMES = "(time_(in_)?)?cycles?(_?(no|nr|num|number|index|count))?"
_TIMES = (
    "(age|time|elapsed|runtime)(_(ms|s|sec|seconds|min|minutes|h|hours|d|days))?"
    "|time_?stamp|date(_?time)?|((running|operating|run)_)?(seconds|minutes|hours|days?)"
)
_ANSWERS = "(true_)?rul(_.*)?|remaining(_.*)?|ttf|time_to_failure"
_FAILED = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


@dataclass(frozen=True, slots=True, kw_only=True)
class Columns:
    """Names or numbers from 1. Those not given are found by their usual names."""

    unit: str | None = None
    time: str | None = None
    cycle: str | None = None


def read_histories(path: Path, columns: Columns, format: TableFormat, *, cmapss: bool) -> Fleet:
    if format.delimiter is None and is_as_exported(path):
        format = replace(format, delimiter="comma", header=True)
    return histories_in(read_table(path, format), columns, cmapss=cmapss)


def histories_in(table: Table, columns: Columns, *, cmapss: bool = False) -> Fleet:
    """A table of 26 unnamed columns is taken for C-MAPSS, unless its columns are pointed out."""
    path = table.path
    unnamed = all(name.isdigit() for name in table.names)
    cmapss |= unnamed and len(table.names) == len(CMAPSS_COLUMNS) and columns == Columns()
    if cmapss and len(table.names) != len(CMAPSS_COLUMNS):
        raise InputError(
            f"{path}: {len(table.names)} columns, where C-MAPSS has {len(CMAPSS_COLUMNS)}: unit, "
            "cycle, 3 settings and 21 sensors. For another table, leave out `--format cmapss`"
        )
    names = (
        CMAPSS_COLUMNS if cmapss else [without_unit(table, at) for at in range(len(table.names))]
    )
    plain = [re.sub(r"[\W_]+", "_", name.casefold()).strip("_") for name in names]

    def named(pattern: str) -> list[int]:
        """`battery [V]` is a reading, whatever its name."""
        found = (at for at, name in enumerate(plain) if re.fullmatch(pattern, name))
        return [at for at in found if str(dimension_of(table.unit(at) or "")) in ("None", "time")]

    def one(given: str | None, *patterns: str) -> int | None:
        found = (at for pattern in patterns for at in named(pattern))
        return table.column(given) if given else next(found, None)

    version = one(None, VERSION_HEADING)
    _check_export_version(table, version)
    unit, failed = one(columns.unit, *_UNITS), one(None, "failed")
    cycle = None if columns.time else one(columns.cycle, CYCLE_NAMES)
    clock = one(columns.time, _TIMES) if cycle is None else cycle
    if clock is None:
        raise InputError(
            f"{path}: no column tells the age. Name it with --time-column or --cycle-column. "
            + suggest("", table.names)
        )
    # A label or a second clock would give the answer away, and no gateway has it as a feature.
    others = named(f"index|unnamed_0|{CYCLE_NAMES}|{_TIMES}|{_ANSWERS}")
    headings = {
        at: (feature_name(name), table.unit(at))
        for at, name in enumerate(names)
        if at not in {version, unit, failed, clock, *others}
    }
    if version is not None:  # a gateway's own features, under the names that it knows them by
        headings |= {at: parse_heading(name) for at, name in enumerate(table.names) if "." in name}
    inputs, values = _features(table, headings)
    age_unit: AgeUnit = "s" if cycle is None else "cycle"
    return Fleet(
        lives=_lives(table, unit, clock, failed, values, age_unit),
        inputs=inputs,
        age_unit=age_unit,
        sources=[path.name],
        customary_cap=CMAPSS_CAP if cmapss else None,
    )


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


def without_unit(table: Table, column: int) -> str:
    name = table.names[column]
    return re.sub(r"\s*[(\[][^\[\]]*[)\]]$", "", name) or name if table.unit(column) else name


def _check_export_version(table: Table, column: int | None) -> None:
    if column is not None and (newer := table.numbers(column) > EXPORT_VERSION).any():
        raise InputError(
            f"{table.path}, line {table.line(int(newer.argmax()))}: exported by a newer wearwatch. "
            "Upgrade wearwatch here"
        )


def _features(
    table: Table, headings: dict[int, tuple[str, str | None]]
) -> tuple[dict[str, Input], Array]:
    """From each column's feature and unit. A channel whose unit was changed has two columns."""
    firsts: dict[str, int] = {}
    values: dict[str, Array] = {}
    for column, (name, unit) in sorted(headings.items()):
        if not table.is_numeric(column):
            continue
        numbers = table.numbers(column)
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


def _lives(
    table: Table,
    unit: int | None,
    clock: int,
    failed: int | None,
    values: Array,
    age_unit: AgeUnit,
) -> list[Life]:
    clocks = table.numbers(clock) if age_unit == "cycle" else read_clock(table, [clock]).seconds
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
        steps = np.diff(clocks[rows])
        back = np.flatnonzero(steps < 0)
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
