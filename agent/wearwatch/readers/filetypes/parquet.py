"""Reads Parquet files, through pyarrow."""

from pathlib import Path
from typing import Any

from wearwatch.core.errors import InputError, import_extra
from wearwatch.readers.arrays import check_length
from wearwatch.readers.filetypes.library import check_unpacked_size, library
from wearwatch.readers.filetypes.sheet import Sheet
from wearwatch.readers.headings import declared_unit


def parse_parquet(path: Path, data: bytes) -> Sheet:
    """A column's unit is the `unit` or `units` of its metadata."""
    with library(path, "a Parquet file", "pyarrow.parquet", "parquet") as parquet:
        arrow, compute = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.compute"))
        file = parquet.ParquetFile(arrow.BufferReader(data))
        check_length(path, file.metadata.num_rows)
        check_unpacked_size(path, 8 * file.metadata.num_rows * file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        check_unpacked_size(path, sum(group.total_byte_size for group in groups))
        table = file.read(use_threads=False).flatten()
        fields = [field for field in table.schema if not arrow.types.is_nested(field.type)]
        if not fields:
            raise InputError(f"{path}: its cells hold lists. Save one value in each cell")
        columns = [
            _spelled(arrow, compute, column)
            for column in table.columns
            if not arrow.types.is_nested(column.type)
        ]
        lines = compute.binary_join_element_wise(*columns, "\t", null_handling="replace")
        units = [_unit(arrow, field) for field in fields]
        metadata = [
            (key.decode(errors="replace"), value[:100].decode(errors="replace"))
            for key, value in (table.schema.metadata or {}).items()
        ]
        return Sheet(lines.to_pylist(), [field.name for field in fields], units, metadata)


def _spelled(arrow: Any, compute: Any, column: Any) -> Any:
    kind, types = column.type, arrow.types
    if types.is_timestamp(kind) and kind.tz:
        in_utc = column.cast(arrow.timestamp(kind.unit)).cast(arrow.string())
        return compute.binary_join_element_wise(in_utc, "Z", "")
    if types.is_boolean(kind) or types.is_duration(kind):
        column = column.cast(arrow.int64())
    if types.is_binary(kind) or types.is_fixed_size_binary(kind):
        return arrow.nulls(len(column), arrow.string())
    texts = column.cast(arrow.string())
    if types.is_floating(kind) or types.is_integer(kind):
        return texts
    return compute.replace_substring_regex(texts, r'[\t\r\n"]', " ")


def _unit(arrow: Any, field: Any) -> str | None:
    if arrow.types.is_duration(field.type):
        return str(field.type.unit)
    metadata = {key.lower(): value for key, value in (field.metadata or {}).items()}
    return declared_unit(metadata.get(b"unit", metadata.get(b"units", b"")).decode())
