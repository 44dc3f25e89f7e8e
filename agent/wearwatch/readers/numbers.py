"""Numbers as tables spell them: 1.5, 1,5, 1 234,5, 1,234.5, −3 and (3)."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from wearwatch.readers.format import DecimalMark

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "null", "none"}
    | {"nan", "-nan", "nat", "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"}
)


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    plain = rf"(?:\d++(?:{decimal}\d*+)?|{decimal}\d++)(?:[eE][-+]?\d++)?"
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})++(?:{decimal}\d*+)?"
    return re.compile(rf"[-+]?(?:{plain}|{grouped})", re.ASCII)


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _spelling(r"\.", ","),
    "comma": _spelling(",", "."),
}
_TO_PYTHON: dict[DecimalMark, dict[int, int | None]] = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return bool(_SPELLINGS["point"].fullmatch(cell) or _marks_that_fit(cell))


def number_in(cell: str, decimal: DecimalMark) -> float | None:
    """NaN for a missing value, and None for anything else that is not a number."""
    if not _SPELLINGS[decimal].fullmatch(cell):
        if is_missing(cell):
            return math.nan
        if not _SPELLINGS[decimal].fullmatch(cell := _tidied(cell)):
            return None
    number = float(cell.translate(_TO_PYTHON[decimal]))
    return number if math.isfinite(number) else math.nan


def decimal_mark_of(cells: Iterable[str], enough: int = 200) -> DecimalMark | None:
    """The mark that most cells prove. `1,234` and `1.234` prove nothing."""
    votes: Counter[DecimalMark] = Counter()
    for cell in cells:
        if ("," in cell or "." in cell) and len(marks := _marks_that_fit(cell)) == 1:
            votes[marks[0]] += 1
            if votes[marks[0]] == enough:
                break
    return votes.most_common(1)[0][0] if votes else None


def _marks_that_fit(cell: str) -> list[DecimalMark]:
    cell = _tidied(cell)
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]


def _tidied(cell: str) -> str:
    if not cell.isascii():  # full-width digits, no-break spaces, typographic minus signs
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    if cell.endswith("-"):
        return "-" + cell[:-1]
    if cell.endswith(")") and cell.startswith("("):
        return "-" + cell[1:-1]
    return cell
