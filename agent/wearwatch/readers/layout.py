"""Finds where a table starts under its titles, and its header and units rows."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wearwatch.core.errors import InputError
from wearwatch.core.units import dimension_of
from wearwatch.readers.cells import SPACES, detect_delimiter, is_text, is_value, split
from wearwatch.readers.columns import unit_in_name
from wearwatch.readers.dates import is_time, time_of_day_s
from wearwatch.readers.format import TableFormat

MAX_LINE_CHARACTERS = 1_000_000
LINES_SEARCHED = 300
ROWS_SAMPLED = 8

COMMENT = re.compile(r"\s*(?:#(?:\s|#|$)|//|```)")
_BLANK = re.compile(r'[\s,;|"]*+$|\s*```')
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?[,; ]*', re.IGNORECASE)
_SPOILED_NUMBER = re.compile(r"\d[.,]\d+$|^#[A-Z/0]+[!?]$")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%²µ].*|\w{1,3}/\w{1,3}(?:\^?\d)?|(?:yy|dd|hh|mm)[ymdhs:/. -]+|-+|units?"
    r"|[mun]?s|secs?|seconds|min|h|hours|days|utc|ts|k?hz|rpm|[km]?[aw]h|[kmu]?m|k?pa|m?bar|psi"
    r"|k?n|nm|ohms?|db|cycles|counts",
    re.IGNORECASE,
)

Row = list[str]


class NoRows(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: there are no rows of data. Save or export it again")


@dataclass(frozen=True, slots=True)
class Layout:
    delimiter: str
    names: list[str]  # "1", "2", ... where the header gives none
    units: list[str | None]
    headings: list[Row]  # as written, because a logger repeats them when it restarts
    first_line: int  # the index of the first line of data
    sample: list[Row]
    split_time: int | None = None  # the column whose date and time the spaces have parted

    def cells(self, line: str) -> Row:
        cells = split(line, self.delimiter)
        if (at := self.split_time) is not None and len(cells) > len(self.names):
            cells[at : at + 2] = [" ".join(cells[at : at + 2])]
        return cells


def detect_layout(path: Path, lines: Sequence[str], format: TableFormat) -> Layout:
    start, delimiter = format.skip_lines, format.delimiter_character
    if start < len(lines) and (stated := _EXCEL_DELIMITER.fullmatch(lines[start])):
        start, delimiter = start + 1, delimiter or stated[1].replace('"', ",")
    top = _filled_lines(path, lines, start)
    body = [line for line in top.values() if "#" not in line or not COMMENT.match(line)]
    if not body:
        raise NoRows(path)
    # Titles stand at the top, so the last of these lines are the most surely data.
    sampled = body[-min(ROWS_SAMPLED, max(1, len(body) // 2)) :]
    delimiter = delimiter or detect_delimiter(path, body, sampled, format)
    sample = [split(line, delimiter) for line in sampled]
    shape = _Shape(sample)

    above: dict[int, Row] = {}
    first_line = max(top) + 1
    for index, line in top.items():
        comment = COMMENT.match(line)
        row = split(line[comment.end() :] if comment else line, delimiter)
        stated_header = format.header and not above
        if not (comment or stated_header) and (format.header is False or shape.fits(row)):
            first_line = index
            break
        above[index] = row
        if not shape.value_columns and not comment:  # all text: nothing tells a title from a row
            first_line = index + 1
            break

    header_line = None if format.header is False else _header_line(above, shape, format)
    if header_line is None:
        while shape.is_damaged_row(above.get(first_line - 1)):
            first_line -= 1
        return _named(lines, delimiter, [], first_line, sample, shape.width)
    headings = [above[header_line]]
    for index in [index for index in above if index > header_line]:
        row = above[index]
        if COMMENT.match(top[index]):
            continue
        describes = any(map(is_text, row)) and shape.used_width > 1
        if any(map(is_value, row)) or not (describes or _is_units(row)):
            first_line = index
            break
        headings.append(row)
    return _named(lines, delimiter, headings, first_line, sample, shape.width)


def _filled_lines(path: Path, lines: Sequence[str], start: int) -> dict[int, str]:
    """The first lines with something in them, by index. A long title block extends the search."""
    found: dict[int, str] = {}
    rows_in_a_run = 0
    for index in range(start, len(lines)):
        if not _BLANK.match(line := lines[index]):
            if len(line) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{path}, line {index + 1}: longer than the limit of {MAX_LINE_CHARACTERS:,} "
                    "characters. Save one sample on each line"
                )
            found[index] = line
            rows_in_a_run = rows_in_a_run + 1 if line[0] in "0123456789-" else 0
            if len(found) == LINES_SEARCHED or rows_in_a_run == 6 * ROWS_SAMPLED:
                break
    return found


class _Shape:
    """What the rows of data look like."""

    def __init__(self, sample: Sequence[Row]) -> None:
        self.width = max(statistics.multimode(map(len, sample)))
        self.used_width = max(len(_without_empty_end(row)[: self.width]) for row in sample)
        self.value_columns = [
            column
            for column in range(min(self.width, LINES_SEARCHED))
            if _mostly_values([row[column] for row in sample if column < len(row)])
        ]

    def _measured(self, row: Row) -> Row:
        return [row[column] for column in self.value_columns if column < len(row)]

    def fits(self, row: Row) -> bool:
        if not self.value_columns:
            return any(map(is_value, row))
        cells = self._measured(row)
        is_detail = self.width > 2 and _filled(row) <= 2 and is_text(row[0])  # `Serial no.,12`
        whole = 2 * len(row) > self.width and not is_detail
        return whole and any(map(is_value, cells)) and not any(map(is_text, cells))

    def is_heading(self, row: Row) -> bool:
        cells = [cell for cell in self._measured(row) or row if cell]
        if not cells or is_value(cells[0]) or sum(map(is_text, cells)) <= sum(map(is_value, cells)):
            return False
        if self.used_width == 1 and _SPOILED_NUMBER.search(cells[0]):
            return False
        if len(row) == self.width and not row[0]:  # pandas gives its index no name
            return True
        return _filled(row) >= max(min(2, self.used_width), self.used_width / 2)

    def is_damaged_row(self, row: Row | None) -> bool:
        return row is not None and len(row) == self.width and not is_text(row[0])


def _header_line(above: dict[int, Row], shape: _Shape, format: TableFormat) -> int | None:
    if not above:
        return None
    if format.header or not shape.value_columns:
        return min(above) if format.header else max(above)
    headings = [index for index, row in above.items() if shape.is_heading(row)]
    if not headings:  # perhaps some of the names are numbers
        row = above[max(above)]
        return max(above) if _filled(row) == shape.width > 2 and is_text(row[0]) else None
    block = [headings.pop()]
    while headings and (headings[-1] == block[-1] - 1 or _is_units(above[block[-1]])):
        block.append(headings.pop())

    def merit(index: int) -> tuple[int, bool, bool, int]:
        row = above[index]
        distinct = min(len(set(row) - {""}) + (not row[0]), shape.width)
        return distinct, not _is_units(row), len(row) == shape.width, index

    return max(block, key=merit)


def _named(
    lines: Sequence[str],
    delimiter: str,
    headings: list[Row],
    first_line: int,
    sample: list[Row],
    width: int,
) -> Layout:
    header = [" ".join(name.split()) for name in headings[0]] if headings else [""] * width
    if not any(row and row[-1] for row in [header, *sample]):  # delimiters may end each line
        used = (len(_without_empty_end(split(line, delimiter))) for line in lines[first_line:])
        header = header[: max(1, len(_without_empty_end(header)), *used)] or [""]
    names = [name or str(number) for number, name in enumerate(header, 1)]
    units_row = headings[1] if len(headings) > 1 else []
    if delimiter == SPACES and len(units_row) != len(names):
        units_row = []  # nothing says which columns they belong to
    stated = [cell.strip("()[] -") for cell in units_row] + [""] * len(names)
    units = [unit or unit_in_name(name) for name, unit in zip(names, stated, strict=False)]
    split_time = None
    if delimiter == SPACES and width == len(names) + 1:
        row = sample[0]
        clocks = (at for at in range(len(row) - 1) if time_of_day_s(row[at + 1]) is not None)
        split_time = next((at for at in clocks if is_time(row[at])), None)
    return Layout(delimiter, names, units, headings, first_line, sample, split_time)


def _without_empty_end(row: Row) -> Row:
    return row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)]


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _mostly_values(cells: Row) -> bool:
    values = sum(map(is_value, cells))
    return values > 0 and (2 * values >= len(cells) or values >= sum(map(is_text, cells)))


def _is_units(row: Row) -> bool:
    row = [cell for cell in row if cell.lower() != "n/a"]
    units = sum(bool(dimension_of(cell) or _UNIT.fullmatch(cell)) for cell in row if len(cell) < 30)
    return 2 * units >= _filled(row) > 0
