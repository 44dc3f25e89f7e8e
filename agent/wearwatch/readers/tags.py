"""Long tables, as historians export them: each row holds one reading of one tag."""

import dataclasses
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from wearwatch.core.errors import InputError, suggest
from wearwatch.readers.cells import is_text
from wearwatch.readers.columns import columns_named
from wearwatch.readers.filetypes.sheet import cell_of
from wearwatch.readers.layout import given_layout
from wearwatch.readers.table import Table
from wearwatch.readers.unit_columns import VALUE_HEADING
from wearwatch.readers.values import Values

MOST_CELLS = 20_000_000  # of a table made wide
FEWEST_STEPS, TIMES_THE_OWN_STEP = 8, 5

_TAG_HEADING = re.compile(
    r"\W*_?(?:(?:tag|entity|sensor|signal|channel|var(?:iable)?|metric|parameter|point|item|field|series"
    r"|measurement|quantity|statistic|node|axis)[ _]?(?:name|id|path|key|type)?|name|key|topic)\W*",
    re.IGNORECASE,
)
_QUALITY_HEADING = re.compile(r"(?:\w+[ _]?)?quality|status(?:[ _]?code)?", re.IGNORECASE)
_SENDER_HEADING = re.compile(
    r"(?:device|host|machine|asset|station|logger|data ?source|serial)[ _]?(?:name|id|no|number)?"
    r"|dev_?eui|mac",
    re.IGNORECASE,
)
_OPC_GOOD, _OPC_BAD = "192", frozenset(map(str, range(64)))  # classic OPC's quality codes


def rows_by_tag(table: Table, column: int) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, tag in enumerate(table.texts(column)):
        rows.setdefault(tag, []).append(row)
    return rows


def find_tag(table: Table, tags: Iterable[str], wanted: str, required: bool) -> str | None:
    """A tag matches as a column's name does."""
    names = list(tags)
    found = [names[at] for at in columns_named(names, wanted)]
    if len(found) > 1:
        raise InputError(f"{table.path}: several tags fit '{wanted}'. {suggest('', found)}")
    if required and not found:
        raise InputError(f"{table.path}: no row has the tag '{wanted}'. {suggest(wanted, names)}")
    return found[0] if found else None


def readings_of(table: Table, column: int, is_long: bool = True) -> Values:
    """A row whose quality is bad has no value, whatever number it holds.

    Beside a column with a name of its own, a bare `quality` may be the product's.
    """
    values, own = table.values(column), table.names[column]
    for at, name in enumerate(table.names):
        is_for_it = is_long or VALUE_HEADING.fullmatch(own) or name.startswith(own)
        if (
            at != column
            and is_for_it
            and _QUALITY_HEADING.fullmatch(name.removeprefix(own).strip(" ._"))
        ):
            cells = table.cells(at)
            is_opc = _OPC_GOOD in cells or any(
                row[at : at + 1] == [_OPC_GOOD] for row in table.layout.sample
            )
            for row, quality in enumerate(cells):
                if quality.lower().startswith("bad"):
                    values.numbers[row], values.statuses[row] = np.nan, quality
                elif is_opc and quality in _OPC_BAD:
                    values.numbers[row], values.statuses[row] = np.nan, f"quality {quality}"
    table.numbers(column)
    return values


def check_one_tag(table: Table, columns: Iterable[int], used: Collection[int], fix: str) -> None:
    """Refuse a column in which the readings of several tags are mixed.

    `fix` may name the columns as {tag} and {value}, and the first tag as {first}.
    """
    columns = list(columns)
    for at in sorted(set(range(len(table.names))) - {*used, *columns}):
        for column in columns:
            if labels := _tags_mixed_in(table, column, at):
                names = {"tag": table.names[at], "value": table.names[column], "first": labels[0]}
                raise InputError(
                    f"{table.path}: '{names['value']}' mixes the readings of several tags, such as "
                    f"'{labels[0]}' and '{labels[1]}' in '{names['tag']}'. {fix.format(**names)}"
                )


