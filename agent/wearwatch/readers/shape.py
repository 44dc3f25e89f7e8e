"""What a table's rows of data look like, to tell them from the titles and headings above."""

import re
import statistics
from collections.abc import Sequence

from wearwatch.core.units import dimension_of
from wearwatch.readers.cells import is_text, is_value
from wearwatch.readers.dates import is_time
from wearwatch.readers.headings import share_of_units
from wearwatch.readers.numbers import is_number, split_unit

Row = list[str]

COLUMNS_SEARCHED = 300

_SPOILED_NUMBER = re.compile(r"\d[.,]\d+$")


class Shape:
    def __init__(self, sample: list[Row]) -> None:
        self.sample = sample
        self.width = max(statistics.multimode(map(len, sample)))
        self.used_width = max(len(without_empty_end(row)[: self.width]) for row in sample)
        self.value_columns: list[int] = []
        self._with_units: set[int] = set()  # elsewhere, `12V` is a name
        self._numbers: set[int] = set()  # where a date is a remark
        self._times: set[int] = set()  # and where a number is
        for column in range(min(self.width, COLUMNS_SEARCHED)):
            cells = [row[column] for row in sample if column < len(row)]
            if _mostly_values(cells):
                self.value_columns.append(column)
                if all(map(is_number, cells)):
                    self._numbers.add(column)
                elif not any(map(is_number, cells)):
                    self._times.add(column)
            elif _mostly_values([split_unit(cell)[0] for cell in cells]):
                self.value_columns.append(column)
                self._with_units.add(column)

    def _measured(self, row: Row) -> Row:
        return [self._value_in(row, column) for column in self.value_columns if column < len(row)]

    def _value_in(self, row: Row, column: int) -> str:
        if column in self._numbers and not is_number(row[column]) and is_time(row[column]):
            return "a date"
        if column in self._times and is_number(row[column]):
            return "a number"
        return split_unit(row[column])[0] if column in self._with_units else row[column]

    def fits(self, row: Row) -> bool:
        if not self.value_columns:
            return any(map(is_value, row))
        cells = self._measured(row)
        is_detail = self.width > 2 and filled(row) <= 2 and is_text(row[0])  # `Serial no.,12`
        is_detail |= (
            not row[0]
            and all(other[0] for other in self.sample if other)
            and (
                len(set(row[1:])) == 1 < len(row) - 1  # a serial number over each of its columns
            )
        )
        whole = 2 * len(row) > self.width and not is_detail
        return whole and any(map(is_value, cells)) and not any(map(is_text, cells))

    def is_heading(self, row: Row) -> bool:
        cells = [cell for cell in self._measured(row) or row if cell]
        if not cells or is_value(cells[0]) or sum(map(is_text, cells)) <= sum(map(is_value, cells)):
            return False
        if row[0].endswith(":") and len(row) < self.used_width:  # `Date:  13 May`
            return False
        if self.used_width == 1 and _SPOILED_NUMBER.search(cells[0]):
            return False
        if len(row) == self.width and not row[0]:  # pandas gives its index no name
            return True
        return filled(row) >= max(min(2, self.used_width), self.used_width / 2)

    def describes(self, row: Row) -> bool:
        """Whether a row under the header says more about the columns, and is no row of data."""
        cells = self._measured(row) or row
        if any(map(dimension_of, cells)):
            cells = [cell for cell in cells if cell != "1"]  # the unit of a pure number
        if any(map(is_value, cells)):
            return False
        return (any(map(is_text, [*row, *cells])) and self.used_width > 1) or share_of_units(
            row
        ) >= 1 / 2

    def is_keyed(self, row: Row) -> bool:
        """Whether it gives a setting of each column, under a key where the data has its times."""
        is_key = 0 in self.value_columns and is_a_key(row[0])
        return is_key and len(row) > 1 and all(is_value(cell) for cell in row[1:] if cell)

    def is_damaged_row(self, row: Row | None) -> bool:
        return row is not None and len(row) >= self.width and not is_text(row[0])


def is_a_key(cell: str) -> bool:
    return len(cell) > 2 and is_text(cell) and not any(map(str.isdigit, cell))


def without_empty_end(row: Row) -> Row:
    return row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)]


def filled(row: Row) -> int:
    return len(row) - row.count("")


def _mostly_values(cells: Sequence[str]) -> bool:
    values = sum(map(is_value, cells))
    return values > 0 and (2 * values >= len(cells) or values >= sum(map(is_text, cells)))
