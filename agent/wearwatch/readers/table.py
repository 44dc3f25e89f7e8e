"""Reads a text table as people and loggers save it. docs/files.md lists what it takes."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.errors import InputError
from wearwatch.core.spreadsheet import plain_text
from wearwatch.core.window import MAX_WINDOW_SAMPLES
from wearwatch.readers.cells import ONE_COLUMN, SPACES, is_value
from wearwatch.readers.clocks import read_clock
from wearwatch.readers.columns import ColumnName, find_column
from wearwatch.readers.format import DETECTED, DecimalMark, TableFormat, how_to_set
from wearwatch.readers.layout import COMMENT, Layout, NoRows, detect_layout
from wearwatch.readers.numbers import decimal_mark_of, is_missing, is_number, number_in
from wearwatch.readers.text import encoding_of, lines_of, read_bytes

__all__ = ["MAX_ROWS", "Table", "TableFormat", "parse_table", "read_table"]

MAX_ROWS = MAX_WINDOW_SAMPLES
MOST_CHARACTERS_QUOTED = 60

_SUMMARY = re.compile(r"(?:grand )?totals?|sum|average|mean|m(?:in|ax)(?:imum)?|count", re.I)


class Table:
    """Rows of cells, parsed a column at a time. Rows and columns are indexed from 0.

    A bad row raises InputError, unless `problems` is given: then it is noted there by its line,
    and its values are missing.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        format: TableFormat,
        rows: list[str],
        lines: Sequence[int],
        problems: dict[int, str] | None = None,
    ) -> None:
        self.path, self.layout, self.format, self.problems = path, layout, format, problems
        self.names = layout.names
        self._rows, self._lines = rows, lines
        self._numbers: dict[int, NDArray[np.float64]] = {}
        self._preloaded = False

    @classmethod
    def of_lines(
        cls,
        path: Path,
        layout: Layout,
        format: TableFormat,
        lines: list[str],
        first_line: int,
        problems: dict[int, str] | None = None,
    ) -> "Table":
        """The table in lines of data, without the empty rows, comments and repeated headers."""
        table = cls(path, layout, format, [], [], problems)
        filled = lines[:-1] if lines and not lines[-1] else lines
        if _all_plain(filled, layout):
            table._rows, table._lines = filled, range(first_line, first_line + len(filled))
        else:
            table._take_rows(lines, first_line)
        return table

    def __len__(self) -> int:
        return len(self._rows)

    def column(self, name_or_number: ColumnName) -> int:
        """The index of the column with this name, in any letter case, or this number from 1."""
        return find_column(self.path, self.names, name_or_number)

    def line(self, row: int) -> int:
        """The row's line in the file, from 1."""
        return self._lines[row]

    def unit(self, column: int) -> str | None:
        """What the units row says, or brackets after the column's name."""
        return self.layout.units[column]

    def select(self, rows: Iterable[int]) -> "Table":
        """A table of these rows only."""
        chosen = list(rows)
        texts, lines = [self._rows[row] for row in chosen], [self._lines[row] for row in chosen]
        return Table(self.path, self.layout, self.format, texts, lines, self.problems)

    def transposed(self) -> "Table":
        """The first row as a column, for a waveform that was saved on one line."""
        cells = self.layout.cells(self._rows[0])[: len(self.names)]
        layout = Layout(ONE_COLUMN, ["1"], [None], [], 0, [cells[:100]])
        return Table(self.path, layout, self.format, cells, [self.line(0)] * len(cells))

    def cells(self, column: int) -> list[str]:
        """The column as it is written."""
        rows = map(self.layout.cells, self._rows)
        return [cells[column] if column < len(cells) else "" for cells in rows]

    def texts(self, column: int) -> list[str]:
        return [plain_text(cell) for cell in self.cells(column)]

    def is_numeric(self, column: int) -> bool:
        """Whether it is mostly numbers. `numbers` then names the line of anything else."""
        if column in self._numbers:
            return not np.isnan(self._numbers[column]).all()
        for table in (self.select(range(0, len(self), 1 + len(self) // 50)), self):
            if cells := [cell for cell in table.cells(column) if not is_missing(cell)]:
                return 2 * sum(map(is_number, cells)) > len(cells)
        return False

    def numbers(self, column: int) -> NDArray[np.float64]:
        """NaN where a cell is empty or says that its value is missing."""
        if not self._preloaded:
            first = self.layout.cells(self._rows[0]) if self._rows else []
            self.preload([at for at, cell in enumerate(first) if is_number(cell)])
        if column not in self._numbers:
            self.preload([column])
        if column not in self._numbers:
            self._numbers[column] = self._spelled_numbers(column)
        return self._numbers[column]

    def times(self, column: int) -> NDArray[np.float64]:
        """Epoch seconds; seconds from any origin where the column holds no dates. NaN if empty."""
        return read_clock(self, [column]).seconds

    def preload(self, columns: Sequence[int]) -> None:
        """Parse these columns in one quick pass, if they hold nothing but plain numbers."""
        self._preloaded = True
        layout = self.layout
        if not (self._rows and columns) or layout.split_time is not None:
            return
        if self._decimal_mark_elsewhere() == "comma" or layout.delimiter in "+-.0123456789eE":
            return
        try:
            matrix = np.loadtxt(
                self._rows,
                delimiter=None if layout.delimiter == SPACES else layout.delimiter,
                usecols=columns,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return
        if len(matrix) == len(self):
            matrix[np.isinf(matrix)] = np.nan
            self._numbers.update(zip(columns, np.ascontiguousarray(matrix.T), strict=True))

    def place(self, row: int, column: int, cell: str) -> str:
        """How a message about a cell begins."""
        shown = cell if len(cell) <= MOST_CHARACTERS_QUOTED else cell[:MOST_CHARACTERS_QUOTED] + "…"
        return f"{self.path}, line {self.line(row)}, column {self.names[column]}: {shown!r}"

    def reject(self, line: int, message: str) -> None:
        if self.problems is None:
            raise InputError(message)
        self.problems.setdefault(line, message)

    def _decimal_mark_elsewhere(self) -> DecimalMark | None:
        cells = [cell for row in self.layout.sample for cell in row]
        if self.format.decimal or (self.layout.delimiter == "," and "," not in "".join(cells)):
            return self.format.decimal or "point"
        return decimal_mark_of(cells, enough=5)

    def _spelled_numbers(self, column: int) -> NDArray[np.float64]:
        cells = self.cells(column)
        mark = self.format.decimal or decimal_mark_of(cells) or self._decimal_mark_elsewhere()
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            if mark is None and "," in cell and is_number(cell):
                raise InputError(
                    f"{self.place(row, column, cell)} has a comma that may mark decimals or "
                    f"thousands. For decimals, {how_to_set('decimal', 'comma')}; "
                    f"for thousands, {how_to_set('decimal', 'point')}"
                )
            value = number_in(cell, mark or "point")
            if value is None:
                kind = f"a number with a decimal {mark}" if is_number(cell) else "a number"
                self.reject(
                    self.line(row),
                    f"{self.place(row, column, cell)} is not {kind}. "
                    "Correct it, or leave the cell empty",
                )
            values[row] = math.nan if value is None else value
        return values

    def _take_rows(self, lines: list[str], first_line: int) -> None:
        layout, width = self.layout, len(self.names)
        taken: list[int] = []
        misfits: dict[int, int] = {}
        for index, line in enumerate(lines):
            cells = layout.cells(line)
            if any(cells) and cells not in layout.headings and not COMMENT.match(line):
                taken.append(index)
                if len(cells) < width or any(cells[width:]):
                    misfits[index] = len(cells)
        while taken and _is_footer(layout.cells(lines[taken[-1]]), layout):
            misfits.pop(taken.pop(), None)
        for index, count in misfits.items():
            place = f"{self.path}, line {first_line + index}"
            if index == len(lines) - 1 and len(misfits) == 1 and count < width and len(taken) > 1:
                problem = (
                    f"{place}: the file ends in the middle of a row. Copy it again, or delete it"
                )
            elif count > width or layout.delimiter == SPACES:
                problem = (
                    f"{place}: {count} cells, where the table has {width} columns. Correct the "
                    f"line; or, if the layout was misread, {how_to_set('delimiter', 'NAME')} "
                    f"or {how_to_set('skip_lines', 'N')}"
                )
            else:
                continue  # spreadsheets leave out a row's last cells where they are empty
            self.reject(first_line + index, problem)
        self._rows = [lines[index] for index in taken]
        self._lines = [first_line + index for index in taken]


def read_table(path: Path, format: TableFormat = DETECTED) -> Table:
    return parse_table(path, read_bytes(path), format)


def parse_table(path: Path, data: bytes, format: TableFormat = DETECTED) -> Table:
    """The table in a file's bytes. It has at least one row."""
    if len(data) > MAX_ROWS and max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} lines. Split it")
    lines = lines_of(path, data, encoding_of(path, data, format.encoding))
    layout = detect_layout(path, lines, format)
    table = Table.of_lines(path, layout, format, lines[layout.first_line :], layout.first_line + 1)
    if not len(table):
        raise NoRows(path)
    return table


def _all_plain(lines: list[str], layout: Layout) -> bool:
    """Whether these are full rows of bare numbers, which need not be looked at one by one."""
    delimiter = layout.delimiter
    if delimiter == SPACES or not delimiter.isascii() or not all(lines):
        return False
    text = "\n" + "\n".join(lines)
    marks = text.encode(errors="replace").translate(None, b"0123456789+-.eE")
    row = "\n" + ("" if delimiter == ONE_COLUMN else delimiter * (len(layout.names) - 1))
    return marks == row.encode() * len(lines) and f"\n{delimiter}" not in text


def _is_footer(cells: list[str], layout: Layout) -> bool:
    """A row of totals, or a closing remark."""
    filled = [cell for cell in cells if cell]
    label = filled[0].rstrip(":")
    if _SUMMARY.fullmatch(label):
        return sum(row[:1] == cells[:1] for row in layout.sample) <= 1 or not cells[0]
    is_remark = len(layout.names) > 1 and not any(is_value(c) or is_missing(c) for c in filled)
    return is_remark and (len(filled) == 1 or layout.delimiter == SPACES)
