"""A table from a binary file, spelled as tab-separated text so that one reader serves all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearwatch.core.errors import InputError
from wearwatch.readers.arrays import Arrays
from wearwatch.readers.columns import ColumnName, columns_named

TIME = "time"


@dataclass(frozen=True, slots=True)
class Sheet:
    lines: list[str]
    names: list[str] | None = None  # None where the header is yet to be found among the lines
    units: Sequence[str | None] = ()
    metadata: Sequence[tuple[str, str]] = ()  # keys and values, as a header block has them


def cell_of(text: str) -> str:
    text = re.sub(r"[\t\r\n]", " ", text)
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def sheet_of_arrays(arrays: Arrays, wanted: Sequence[ColumnName]) -> Sheet:
    """The arrays as long as the wanted ones, and a column `time` where the file gives a rate."""
    has_time = bool(columns_named(arrays.names, TIME))
    asked = [column for column in wanted if has_time or str(column).lower() != TIME]
    chosen = [arrays.series[arrays.column(column)] for column in asked]
    first = chosen[0] if chosen else max(arrays.series, key=lambda series: len(series.array))
    rows = len(first.array)
    if other := next((series for series in chosen if len(series.array) != rows), None):
        raise InputError(
            f"{arrays.path}: '{first.name}' has {rows:,} values and '{other.name}' has "
            f"{len(other.array):,}, so they are no table. Give each a source of its own"
        )
    # The others stay as empty columns, so that a column's number is the same everywhere.
    columns = [
        _spelled(arrays, at) if len(series.array) == rows else [""] * rows
        for at, series in enumerate(arrays.series)
    ]
    names, units = arrays.names, [series.unit for series in arrays.series]
    for column in asked:
        if isinstance(column, str) and not column.isdigit() and not columns_named(names, column):
            names[arrays.column(column)] = column  # it was found by its other name
    if first.sample_rate_hz and not has_time:
        seconds = (first.start_s or 0.0) + np.arange(rows) / first.sample_rate_hz
        columns, names, units = (
            [*columns, [*map(repr, seconds.tolist())]],
            [*names, TIME],
            [*units, "s"],
        )
    return Sheet([*map("\t".join, zip(*columns, strict=True))], names, units)


def _spelled(arrays: Arrays, column: int) -> list[str]:
    return [repr(value).removesuffix(".0") for value in arrays.numbers(column).tolist()]