def _tags_mixed_in(table: Table, column: int, tag_column: int) -> list[str]:
    """Empty unless `tag_column` shows the column to hold several series."""
    heading = table.names[tag_column]
    is_tag, is_sender = _TAG_HEADING.fullmatch(heading), _SENDER_HEADING.fullmatch(heading)
    is_bare_value = VALUE_HEADING.fullmatch(table.names[column])
    if not (is_tag or is_sender or is_bare_value) or _QUALITY_HEADING.fullmatch(heading):
        return []
    if not (is_tag or is_sender) and VALUE_HEADING.fullmatch(heading):  # the same, rounded
        return []
    tags = table.texts(tag_column)
    labels = [label for label in dict.fromkeys(tags) if label]
    if not 1 < len(labels) <= max(2, len(table) / 2):
        return []
    # A sensor that was replaced gives way for good, but tags take turns or share a `value`.
    changes = sum(one != other for one, other in pairwise(tags))
    take_turns = changes >= 2 * len(labels)
    if is_tag:  # a `name` is as likely of who took the reading
        is_mixed = is_bare_value or (
            take_turns and all(map(is_text, labels)) and heading.lower() != "name"
        )
    elif not (take_turns and 4 * changes >= len(table)):
        is_mixed = False
    else:
        is_mixed = is_sender or _explain_the_jumps(tags, table.values(column).numbers)
    return labels if is_mixed else []


def _explain_the_jumps(labels: Sequence[str], numbers: NDArray[np.float64]) -> bool:
    """Whether each label's own readings step far less than they all do in the file's order."""
    known = ~np.isnan(numbers)
    groups = np.unique([label[:100] for label in labels], return_inverse=True)[1][known]
    order, numbers = np.argsort(groups, kind="stable"), numbers[known]
    within = np.abs(np.diff(numbers[order]))[np.diff(groups[order]) == 0]
    between = np.abs(np.diff(numbers))[np.diff(groups) != 0]
    if min(len(within), len(between)) < FEWEST_STEPS:
        return False
    # A column that merely repeats the value leaves no step within.
    return bool(0 < TIMES_THE_OWN_STEP * np.mean(within) < np.median(between))


def widened(table: Table, tag: int, value: int, keys: Sequence[int]) -> Table:
    """The `keys` columns, then a column for each tag that has numbers: a row for each key."""
    key_cells = list(zip(*(map(cell_of, table.cells(key)) for key in keys), strict=True))
    first_rows: dict[tuple[str, ...], int] = {}
    for row, key in enumerate(key_cells):
        first_rows.setdefault(key, row)
    by_tag = rows_by_tag(table, tag)
    if len(by_tag) * len(first_rows) > MOST_CELLS:
        raise InputError(f"{table.path}: {len(by_tag):,} tags are too many. Export those you need")
    names, units = [table.names[key] for key in keys], [table.layout.units[key] for key in keys]
    columns = []
    for name, rows in by_tag.items():
        own = table.select(rows)
        if not (name and own.is_numeric(value)):
            continue
        cells: dict[tuple[str, ...], str] = {}
        for row, number in zip(rows, readings_of(own, value).numbers.tolist(), strict=True):
            text = f"{number:.16e}"  # which no decimal comma in another column can make ambiguous
            if cells.setdefault(key_cells[row], text) != text:
                raise InputError(
                    f"{table.path}, line {table.line(row)}: a second reading of '{name}' at "
                    f"{', '.join(key_cells[row])}. Name the column that tells the units apart"
                )
        names.append(name)
        units.append(own.unit(value))
        columns.append([cells.get(key, "") for key in first_rows])
    lines = ["\t".join((*key, *row)) for key, *row in zip(first_rows, *columns, strict=True)]
    # The headings of the keys are kept whole, since they may state a time zone.
    headings = [
        [row[key] if key < len(row) else "" for key in keys] for row in table.layout.headings
    ]
    layout = dataclasses.replace(
        given_layout(names, units, lines), headings=headings, details=table.layout.details
    )
    format = replace(table.format, decimal=None)
    return Table(table.path, layout, format, lines, [*map(table.line, first_rows.values())])
