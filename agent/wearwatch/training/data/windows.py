"""Reads histories from folders of raw windows: one folder per life, one file per window."""

import os
import socket
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from joblib import Memory, Parallel, delayed
from tqdm import tqdm

from wearwatch import __version__
from wearwatch.core.arrays import Array
from wearwatch.core.channel import Channel, Kind
from wearwatch.core.errors import InputError
from wearwatch.core.units import dimension_of
from wearwatch.core.window import channel_of
from wearwatch.features.extractor import Extractor, available_features
from wearwatch.features.machine import Machine
from wearwatch.models.model import Input
from wearwatch.readers.folders import matching_files, natural_key, time_from_name
from wearwatch.readers.format import TableFormat
from wearwatch.readers.text import first_bytes
from wearwatch.readers.waveform import read_signals
from wearwatch.training.cluster import is_on_cluster
from wearwatch.training.data.histories import Fleet, Life
from wearwatch.training.data.tables import running_ages

Stamp = tuple[Path, int, int]  # a file, its size and its time

FILES_A_TASK = 200
FILES_WORTH_WORKERS = 1000
KINDS: dict[str | None, Kind] = {
    "acceleration": "vibration",
    "velocity": "vibration",
    "temperature": "temperature",
    "voltage": "voltage",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Windows:
    """How a life's files are laid out."""

    channels: Mapping[str, tuple[str | None, str]] = field(default_factory=dict)  # column, unit
    sample_rate_hz: float | None = None  # where the files do not say
    interval_s: float | None = None  # by default, from the times in the files' names
    pattern: str | None = None


KNOWN_LAYOUTS = {
    "pronostia": Windows(
        channels={"horizontal": ("5", "g"), "vertical": ("6", "g")},
        sample_rate_hz=25600.0,
        interval_s=10.0,
        pattern="acc_*.csv",
    ),
    "xjtu-sy": Windows(
        channels={"horizontal": ("1", "g"), "vertical": ("2", "g")},
        sample_rate_hz=25600.0,
        interval_s=60.0,
        pattern="*.csv",
    ),
}


def default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wearwatch"


def life_folders(folder: Path, pattern: str | None) -> list[Path]:
    """The folder itself if it holds windows, or else the folders in it that do."""
    if matching_files(folder / (pattern or "*")):
        return [folder]
    inside = sorted(folder.iterdir(), key=lambda path: natural_key(path.name))
    found = [
        path
        for path in inside
        if not path.name.startswith(".") and matching_files(path / (pattern or "*"))
    ]
    if not found:
        raise InputError(f"{folder}: no file fits '{pattern or '*'}'. Check the path and --pattern")
    return found


def recognised_layout(folder: Path) -> str | None:
    if _files_in(folder, plain_or_packed(folder, "acc_00001.csv")):
        return "pronostia"
    firsts = _files_in(folder, plain_or_packed(folder, "1.csv"))
    is_xjtu = firsts and b"Horizontal_vibration_signals" in first_bytes(firsts[0], 100)
    return "xjtu-sy" if is_xjtu else None


def plain_or_packed(folder: Path, pattern: str) -> str:
    """The pattern, or the one for the same files under gzip if there are only those."""
    return next((each for each in (pattern, f"{pattern}.gz") if _files_in(folder, each)), pattern)


def _files_in(folder: Path, pattern: str) -> list[Path]:
    return matching_files(folder / pattern) or matching_files(folder / "*" / pattern)


def read_windows(
    folders: Sequence[Path], layout: Windows, format: TableFormat, cache: Path | None, jobs: int
) -> list[Fleet]:
    """A life from each folder. Features are kept in `cache`, until a file or the layout changes."""
    files = [matching_files(folder / (layout.pattern or "*")) for folder in folders]
    ages = [_ages(own, layout, format) for own in files]
    inputs = [_inputs(own[0], layout, format) for own in files]
    total = sum(map(len, files))
    worth_workers = total > FILES_WORTH_WORKERS or is_on_cluster()
    tasks = Parallel(jobs if worth_workers else 1, return_as="generator")(
        delayed(_cached_features)(
            cache, list(map(_stamp, own[at : at + FILES_A_TASK])), layout, format, list(inputs[0])
        )
        for own in files
        for at in range(0, len(own), FILES_A_TASK)
    )
    parts = []
    with tqdm(desc="reading", total=total, unit="file", leave=False, disable=None) as progress:
        for part in tasks:
            parts.append(part)
            progress.update(len(part))
    rows = np.split(np.vstack(parts), np.cumsum([len(own) for own in files]))
    names = [folder.resolve().name for folder in folders]
    return [
        Fleet([Life(name, ages[at], rows[at])], inputs[at], "s", [name])
        for at, name in enumerate(names)
    ]


def _inputs(file: Path, layout: Windows, format: TableFormat) -> dict[str, Input]:
    columns = {name: column for name, (column, _) in layout.channels.items()}
    signals = read_signals(file, columns, layout.sample_rate_hz, format, _channels(layout))
    offered = available_features(_channels(layout), layout.channels, Machine())
    return {
        name: Input(info.unit, signals[channel_of(name)].sample_rate_hz)
        for name, info in offered.items()
        if info.default
    }


def _stamp(file: Path) -> Stamp:
    status = file.stat()
    return file.resolve(), status.st_size, status.st_mtime_ns


def _channels(layout: Windows) -> dict[str, Channel]:
    return {
        name: Channel(kind=KINDS.get(dimension_of(unit), "value"), typed_unit=unit)
        for name, (_, unit) in layout.channels.items()
    }


def _ages(files: Sequence[Path], layout: Windows, format: TableFormat) -> Array:
    if layout.interval_s:
        return layout.interval_s * np.arange(len(files), dtype=np.float64)
    times = [time_from_name(file.name, format) for file in files]
    if None in times:
        raise InputError(
            f"{files[times.index(None)]}: there is no time in its name. "
            "Give the time between windows, such as --interval 10s"
        )
    return running_ages(np.array(times))


def _cached_features(
    cache: Path | None,
    stamps: Sequence[Stamp],
    layout: Windows,
    format: TableFormat,
    wanted: list[str],
) -> Array:
    """This may run on another machine."""
    if not (first := stamps[0][0]).exists():
        raise InputError(
            f"{first} is not there on {socket.gethostname()}. Raw windows must lie at the same "
            "path on every worker, as on a network share"
        )
    try:
        memory = Memory(cache, verbose=0)
    except OSError:  # it only saves time
        memory = Memory(None)
    features: Array = memory.cache(_features_of)(stamps, layout, format, wanted, __version__)
    return features


def _features_of(
    stamps: Sequence[Stamp],
    layout: Windows,
    format: TableFormat,
    wanted: list[str],
    version: str,
) -> Array:
    """The files' sizes and times, and the version, are there to be part of the cache's key."""
    channels = _channels(layout)
    columns = {name: column for name, (column, _) in layout.channels.items()}
    extractor, rows = Extractor(channels, channels, Machine(), wanted), []
    for path, *_ in stamps:
        signals = read_signals(path, columns, layout.sample_rate_hz, format, channels)
        calibrated = {name: channels[name].calibrated(signal) for name, signal in signals.items()}
        features = extractor.extract(calibrated).features
        rows.append([features[name] for name in wanted])
    return np.array(rows, dtype=np.float64)
