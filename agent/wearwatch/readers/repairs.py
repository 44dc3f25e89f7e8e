"""Reads a log of past repairs: when each was done, and whether the part had failed."""

import math
from collections.abc import Collection
from pathlib import Path

from wearwatch.core.errors import InputError
from wearwatch.core.repair import Repair, RepairClock
from wearwatch.readers.clocks import are_date_and_time, read_clock
from wearwatch.readers.format import TableFormat
from wearwatch.readers.layout import NoRows
from wearwatch.readers.table import Table, parse_table
from wearwatch.readers.text import read_bytes

FAILED = ("failed", "failure", "fail", "breakdown", "broken", "broke", "corrective", "unplanned")
REPLACED = ("replaced", "replacement", "preventive", "preventative", "planned", "scheduled")
HEADINGS = {
    "time": ("time", "timestamp", "datetime", "date"),
    "cycle": ("cycle", "cycles"),
    "outcome": ("outcome", "result"),
    "asset": ("asset", "asset name", "asset id", "machine", "equipment"),
    "note": ("note", "notes", "comment", "comments", "remark", "remarks"),
}


def read_repairs(
    path: Path, format: TableFormat, names: Collection[str], *, counts_cycles: bool
) -> list[Repair]:
    """Those of the asset with these names, oldest first. Other assets' rows may hold anything."""
    try:
        table = parse_table(path, read_bytes(path, may_grow=True), format).tolerant()
    except NoRows:
        return []
    outcome, asset, note = (_column(table, key) for key in ("outcome", "asset", "note"))
    column, clock, positions = _positions(table, counts_cycles)
    if outcome is None:
        raise InputError(f"{path}: there is no column 'outcome'. Add it, with failed or replaced")
    blank, own = [""] * len(table), {"", *(name.casefold() for name in names)}
    assets, notes = (blank if at is None else table.texts(at) for at in (asset, note))
    repairs: dict[float, Repair] = {}
    for row, (at, word) in enumerate(zip(positions, table.texts(outcome), strict=True)):
        if assets[row].casefold() not in own:
            continue
        if problem := (table.problems or {}).get(table.line(row)):
            raise InputError(problem)
        if asset is not None and not assets[row]:
            raise InputError(f"{table.place(row, asset, '')} names no asset. Fill it in")
        if not math.isfinite(at):
            cell = table.cells(column)[row]
            raise InputError(f"{table.place(row, column, cell)} does not say when. Fill it in")
        if word.casefold() not in FAILED + REPLACED:
            raise InputError(
                f"{table.place(row, outcome, word)} is not an outcome. For a part that failed, "
                f"write one of: {', '.join(FAILED)}. For one that still worked: "
                f"{', '.join(REPLACED)}"
            )
        if at not in repairs or not repairs[at].has_failed:  # it failed, and so was replaced
            repairs[at] = Repair(at, clock, word.casefold() in FAILED, notes[row])
    return sorted(repairs.values())


def _column(table: Table, key: str) -> int | None:
    return next((table.column(name) for name in HEADINGS[key] if table.has_column(name)), None)


def _positions(table: Table, counts_cycles: bool) -> tuple[int, RepairClock, list[float]]:
    """The column that says when, and what it says in each row."""
    time, cycle = _column(table, "time"), _column(table, "cycle")
    if counts_cycles and cycle is not None and (time is None or all(table.cells(cycle))):
        return cycle, "cycle", table.numbers(cycle).tolist()
    if time is None:
        why = "" if cycle is None else ", and the asset's first source counts no cycles"
        raise InputError(f"{table.path}: there is no column 'time'{why}. Add it to the header")
    date = table.column("date") if table.has_column("date") else time
    columns = [date, time] if date != time and are_date_and_time(table, date, time) else [time]
    clock = read_clock(table, columns)
    if clock.kind == "time_of_day" and any(table.cells(time)):
        raise InputError(f"{table.path}, column {table.names[time]}: it has no dates. Add them")
    return time, "date" if clock.kind == "date" else "elapsed", clock.seconds.tolist()
