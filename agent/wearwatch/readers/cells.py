"""Finds a table's delimiter, and splits a line into cells."""

import csv
import re
import statistics
from collections.abc import Sequence
from pathlib import Path

from wearwatch.core.errors import InputError
from wearwatch.readers.dates import is_time
from wearwatch.readers.format import TableFormat, how_to_set
from wearwatch.readers.numbers import is_known_status, is_missing, is_number, split_unit

SPACES = " "
ONE_COLUMN = "\x1f"  # ASCII's unit separator, which no line holds

_QUOTED = re.compile(r'"[^"]*"')
# Between spaces: a quoted cell, a name with its (unit), or a word.
_WORD = re.compile(r'"([^"]*)"(?!\S)|([^\W\d]\S*+ [(\[][^\s\d][^\s)\]]*[)\]](?!\S)|\S+)')
_TEXT_FORMULA = re.compile(r'^="([^"]*)"$')  # which keeps a spreadsheet from reformatting a cell
_TWO_WHOLE_NUMBERS = re.compile(r"[-+]?\d+(?:,\d+(?:[eE][-+]?\d+)?)?")


def split(line: str, delimiter: str) -> list[str]:
    """The cells, without their quotes and surrounding spaces."""
    if delimiter == SPACES:
        if '"' in line or "(" in line or "[" in line:
            return [quoted or word for quoted, word in _WORD.findall(line)]
        return line.split()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            return [_TEXT_FORMULA.sub(r"\1", cell.strip()) for cell in cells]
        except csv.Error:
            pass  # a stray quote is part of its cell
    return [cell.strip() for cell in line.split(delimiter)]


def is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_value(cell) or is_known_status(cell))


def detect_delimiter(
    path: Path, lines: Sequence[str], sample: Sequence[str], format: TableFormat
) -> str:
    """`lines` are the first that are not blank, and `sample` the ones most surely data."""
    bare = [_QUOTED.sub("q", line).replace(",\t", ",").replace(";\t", ";") for line in sample]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line.strip(" ").rstrip("\t") for line in bare) < len(bare):
            continue
        # It may lie within a name, as in a historian's `Pump|Temperature`.
        if delimiter == "\t" or _parts_values(bare, delimiter) or not _parts_values(bare, ","):
            return delimiter
    if 2 * sum("," in line for line in bare) >= len(bare) and _commas_divide(
        path, lines, sample, format
    ):
        return ","
    if any("\t" in line for line in bare):
        return "\t"
    words = [split(line, SPACES) for line in sample if not _is_one_cell(line.strip())]
    divided = sum(len(cells) > 1 and any(map(is_value, cells)) for cells in words)
    return SPACES if 2 * divided > len(sample) else ONE_COLUMN


def _parts_values(lines: Sequence[str], delimiter: str) -> bool:
    return any(is_value(split_unit(cell)[0]) for line in lines for cell in split(line, delimiter))


def _is_one_cell(line: str) -> bool:
    return is_time(line) or split_unit(line)[1] is not None


def _commas_divide(
    path: Path, lines: Sequence[str], sample: Sequence[str], format: TableFormat
) -> bool:
    """Whether commas stand between cells, rather than inside numbers."""
    if not all(map(_only_inside_numbers, sample)):
        return True
    if format.decimal:
        return format.decimal == "point"
    if any(re.search(r"(?<!\S)-0,\d", line) for line in lines):
        return False
    commas = statistics.mode(line.count(",") for line in sample)
    words = [line for line in lines if not _only_inside_numbers(line)]
    if commas and any(line.count(",") == commas for line in words):
        return True  # the header has as many, or a row that is no single number
    rows = [line.strip() for line in lines if _TWO_WHOLE_NUMBERS.fullmatch(line.strip())]
    if (
        not rows
        or is_text(lines[0].strip())
        or any(re.search(r",0\d|^[^,]*$", row) for row in rows)
    ):
        return False
    raise InputError(
        f"{path}: '{rows[0]}' may be two columns, or one number with a decimal comma. "
        f"For two, {how_to_set('delimiter', 'comma')}; for one, {how_to_set('decimal', 'comma')}"
    )


def _only_inside_numbers(line: str) -> bool:
    return all(
        is_number(word) and word[0] != "," != word[-1] for word in line.split() if "," in word
    )
