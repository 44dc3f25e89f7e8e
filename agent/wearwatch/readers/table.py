"""Reads a table as people and loggers save it. docs/files.md lists what it takes."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from wearwatch.core.errors import InputError, suggest
from wearwatch.core.quantities import counted
from wearwatch.core.spreadsheet import plain_text
from wearwatch.core.units import dimension_of
from wearwatch.core.window import MAX_WINDOW_SAMPLES
from wearwatch.readers.cells import ONE_COLUMN, SPACES, is_text
from wearwatch.readers.columns import ColumnName, columns_named, find_column
from wearwatch.readers.filetypes.detect import arrays_in, sheets_in
from wearwatch.readers.filetypes.sheet import Sheet, sheet_of_arrays
from wearwatch.readers.format import DETECTED, DecimalMark, TableFormat, how_to_set
from wearwatch.readers.layout import Layout, NoRows, detect_layout, given_layout
from wearwatch.readers.numbers import blank_overloads, decimal_mark_of, is_number, split_unit
from wearwatch.readers.rows import is_regular, rows_in
from wearwatch.readers.text import encoding_of, lines_of, read_bytes
from wearwatch.readers.unit_columns import unit_column_of, units_by_label
from wearwatch.readers.values import MOST_CHARACTERS_QUOTED, Values, values_of

__all__ = ["MAX_ROWS", "Table", "TableFormat", "parse_table", "read_table"]

log = logging.getLogger(__name__)

MAX_ROWS = MAX_WINDOW_SAMPLES
ROWS_PROBED = 50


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
        self._rows, self.lines = rows, lines
        self._values: dict[int, Values] = {}
        self._plain: set[int] = set()  # columns known to hold nothing but bare numbers
        self._reported: set[int] = set()
        self._preloaded = False
        self._regular: bool | None = None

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
        rows = rows_in(lines, first_line, layout)
        table = cls(path, layout, format, rows.texts, rows.lines, problems)
        for line, problem in rows.problems.items():
            table.reject(line, f"{path}, line {line}: {problem}")
        return table

    def __len__(self) -> int:
        return len(self._rows)

    def column(self, name_or_number: ColumnName) -> int:
        """The index of the column with this name, in any letter case, or this number from 1."""
        if isinstance(name_or_number, str) and not columns_named(self.names, name_or_number):
            for row in self._other_headings():
                if len(found := columns_named(row, name_or_number)) == 1:
                    return found[0]
        return find_column(self.path, self.names, name_or_number)

    def line(self, row: int) -> int:
        """The row's line in the file, from 1."""
        return self.lines[row]

    def unit(self, column: int) -> str | None:
        """What the header says, or else the cells, or a column of units."""
        heading = self.layout.units[column]
        if column in self._plain or (heading and dimension_of(heading)):
            return heading
        probe = self._probe()
        in_rows = [*probe._row_units(column), *(split_unit(c)[1] for c in probe.cells(column))]
        return next(filter(None, in_rows), heading)

    def declares_unit(self, column: int) -> bool:
        """Whether the column's unit stands where nothing but a unit can."""
        return column in self.layout.declared or any(self._row_units(column))

    def select(self, rows: Iterable[int]) -> "Table":
        """A table of these rows only."""
        chosen = list(rows)
        texts, lines = [self._rows[row] for row in chosen], [self.lines[row] for row in chosen]
        return Table(self.path, self.layout, self.format, texts, lines, self.problems)

    def tolerant(self) -> "Table":
        """The same rows, of which a bad one is noted in `problems` instead of refused."""
        return Table(self.path, self.layout, self.format, self._rows, self.lines, {})

    def transposed(self) -> "Table":
        """The first row as a column, for a waveform that was saved on one line."""
        cells = self.layout.cells(self._rows[0])[: len(self.names)]
        layout = Layout(ONE_COLUMN, ["1"], [None], [], 0, [cells[:100]])
        return Table(self.path, layout, self.format, cells, [self.line(0)] * len(cells))

    def cells(self, column: int) -> list[str]:
        """The column as it is written."""
        if self._regular is None:
            self._regular = is_regular(self._rows, self.layout)
        if self._regular and (self.layout.delimiter != ONE_COLUMN or not column):
            delimiter = self.layout.delimiter
            return [row.split(delimiter, column + 1)[column].strip() for row in self._rows]
        rows = map(self.layout.cells, self._rows)
        return [cells[column] if column < len(cells) else "" for cells in rows]

    def texts(self, column: int) -> list[str]:
        return [plain_text(cell) for cell in self.cells(column)]

    def is_numeric(self, column: int) -> bool:
        """Whether it is mostly numbers. `numbers` then names the line of anything spoiled."""
        if (known := self._values.get(column)) and not (known.statuses or known.problems):
            return not np.isnan(known.numbers).all()
        for table in (self._probe(), self):
            cells = [split_unit(cell)[0] for cell in table.cells(column)]
            if cells := [cell for cell in cells if is_text(cell) or any(map(str.isdigit, cell))]:
                return 2 * sum(map(is_number, cells)) > len(cells)
        return False

    def numbers(self, column: int) -> NDArray[np.float64]:
        """In the column's unit. NaN where a cell is empty, or holds a word in place of a value."""
        values = self.values(column)
        if column not in self._reported:
            self._report(column, values)
            self._reported.add(column)
        return values.numbers

    def values(self, column: int) -> Values:
        """The numbers, with what is wrong with them not yet refused or reported."""
        if not self._preloaded:
            first = self.layout.cells(self._rows[0]) if self._rows else []
            self.preload([at for at, cell in enumerate(first) if is_number(cell)])
        if column not in self._values:
            self.preload([column])
        if column not in self._values:
            self._values[column] = self._spelled_values(column)
        return self._values[column]

    def preload(self, columns: Sequence[int]) -> None:
        """Parse these columns in one quick pass, if they hold nothing but plain numbers."""
        self._preloaded = True
        layout = self.layout
        columns = [column for column in columns if self._unit_column(column) is None]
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
            blank_overloads(matrix)
            by_column = map(Values, np.ascontiguousarray(matrix.T))
            self._values.update(zip(columns, by_column, strict=True))
            self._plain.update(columns)

    def place(self, row: int, column: int, cell: str) -> str:
        """How a message about a cell begins."""
        shown = cell if len(cell) <= MOST_CHARACTERS_QUOTED else cell[:MOST_CHARACTERS_QUOTED] + "…"
        return f"{self.path}, line {self.line(row)}, column {self.names[column]}: {shown!r}"

    def reject(self, line: int, message: str) -> None:
        if self.problems is None:
            raise InputError(message)
        self.problems.setdefault(line, message)

    def _probe(self) -> "Table":
        return self.select(range(0, len(self), 1 + len(self) // ROWS_PROBED))

    def _other_headings(self) -> list[list[str]]:
        """A header of several rows may name a column in any of them."""
        width = len(self.names)
        above = [row for row in self.layout.titles[::-1] if len(row) == width > 1]
        return [row[:width] for row in [*self.layout.headings[1:], *above]]

    def _unit_column(self, column: int) -> int | None:
        if (at := unit_column_of(self.names, column)) is None:
            return None
        cells = [row[at] for row in self.layout.sample if at < len(row)]
        return None if cells and all(map(is_number, cells)) else at

    def _row_units(self, column: int) -> list[str]:
        if (at := self._unit_column(column)) is None:
            return []
        cells = self.cells(at)
        labels = {*cells, *(row[at] for row in self.layout.sample if at < len(row))}
        units = units_by_label(self.names, column, at, labels)
        return [units[cell] for cell in cells] if units else []

    def _decimal_mark_elsewhere(self) -> DecimalMark | None:
        cells = [cell for row in self.layout.sample for cell in row]
        if self.format.decimal or (self.layout.delimiter == "," and "," not in "".join(cells)):
            return self.format.decimal or "point"
        return decimal_mark_of(cells, enough=5)

    def _spelled_values(self, column: int) -> Values:
        cells = self.cells(column)
        mark = self.format.decimal or decimal_mark_of(cells) or self._decimal_mark_elsewhere()
        for row, cell in enumerate(cells if mark is None else ()):
            if "," in cell and is_number(split_unit(cell)[0]):
                raise InputError(
                    f"{self.place(row, column, cell)} has a comma that may mark decimals or "
                    f"thousands. For decimals, {how_to_set('decimal', 'comma')}; "
                    f"for thousands, {how_to_set('decimal', 'point')}"
                )
        return values_of(cells, mark or "point", self.unit(column), self._row_units(column))

    def _report(self, column: int, values: Values) -> None:
        cells = self.cells(column) if values.problems else []
        for row, problem in sorted(values.problems.items()):
            self.reject(self.line(row), f"{self.place(row, column, cells[row])} {problem}")
        if not values.statuses or self.problems is not None:  # a followed table tells each itself
            return
        row, word = next(iter(values.statuses.items()))
        if np.isnan(values.numbers).all():
            raise InputError(
                f"{self.place(row, column, word)} is not a number, nor is any other cell of the "
                "column. Choose a column of readings"
            )
        log.warning(
            f"{self.path}, column {self.names[column]}: a word stands in place of "
            f"{counted(len(values.statuses), 'reading')} of {len(self):,}, first at line "
            f"{self.line(row)}: {values.commonest_statuses()}. They count as missing"
        )


def read_table(
    path: Path, format: TableFormat = DETECTED, wanted: Sequence[ColumnName] = ()
) -> Table:
    return parse_table(path, read_bytes(path), format, wanted)


def parse_table(
    path: Path, data: bytes, format: TableFormat = DETECTED, wanted: Sequence[ColumnName] = ()
) -> Table:
    """The table in a file's bytes, with at least one row. The `wanted` columns find its sheet."""
    if arrays := arrays_in(path, data):
        return _table_of(path, sheet_of_arrays(arrays, wanted), format)
    if (sheets := sheets_in(path, data, format.sheet)) is not None:
        return _chosen_sheet(path, sheets, format, wanted)
    if len(data) > MAX_ROWS and max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} lines. Split it")
    return _table_in(path, lines_of(path, data, encoding_of(path, data, format.encoding)), format)


def _table_of(path: Path, sheet: Sheet, format: TableFormat) -> Table:
    if sheet.names is None:
        return _table_in(path, [*sheet.lines, ""], replace(format, delimiter="tab"))
    if not sheet.lines:
        raise NoRows(path)
    layout = given_layout(sheet.names, sheet.units, sheet.lines, sheet.metadata)
    lines = range(1, len(sheet.lines) + 1)
    return Table(path, layout, replace(format, decimal="point"), sheet.lines, lines)


def _table_in(path: Path, lines: list[str], format: TableFormat) -> Table:
    layout = detect_layout(path, lines, format)
    table = Table.of_lines(path, layout, format, lines[layout.first_line :], layout.first_line + 1)
    if not len(table):
        raise NoRows(path)
    return table


def _chosen_sheet(
    path: Path, sheets: dict[str, Sheet], format: TableFormat, wanted: Sequence[ColumnName]
) -> Table:
    """The only one with rows of numbers under the wanted columns."""
    if len(sheets) == 1:
        return _table_of(path, next(iter(sheets.values())), format)
    fitting: dict[str, Table] = {}
    problems = []
    for name, sheet in sheets.items():
        try:
            table = _table_of(path, sheet, format)
            for column in wanted:
                table.column(column)
        except InputError as problem:
            problems.append(f"'{name}': {str(problem).removeprefix(str(path)).lstrip(':, ')}")
            continue
        if any(map(table.is_numeric, range(len(table.names)))):
            fitting[name] = table
    fitting = {name: table for name, table in fitting.items() if len(table) > 1} or fitting
    if len(fitting) == 1:
        return next(iter(fitting.values()))
    if fitting:
        raise InputError(
            f"{path}: several sheets fit: {how_to_set('sheet', 'NAME')}. {suggest('', fitting)}"
        )
    raise InputError(f"{path}: no sheet holds such a table. {' '.join(problems[:4])}")
