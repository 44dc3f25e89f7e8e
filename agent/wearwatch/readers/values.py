"""A column's cells as numbers in one unit, where they are more than plain digits."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.units import conversion, spelled
from wearwatch.readers.format import DecimalMark
from wearwatch.readers.numbers import blank_overloads, is_number, is_status, number_in, split_unit

MOST_CHARACTERS_QUOTED = 60


@dataclass(slots=True)
class Values:
    """The dictionaries are by row."""

    numbers: NDArray[np.float64]
    statuses: dict[int, str] = field(default_factory=dict)  # words in place of a reading
    problems: dict[int, str] = field(default_factory=dict)  # each goes on from the cell's text

    def commonest_statuses(self) -> str:
        words = Counter(self.statuses.values()).most_common(3)
        return ", ".join(f"{count} × {word[:MOST_CHARACTERS_QUOTED]!r}" for word, count in words)


def values_of(
    cells: Sequence[str], mark: DecimalMark, unit: str | None, row_units: Sequence[str] = ()
) -> Values:
    """`row_units` gives each row's unit, where a column of the table holds that."""
    values = Values(np.empty(0))
    numbers: list[float] = []
    own_units = {row: text for row, text in enumerate(row_units) if text}
    for row, cell in enumerate(cells):
        if mark == "point" and "_" not in cell and cell.isascii():
            try:
                numbers.append(float(cell))
                continue
            except ValueError:
                pass
        if (number := number_in(cell, mark)) is None:
            digits, own_unit = split_unit(cell)
            if own_unit and (number := number_in(digits, mark)) is not None:
                own_units[row] = own_unit
            elif is_status(cell):
                values.statuses[row] = cell
            else:
                kind = f"a number with a decimal {mark}" if is_number(digits) else "a number"
                values.problems[row] = f"is not {kind}. Correct it, or leave the cell empty"
        numbers.append(math.nan if number is None else number)
    values.numbers = np.array(numbers, dtype=np.float64)
    if own_units:
        _convert(values, own_units, unit)
    blank_overloads(values.numbers)
    return values


def _convert(values: Values, own_units: dict[int, str], unit: str | None) -> None:
    found = {spelled(own) for own in own_units.values()}
    for row, number in enumerate(values.numbers.tolist()):
        own = own_units.get(row)
        if math.isnan(number) or (own is None and (len(found) == 1 or number == 0)):
            continue
        try:
            gain, shift = conversion(own or "", unit or "")
            values.numbers[row] = number * gain + shift
        except ValueError:
            others = unit if own else " and ".join(sorted(found))
            values.numbers[row] = math.nan
            values.problems[row] = (
                f"is in {own or 'no unit'}, but its column is in {others or 'no unit'}. Correct it"
            )
