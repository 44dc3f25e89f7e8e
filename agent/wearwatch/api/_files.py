"""Python's values as the files that the commands read, so that both take one road."""

import csv
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, TypeAlias

import numpy as np
import yaml
from numpy.typing import ArrayLike, NDArray

from wearwatch.core.errors import InputError
from wearwatch.core.spreadsheet import csv_text, plain_text


class DataFrame(Protocol):
    """Such as pandas', which need not be installed."""

    @property
    def columns(self) -> Iterable[Any]: ...

    def __getitem__(self, name: Any, /) -> Any: ...


PathName: TypeAlias = str | os.PathLike[str]
Columns: TypeAlias = DataFrame | Mapping[str, ArrayLike] | NDArray[np.void]

TABLE, SETTINGS = "table.csv", "settings.yaml"
FIRST_ROW_S_LINE = 2
TABLE_FORMAT: dict[str, Any] = {
    "delimiter": "comma",
    "decimal": "point",
    "encoding": "utf-8",
    "header": True,
}


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """For such files. An error from within speaks of the caller's rows and arguments instead."""
    with TemporaryDirectory() as name:
        folder = Path(name).resolve()
        try:
            yield folder
        except InputError as error:
            raise InputError(_reworded(str(error).replace(f"{folder}{os.sep}", ""))) from None


def _reworded(message: str) -> str:
    message = re.sub(
        rf"^{SETTINGS}, line \d+: (assets\.table\.(sources\[1\][.:] ?)?)?", "", message
    )
    message = re.sub(
        rf"(?<![^ ]){TABLE}(?:, line (\d+))?",
        lambda at: "the table" + (f", row {int(at[1]) - FIRST_ROW_S_LINE}" if at[1] else ""),
        message,
    )
    return re.sub(
        r"--(\w+-column|truth|cap)\b", lambda flag: f"`{flag[1].replace('-', '_')}`", message
    )


def write_settings(settings: Mapping[str, Any], folder: Path) -> Path:
    path = folder / SETTINGS
    path.write_text(yaml.safe_dump(_plain(settings), sort_keys=False), encoding="utf-8")
    return path


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if isinstance(value, timedelta):
        return f"{value.total_seconds()}s"
    return value.item() if isinstance(value, np.generic) else str(value)


def write_table(table: Columns, folder: Path) -> Path:
    columns = _columns(table)
    lengths = {len(values) for _, values in columns}
    if len(lengths) > 1:
        listed = ", ".join(f"{name} {len(values)}" for name, values in columns)
        raise InputError(f"the table's columns differ in length: {listed}")
    if not any(lengths):
        raise InputError("the table has no rows")
    path = folder / TABLE
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(f"{name} [s]" if each.dtype.kind == "m" else name for name, each in columns)
        writer.writerows(zip(*(_cells(values) for _, values in columns), strict=True))
    return path


def values_by_text(table: Any, texts: Iterable[str], heading: str | None) -> dict[str, Any]:
    """The caller's own values, from the column that was read as these texts and no others."""
    wanted = set(texts)
    for _, values in sorted(_columns(table), key=lambda column: column[0] != heading):
        own = values if values.dtype.kind in "mM" else values.tolist()
        by_cell = dict(zip(_cells(values), own, strict=True))
        found = {plain_text(str(cell).strip()): value for cell, value in by_cell.items()}
        if found.keys() == wanted:
            return found
    return {}


def _columns(table: Any) -> list[tuple[str, NDArray[Any]]]:
    if hasattr(table, "reset_index") and hasattr(table, "columns"):
        table = _with_index(table)
    if isinstance(table, np.ndarray) and table.dtype.names:
        names: Iterable[Any] = table.dtype.names
    elif isinstance(table, Mapping) or hasattr(table, "columns"):
        names = table if isinstance(table, Mapping) else table.columns
    else:
        raise InputError(
            "a table's columns need names. Give a DataFrame, or a dict of arrays such as "
            "{'unit': units, 'cycle': cycles, 'vibration': values}"
        )
    columns = [(" ".join(str(name).split()), np.asarray(table[name])) for name in names]
    for name, values in columns:
        if values.ndim != 1:
            raise InputError(f"the table's '{name}' must be one column, with one value a row")
    return columns


def _with_index(frame: Any) -> Any:
    """An index with a name, or of times, is data. Row numbers are not."""
    if frame.index.names == [None] and frame.index.dtype.kind in "mM":
        frame = frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _cells(values: NDArray[Any]) -> Iterator[float | str]:
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    elif values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    return map(_cell, values.tolist())


def _cell(value: Any) -> float | str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else ""
    if isinstance(value, int):
        return int(value)
    text = value.isoformat() if isinstance(value, date) else " ".join(str(value).splitlines())
    return "" if value is None or text in ("NaT", "<NA>") else csv_text(text)
