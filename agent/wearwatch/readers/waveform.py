"""Reads the signals of one recording: a text table, WAV, NPY or MAT, told apart by content."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from wearwatch.core.errors import InputError
from wearwatch.core.units import dimension_of, spelled
from wearwatch.core.window import Signal
from wearwatch.readers.arrays import Arrays, parse_npy
from wearwatch.readers.columns import ColumnName, choose_column
from wearwatch.readers.format import DETECTED, TableFormat
from wearwatch.readers.mat import parse_mat
from wearwatch.readers.table import Table, parse_table
from wearwatch.readers.text import read_bytes
from wearwatch.readers.wav import parse_wav

Recording = Table | Arrays

RATE_TOLERANCE = 0.05  # a given rate may correct a sample clock, but not contradict the file
FEWEST_SAMPLES_IN_A_ROW = 64

_NOT_A_SIGNAL = re.compile(r"(?:t|time|timestamp|date|seconds?|index)(?:$|[\W_])", re.IGNORECASE)


def read_signals(
    path: Path,
    columns: Mapping[str, ColumnName | None],
    sample_rate_hz: float | None,
    format: TableFormat = DETECTED,
) -> dict[str, Signal]:
    """A signal for each channel. A column of None is the channel's name, or the only signal."""
    return signals_in(read_recording(path, format), columns, sample_rate_hz)


def read_recording(path: Path, format: TableFormat = DETECTED) -> Recording:
    data = read_bytes(path)
    if data[:4] in (b"RIFF", b"RF64") and data[8:12] == b"WAVE":
        return parse_wav(path, data)
    if data.startswith(b"\x93NUMPY"):
        return parse_npy(path, data)
    # Version 4 of MAT has no signature, but begins with a small 32-bit number.
    if re.match(rb"MATLAB \d\.\d MAT", data) or (path.suffix.lower() == ".mat" and 0 in data[:4]):
        return parse_mat(path, data)
    table = parse_table(path, data, format)
    if (
        len(table) == 1
        and len(table.names) >= FEWEST_SAMPLES_IN_A_ROW
        and not table.layout.headings
    ):
        return Arrays(path, ["1"], [table.transposed().numbers(0)])
    return table


def signals_in(
    recording: Recording, columns: Mapping[str, ColumnName | None], sample_rate_hz: float | None
) -> dict[str, Signal]:
    def candidates() -> list[int]:
        return signal_columns(recording) if len(columns) == 1 else []

    found = {
        channel: choose_column(recording.path, recording.names, column, channel, candidates)
        for channel, column in columns.items()
    }
    if isinstance(recording, Table):
        recording.preload(sorted(set(found.values())))
        return {
            channel: Signal(recording.numbers(at), sample_rate_hz, known_unit(recording, at))
            for channel, at in found.items()
        }
    own_hz = recording.sample_rate_hz
    if own_hz and sample_rate_hz and abs(sample_rate_hz / own_hz - 1) > RATE_TOLERANCE:
        raise InputError(
            f"{recording.path}: recorded at {own_hz:g} Hz, not {sample_rate_hz:g} Hz. "
            "Correct `sample_rate` (--sample-rate), or leave it out"
        )
    return {
        channel: Signal(recording.numbers(at), sample_rate_hz or own_hz, None, recording.full_scale)
        for channel, at in found.items()
    }


def known_unit(table: Table, column: int) -> str | None:
    unit = table.unit(column)
    return spelled(unit) if unit and dimension_of(unit) else None


def signal_columns(recording: Recording, used: Collection[int] = ()) -> list[int]:
    """The long columns of numbers, without those that only count samples or time."""
    if isinstance(recording, Table):
        free = [at for at in range(len(recording.names)) if at not in used]
        found = [at for at in free if recording.is_numeric(at)]
    else:
        longest = max(map(len, recording.arrays))
        found = [at for at, array in enumerate(recording.arrays) if 10 * len(array) > longest]

    def counts(column: int) -> bool:
        if _NOT_A_SIGNAL.match(recording.names[column]):
            return True
        try:
            values = recording.numbers(column)
        except InputError:  # which matters only if this column is chosen
            return False
        return len(values) > 8 and bool(np.all(values[1:] > values[:-1]))

    return found if len(found) == 1 else [at for at in found if not counts(at)] or found
