"""A table from lines, and from lists of lines."""

from pathlib import Path

from wearwatch.readers.table import TableFormat, parse_table


def table(*parts, **format):
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    return parse_table(Path("rig.csv"), "\n".join([*lines, ""]).encode(), TableFormat(**format))
