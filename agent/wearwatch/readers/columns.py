"""Finds a column by its name or its number."""

import fnmatch
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from wearwatch.core.errors import MOST_NAMES_LISTED, InputError, suggest
from wearwatch.readers.headings import without_brackets, without_unit
from wearwatch.readers.implied_units import unit_implied_by

ColumnName = str | int  # a name in the header, or a number from 1


def columns_named(names: Sequence[str], wanted: str) -> list[int]:
    """The closest kind of match: exact, in any case, in any punctuation, without the unit."""
    spellings: list[Callable[[str], str]] = [
        str.strip,
        lambda name: name.strip().casefold(),
        letters_of,
        lambda name: letters_of(without_brackets(name)),
        lambda name: letters_of(without_unit(name)),
    ]
    for spell in spellings[: 2 if "*" in wanted else None]:
        if (key := spell(wanted)) and (
            found := [i for i, n in enumerate(names) if spell(n) == key]
        ):
            return found
    # Only the heading loses its ending: `capacity_Ah` is not `capacity_mAh`.
    if "*" not in wanted and (key := letters_of(wanted)):
        found = [i for i, name in enumerate(names) if _without_implied_unit(name) == key]
        if found:
            return found
    pattern = wanted.casefold()
    return [i for i, name in enumerate(names) if fnmatch.fnmatchcase(name.casefold(), pattern)]


def find_column(path: Path, names: Sequence[str], wanted: ColumnName) -> int:
    """The column's index from 0."""
    if isinstance(wanted, str):
        found = columns_named(names, wanted)
        if len(found) > 1:
            numbers = ", ".join(str(index + 1) for index in found[:MOST_NAMES_LISTED])
            raise InputError(f"{path}: columns {numbers} all fit '{wanted}'. Give one's number")
        if found:
            return found[0]
        if not re.fullmatch(r"[0-9]{1,9}", wanted.strip()):
            fix = f"The columns have no names: give a number from 1 to {len(names)}"
            if not all(name.isdigit() for name in names):
                fix = suggest(wanted, names)
            if "," in wanted and all(columns_named(names, part) for part in wanted.split(",")):
                fix = f"In a config, write several columns as a list: [{wanted}]"
            raise InputError(f"{path}: there is no column '{wanted}'. {fix}")
    if not 1 <= int(wanted) <= len(names):
        raise InputError(
            f"{path}: there is no column {wanted}. Give a name, or a number from 1 to {len(names)}"
        )
    return int(wanted) - 1


def _without_implied_unit(name: str) -> str:
    """`capacity` for `capacity_Ah`."""
    return letters_of(name.removesuffix(unit_implied_by(name) or ""))


def letters_of(name: str) -> str:
    """`Mod. Temp` and `mod_temp` are one name, but `1.1` and `11` are not."""
    return re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", name.casefold())
