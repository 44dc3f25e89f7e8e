"""Which of a table's columns tell the unit, the age and the outcome."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from wearwatch.core.errors import InputError, suggest
from wearwatch.core.settings import AgeUnit
from wearwatch.core.units import dimension_of
from wearwatch.readers.table import Table
from wearwatch.training.data.export_format import VERSION_HEADING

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


@dataclass(frozen=True, slots=True, kw_only=True)
class Columns:
    """Names or numbers from 1. Those not given are found by their usual names."""

    unit: str | None = None
    time: str | None = None
    cycle: str | None = None
    # Of a long table, which has one reading a row.
    tag: str | None = None
    value: str | None = None

    @property
    def given(self) -> list[str]:
        return [name for name in (self.unit, self.time, self.cycle, self.tag, self.value) if name]


@dataclass(frozen=True, slots=True, kw_only=True)
class Roles:
    """Columns by index."""

    unit: int | None
    clock: int
    age_unit: AgeUnit
    failed: int | None
    version: int | None  # of an export
    readings: list[int]

    @property
    def keys(self) -> list[int]:
        return [at for at in (self.unit, self.clock, self.failed) if at is not None]


def find_roles(table: Table, names: Sequence[str], columns: Columns) -> Roles:
    """`names` are the headings without their units."""
    plain = [re.sub(r"[\W_]+", "_", name.casefold()).strip("_") for name in names]
    tag = table.column(columns.tag) if columns.tag else None

    def named(pattern: str) -> list[int]:
        """`battery [V]` is a reading, whatever its name."""
        found = (at for at, name in enumerate(plain) if re.fullmatch(pattern, name) and at != tag)
        return [at for at in found if dimension_of(table.unit(at) or "") in (None, "time")]

    def one(given: str | None, *patterns: str) -> int | None:
        found = (at for pattern in patterns for at in named(pattern))
        if tag is not None:
            found = (at for at in found if not holds_units_of_measure(table, at))
        return table.column(given) if given else next(found, None)

    version, failed = one(None, VERSION_HEADING), one(None, "failed")
    unit = one(columns.unit, *_UNITS)
    cycle = None if columns.time else one(columns.cycle, CYCLE_NAMES)
    clock = one(columns.time, _TIMES) if cycle is None else cycle
    if clock is None:
        raise InputError(
            f"{table.path}: no column tells the age. Name it with --time-column or --cycle-column. "
            + suggest("", table.names)
        )
    # A label or a second clock would give the answer away, and no gateway has it as a feature.
    others = named(f"index|unnamed_0|{CYCLE_NAMES}|{_TIMES}|{_ANSWERS}")
    taken = {version, unit, failed, clock, *others}
    return Roles(
        unit=unit,
        clock=clock,
        age_unit="s" if cycle is None else "cycle",
        failed=failed,
        version=version,
        readings=[at for at in range(len(names)) if at not in taken],
    )


def holds_units_of_measure(table: Table, column: int) -> bool:
    """A historian's `unit` is °C or mm/s. A machine may be called `A` or `K`."""
    return any(len(text) > 1 and dimension_of(text) for text in set(table.texts(column)))
