"""The database file: its schema and migrations, and opening it."""

import errno
import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from wearwatch.core.errors import InputError

FILE_NAME = "wearwatch.db"
APPLICATION_ID = int.from_bytes(b"wear")
# A commit rewrites whole pages, and most of what a window changes is far smaller than 4 kB.
PAGE_BYTES = 512  # of a new file; format 1 began with 1,024, and a dump is rebuilt with 4,096
WAL_BYTES = 4_000_000
CACHE_KB = 500  # it mostly appends, and the kernel keeps the rest
BUSY_TIMEOUT_S = 2.0
FULL_BELOW_BYTES = 100_000

# Script N takes version N to N + 1. Append to the list; never edit a released script.
MIGRATIONS = [
    """
    CREATE TABLE facts (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
    CREATE TABLE states (
        asset TEXT NOT NULL UNIQUE, updated_at REAL, checksum INTEGER NOT NULL, state BLOB NOT NULL
    );
    CREATE TABLE outbox (
        id INTEGER PRIMARY KEY, topic TEXT NOT NULL, retain INTEGER NOT NULL,
        event INTEGER NOT NULL, payload BLOB NOT NULL
    );
    CREATE TABLE retained (
        topic TEXT NOT NULL UNIQUE, outbox_id INTEGER NOT NULL, event INTEGER NOT NULL,
        payload BLOB NOT NULL
    );
    CREATE TABLE events (
        id INTEGER PRIMARY KEY, asset TEXT NOT NULL, kind TEXT NOT NULL, payload BLOB NOT NULL
    );
    CREATE INDEX events_by_asset ON events (asset, kind);
    CREATE TABLE lives (
        id INTEGER PRIMARY KEY, asset TEXT NOT NULL, life INTEGER NOT NULL, closed BLOB,
        stride INTEGER NOT NULL DEFAULT 2, thinned_to INTEGER NOT NULL DEFAULT 0,
        removed INTEGER NOT NULL DEFAULT 0, UNIQUE (asset, life)
    );
    CREATE TABLE layouts (id INTEGER PRIMARY KEY, feature_units BLOB NOT NULL UNIQUE);
    CREATE TABLE history (id INTEGER PRIMARY KEY, layout INTEGER NOT NULL, body BLOB NOT NULL);
    """,
    # It only adds tables, so a file of format 1 can be read as it is, even on a full disk.
    """
    CREATE TABLE state_steps (
        asset TEXT NOT NULL, step INTEGER NOT NULL, frame BLOB NOT NULL, UNIQUE (asset, step)
    );
    CREATE TABLE batches (slot INTEGER PRIMARY KEY, frame BLOB NOT NULL);
    """,
]

_DISK_TROUBLE = (
    "SQLITE_FULL",
    "SQLITE_IOERR",
    "SQLITE_CANTOPEN",
    "SQLITE_READONLY",
    "SQLITE_BUSY",
    "SQLITE_LOCKED",
    "SQLITE_PROTOCOL",
    "SQLITE_PERM",
)
_UNREADABLE = ("SQLITE_IOERR_READ", "SQLITE_IOERR_SHORT_READ", "SQLITE_IOERR_CORRUPTFS")


def is_damage(error: Exception) -> bool:
    """Whether the file itself is at fault, so that waiting for the disk would not help."""
    if not isinstance(error, sqlite3.DatabaseError) or isinstance(error, sqlite3.ProgrammingError):
        return False
    name: str = getattr(error, "sqlite_errorname", "")
    return name in _UNREADABLE or not name.startswith(_DISK_TROUBLE)


def explain(error: Exception, path: Path) -> str:
    """Why the file cannot be written. SQLite's own words rarely name a full or read-only disk."""
    with suppress(OSError):
        disk = os.statvfs(next(folder for folder in path.absolute().parents if folder.exists()))
        if disk.f_flag & os.ST_RDONLY:
            return "the disk is read-only"
        if disk.f_bavail * disk.f_frsize < FULL_BELOW_BYTES:
            return "the disk is full"
    return (error.strerror if isinstance(error, OSError) else None) or str(error)


