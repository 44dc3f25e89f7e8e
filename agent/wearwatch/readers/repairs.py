"""Reads a log of past repairs: when each was done, and whether the part had failed."""

import math
import unicodedata
from collections.abc import Collection
from itertools import product
from pathlib import Path

from wearwatch.core.errors import InputError
from wearwatch.core.repair import Repair, RepairClock, rest_of_day_s
from wearwatch.readers.cells import split
from wearwatch.readers.clocks import are_date_and_time, read_clock
from wearwatch.readers.columns import columns_named, letters_of
from wearwatch.readers.dates import moment_in
from wearwatch.readers.filetypes.detect import workbook_in
from wearwatch.readers.format import TableFormat
from wearwatch.readers.layout import COMMENT, LINES_SEARCHED, Layout
from wearwatch.readers.table import MAX_ROWS, Table
from wearwatch.readers.text import encoding_of, lines_of, read_bytes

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
    if not (table := _table(path, format)):
        return []
    outcome, asset, note = (_column(table, key) for key in ("outcome", "asset", "note"))
    column, clock, positions = _positions(table, counts_cycles)
    assert outcome is not None
    blank, own = [""] * len(table), {"", *map(_spelling, names)}
    assets, notes = (blank if at is None else table.texts(at) for at in (asset, note))
    repairs: dict[float, Repair] = {}
    for row, (at, word) in enumerate(zip(positions, table.texts(outcome), strict=True)):
        if _spelling(assets[row]) not in own or not (word or math.isfinite(at)):
            continue  # another asset's row, a remark or a total
        if problem := (table.problems or {}).get(table.line(row)):
            raise InputError(problem)
        if asset is not None and not assets[row]:
            raise InputError(f"{table.place(row, asset, '')} names no asset. Fill it in")
        if not math.isfinite(at):
            cell = table.cells(column)[row]
            raise InputError(f"{table.place(row, column, cell)} does not say when. Fill it in")
        if _spelling(word) not in FAILED + REPLACED:
            raise InputError(
                f"{table.place(row, outcome, word)} is not an outcome. For a part that failed, "
                f"write one of: {', '.join(FAILED)}. For one that still worked: "
                f"{', '.join(REPLACED)}"
            )
        if at not in repairs or not repairs[at].has_failed:  # it failed, and so was replaced
            repairs[at] = Repair(at, clock, _spelling(word) in FAILED, notes[row])
    return sorted(repairs.values())


def _table(path: Path, format: TableFormat) -> Table | None:
    """All rows under the known headings. A guessed layout would take odd rows for titles."""
    data = read_bytes(path, may_grow=True)
    if book := workbook_in(path, data, format.sheet):
        # A workbook keeps a date alone as its midnight.
        sheets = [
            [line.replace("T00:00:00", "") for line in book.lines(title, MAX_ROWS)]
            for title in book.titles
        ]
    else:
        sheets = [lines_of(path, data, encoding_of(path, data, format.encoding))]
    for lines in sheets:
        for at, mark in product(
            range(len(lines))[:LINES_SEARCHED], format.delimiter_character or "\t;,|"
        ):
            names = split(lines[at].lstrip("#"), mark)
            if len(names) > 1 and any(columns_named(names, name) for name in HEADINGS["outcome"]):
                rows = {
                    number: line
                    for number, line in enumerate(lines[at + 1 :], at + 2)
                    if (cells := split(line, mark)) != names
                    and any(cells)
                    and not COMMENT.match(line)
                }
                sample = [split(line, mark) for line in rows.values()][:LINES_SEARCHED]
                layout = Layout(mark, names, [None] * len(names), [names], at + 1, sample)
                return Table(path, layout, format, list(rows.values()), list(rows), {})
    if any(line.strip() for lines in sheets for line in lines):
        raise InputError(f"{path}: there is no column 'outcome'. Begin with the line: time,outcome")
    return None


def _spelling(name: str) -> str:
    return letters_of(unicodedata.normalize("NFKC", name)) or name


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
    has_no_day = date != time and not any(moment_in(cell, None, True) for cell in table.cells(time))
    columns = [date, time] if has_no_day or are_date_and_time(table, date, time) else [time]
    clock = read_clock(table, columns)
    if clock.kind == "time_of_day" and any(table.cells(time)):
        raise InputError(f"{table.path}, column {table.names[time]}: it has no dates. Add them")
    if clock.kind != "date":
        return time, "elapsed", clock.seconds.tolist()
    cells = zip(*map(table.cells, columns), strict=True)
    return time, "date", (clock.seconds + [rest_of_day_s(" ".join(x)) for x in cells]).tolist()
