"""The database as files in a folder: set aside when damaged, and written again when deleted."""

import itertools
import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from wearwatch.store.schema import FILE_NAME

SUFFIXES = ("", "-wal", "-shm")

Inodes = dict[Path, tuple[int, int]]


def _inode(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_dev, status.st_ino


def inodes(path: Path, *, with_log: bool) -> Inodes:
    """Which files a connection has open. SQLite goes on writing to them after they are deleted."""
    paths = [Path(f"{path}{suffix}") for suffix in (SUFFIXES if with_log else SUFFIXES[:1])]
    return {each: inode for each in paths if (inode := _inode(each))}


def gone(opened: Inodes) -> list[Path]:
    return [path for path, inode in opened.items() if _inode(path) != inode]


def holds_folder(descriptor: int, folder: Path) -> bool:
    status = os.fstat(descriptor)
    return _inode(folder) == (status.st_dev, status.st_ino)


def set_aside(path: Path, reason: str) -> Path:
    """Rename a database and its log. Call it before closing, which would merge the two."""
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    names = (Path(f"{path}.{reason}-{stamp}-{count}") for count in itertools.count(1))
    aside = next(name for name in names if not (name.exists() or Path(f"{name}-wal").exists()))
    for suffix in SUFFIXES:
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    return aside


def set_aside_in(folder: Path) -> list[Path]:
    """The newest first."""
    return sorted(folder.glob(f"{FILE_NAME}.corrupt-*[0-9]"), reverse=True)


def remove_log(path: Path) -> None:
    """SQLite would apply a log that is left over to the next database of that name."""
    for suffix in SUFFIXES[1:]:
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def write_copy(db: sqlite3.Connection, path: Path) -> Path:
    """All that a connection still sees, in a new file beside `path`."""
    copy = Path(f"{path}.copy")
    copy.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(copy)) as target:
            target.execute("PRAGMA journal_mode = OFF")
            db.backup(target)
    except BaseException:
        copy.unlink(missing_ok=True)
        raise
    return copy


def _marker(path: Path) -> Path:
    return path.with_name(f".{path.name}.created")


def mark_created(path: Path) -> None:
    with suppress(OSError):
        _marker(path).touch()


def was_deleted(path: Path) -> bool:
    """Whether the folder once held a database, and now holds none."""
    return _marker(path).exists() and not (path.exists() and path.stat().st_size)