def require_permission(path: Path) -> None:
    """Running as the wrong user is a mistake to refuse; a disk gone read-only is one to survive."""
    allowed = all(os.access(each, os.W_OK) for each in (path.parent, path) if each.exists())
    if not allowed and not os.statvfs(path.parent).f_flag & os.ST_RDONLY:
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _tables(db: sqlite3.Connection) -> set[str]:
    try:
        return {name for (name,) in db.execute("SELECT name FROM sqlite_schema WHERE type='table'")}
    except UnicodeDecodeError:  # SQLite's own message quotes the garbage
        raise sqlite3.DatabaseError("its schema is garbled") from None


def page_bytes(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA page_size").fetchone()[0])


def has_table(db: sqlite3.Connection, name: str) -> bool:
    return name in _tables(db)


def _version_by_tables(tables: set[str]) -> int:
    """An SQL dump keeps neither the version nor the application id."""
    with closing(sqlite3.connect(":memory:")) as model:
        for version, script in enumerate(MIGRATIONS):
            model.executescript(script)
            if not _tables(model) <= tables:
                return version
    return len(MIGRATIONS)


def _version(db: sqlite3.Connection, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    application: int = db.execute("PRAGMA application_id").fetchone()[0]
    if (tables := _tables(db)) and application != APPLICATION_ID:
        version = 0 if application else _version_by_tables(tables)
        if not version:
            raise sqlite3.DatabaseError("it is not a wearwatch database")
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path}: it was written by a newer wearwatch (format {version}; this one reads up to "
            f"{len(MIGRATIONS)}). Upgrade wearwatch, or choose another `state_dir`"
        )
    return version


def _connect_read_only(path: Path, options: str) -> tuple[sqlite3.Connection, int]:
    uri = f"{path.absolute().as_uri()}?mode=ro{options}"
    db = sqlite3.connect(uri, timeout=BUSY_TIMEOUT_S, uri=True, check_same_thread=False)
    try:
        if options:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")  # keeps the log's index in memory
        return db, _version(db, path)
    except BaseException:
        db.close()
        raise


def _open_any_version(path: Path) -> tuple[sqlite3.Connection, int]:
    # Reading needs an index file and a log, which a full or read-only disk cannot create.
    for options in ("", "&vfs=unix-none"):
        try:
            return _connect_read_only(path, options)
        except sqlite3.Error as error:
            if is_damage(error):
                raise
    return _connect_read_only(path, "&immutable=1")


def open_for_reading(path: Path) -> sqlite3.Connection | None:
    """A read-only connection, or None where nothing has been stored yet."""
    if not path.exists():
        return None
    db, version = _open_any_version(path)
    if version:
        return db
    db.close()
    return None


def open_for_writing(path: Path) -> sqlite3.Connection:
    """Create or migrate the database. One of a newer version is refused untouched."""
    log = Path(f"{path}-wal")
    if path.exists() and path.stat().st_size:
        with closing(_open_any_version(path)[0]):
            pass
    elif log.exists() and log.stat().st_size:
        raise sqlite3.DatabaseError("only its write-ahead log is left")
    db = sqlite3.connect(path, timeout=BUSY_TIMEOUT_S, check_same_thread=False)
    try:
        db.executescript(f"""
            PRAGMA page_size = {PAGE_BYTES};
            PRAGMA journal_mode = WAL;
            PRAGMA journal_size_limit = {2 * WAL_BYTES};
            PRAGMA secure_delete = OFF;
            PRAGMA temp_store = MEMORY;
            PRAGMA cache_size = -{CACHE_KB};
        """)
        db.execute(f"PRAGMA wal_autocheckpoint = {WAL_BYTES // page_bytes(db)}")
        scripts = MIGRATIONS[_version(db, path) :]
        if scripts or db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            db.executescript(f"""
                BEGIN IMMEDIATE; {";".join(scripts)};
                PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {len(MIGRATIONS)};
                COMMIT;
            """)
    except BaseException:
        db.close()
        raise
    return db
