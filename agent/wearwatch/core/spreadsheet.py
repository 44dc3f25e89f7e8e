"""Keeps a user's text from running as a formula when a spreadsheet opens a CSV file."""

import re

# Apostrophes already in front count too, so that `plain_text` gives back exactly what was written.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")


def csv_text(value: str) -> str:
    """The text as a CSV cell: `=1+1` becomes `'=1+1`. Not for numbers, whose sign it would mark."""
    return f"'{value}" if _FORMULA.match(value) else value


def plain_text(cell: str) -> str:
    """Undoes `csv_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
