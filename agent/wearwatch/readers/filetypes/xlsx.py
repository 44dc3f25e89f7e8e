"""Reads Excel workbooks, through openpyxl."""

import datetime
import io
import re
import zipfile
from pathlib import Path
from typing import Any

from wearwatch.core.errors import InputError, suggest
from wearwatch.core.units import dimension_of
from wearwatch.readers.filetypes.library import check_unpacked_size, library
from wearwatch.readers.filetypes.sheet import Sheet, cell_of

LAST_ROW = 2**20  # Excel's own limit


def parse_xlsx(path: Path, data: bytes, name: str | None) -> dict[str, Sheet]:
    """The named sheet, or those that are not hidden. A formula gives its last saved result."""
    with library(path, "an Excel workbook", "openpyxl", "xlsx") as openpyxl:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        check_unpacked_size(path, sum(part.file_size for part in parts))
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if name is not None:
            sheets = [s for s in book.worksheets if s.title.strip().casefold() == name.casefold()]
            if not sheets:
                fix = suggest(name, book.sheetnames)
                raise InputError(f"{path}: there is no sheet '{name}'. {fix}")
        return {sheet.title: _sheet(sheet) for sheet in sheets}


def _sheet(sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # some writers state a size of one cell
    rows = zip(range(LAST_ROW), sheet.iter_rows(), strict=False)
    lines = ["\t".join(map(_text, row)).rstrip("\t") for _, row in rows]
    # A table need not begin in column A, but its columns keep their numbers.
    width = max((line.count("\t") for line in lines), default=0)
    return Sheet([line + "\t" * (width - line.count("\t")) if line else "" for line in lines])


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return cell_of(value or "")
    if isinstance(value, datetime.datetime | datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    style = cell.number_format or ""
    if style.endswith("%") and not style.endswith("\\%"):
        return f"{_number(round(value * 100, 10))} %"
    # A style such as 0.0 "°F" shows a unit that is not in the value.
    shown = "".join(quoted or escaped for quoted, escaped in re.findall(r'"([^"]*)"|\\(.)', style))
    return f"{_number(value)} {shown.strip()}" if dimension_of(shown) else _number(value)


def _number(value: float) -> str:
    """Never as 1.234, which text with decimal commas beside it would turn into a thousand."""
    text = repr(value + 0)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
