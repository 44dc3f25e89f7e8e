"""A disk that takes no more, and a file that is corrupt."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.support.stored import (
    deliver,
    failing_writes,
    info,
    messages_of,
    opened,
    stored_windows,
    waiting,
    window,
)
from wearwatch.core.errors import InputError
from wearwatch.store import database, outbox, schema
from wearwatch.store.database import StorageSettings, Store
from wearwatch.store.reader import StoreReader


def set_aside(folder):
    [aside] = folder.glob("*.corrupt-*[0-9]")
    return aside


def scribble_on(path, table):
    """Overwrite the root page of a table."""
    with closing(sqlite3.connect(path)) as db:
        [(page,)] = db.execute("SELECT rootpage FROM sqlite_schema WHERE name = ?", (table,))
    with path.open("r+b") as file:
        file.seek((page - 1) * schema.PAGE_BYTES)
        file.write(b"\xff" * schema.PAGE_BYTES)


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(database, "RETRY_S", 0.0)


def test_messages_go_on_in_order_and_are_stored_when_the_disk_recovers(tmp_path, caplog, eager):
    changes = [window(1), window(2, alarm=True), window(3)]
    with opened(tmp_path) as store:
        store.commit(changes[:1])
        with failing_writes():
            store.commit(changes[1:2])
            store.commit(changes[2:])
            assert "cannot be written" in store.problem
            assert (waiting(store), store.load("pump")) == (messages_of(changes), b"state 3")
            for number, _ in store.pending(0, 3):
                store.acknowledge(number)
        assert stored_windows(tmp_path) == [1]
        store.tidy()
        assert store.problem is None
        assert stored_windows(tmp_path) == [1, 2, 3]
    with opened(tmp_path) as store:
        assert waiting(store) == messages_of(changes)[3:]
    assert caplog.text.count("cannot be written") == 1


@pytest.mark.parametrize("earlier", ["never ran", "stopped", "was killed"])
def test_a_start_without_room_goes_on_from_the_stored_state(tmp_path, earlier, eager):
    folder, before = tmp_path / "state", [] if earlier == "never ran" else [window(1)]
    with opened(tmp_path / "first") as store:
        store.commit(before)
        if earlier == "was killed":
            shutil.copytree(tmp_path / "first", folder)
    if earlier == "stopped":
        shutil.copytree(tmp_path / "first", folder)
    with failing_writes():
        store = Store(folder, StorageSettings())
        assert store.load("pump") == (b"state 1" if before else None)
        store.commit([window(2, alarm=True)])
        assert "cannot be written" in store.problem
        assert waiting(store) == messages_of([*before, window(2, alarm=True)])
    store.close()
    assert stored_windows(folder) == [1, 2][-1 - len(before) :]


def test_memory_is_bounded_while_nothing_can_be_written_or_sent(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_HELD_BYTES", 100_000)
    with opened(tmp_path) as store, failing_writes():
        for number in range(1, 3001):
            store.commit([window(number, alarm=True if number == 2 else None)])
        left = waiting(store)
        assert sum(len(message.payload) for message in left) < 100_000
        assert store.dropped == 6001 - len(left)
        assert (left[0], left[-1]) == (window(2, alarm=True).messages[2], window(3000).messages[1])


def test_a_file_that_is_no_database_is_set_aside_whole_with_its_log(tmp_path, caplog):
    (tmp_path / schema.FILE_NAME).write_bytes(b"garbage" * 1000)
    (tmp_path / f"{schema.FILE_NAME}-wal").write_bytes(b"its log" * 1000)
    with pytest.raises(InputError, match="cannot be read"):
        StoreReader(tmp_path)
    with opened(tmp_path) as store:
        store.commit([window(1)])
        assert str(set_aside(tmp_path)) in store.problem
    assert set_aside(tmp_path).read_bytes() == b"garbage" * 1000
    assert next(tmp_path.glob("*.corrupt-*-wal")).read_bytes() == b"its log" * 1000
    assert stored_windows(tmp_path) == [1]
    assert "corrupt" in caplog.text


def test_a_second_damaged_file_does_not_replace_the_first(tmp_path):
    for content in (b"one" * 100, b"two" * 100):
        (tmp_path / schema.FILE_NAME).write_bytes(content)
        Store(tmp_path, StorageSettings()).close()
    assert {path.read_bytes()[:3] for path in tmp_path.glob("*corrupt*[0-9]")} == {b"one", b"two"}


def test_a_disk_that_damages_every_file_is_not_filled_with_them(tmp_path, monkeypatch, eager):
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "DROP TABLE history"])
    changes = [window(number, alarm=number == 15) for number in range(1, 20)]
    with opened(tmp_path) as store:
        for change in changes:
            store.commit([change])
        assert waiting(store) == messages_of(changes)
        assert "each new database becomes corrupt" in store.problem
    assert len(list(tmp_path.glob("*.corrupt-*[0-9]"))) == database.MOST_SET_ASIDE


@pytest.mark.parametrize("checked_bytes", [10**9, 0], ids=["found at start", "met later"])
def test_state_and_waiting_messages_are_rescued_from_damage(tmp_path, monkeypatch, checked_bytes):
    monkeypatch.setattr(database, "CHECKED_AT_START_BYTES", checked_bytes)
    changes = [window(2, "fan", alarm=True), window(3)]
    with opened(tmp_path) as store:
        store.commit([window(1, alarm=True)])
        deliver(store)
        store.commit(changes[:1])
    scribble_on(tmp_path / schema.FILE_NAME, "history")
    with opened(tmp_path) as store:
        assert bool(store.problem) == bool(checked_bytes)
        store.describe("gw", [info()])
        store.commit(changes[1:])
        assert "corrupt" in store.problem
    with opened(tmp_path) as store, StoreReader(tmp_path) as reader:
        assert (store.load("fan"), store.load("pump")) == (b"state 2", b"state 3")
        assert waiting(store) == messages_of(changes)
        assert (reader.assets(), reader.alarms("pump")[0].active) == ([info()], True)
    assert b"\xff" * schema.PAGE_BYTES in set_aside(tmp_path).read_bytes()


def test_a_changed_byte_in_a_state_is_not_taken_for_the_state(tmp_path):
    path = tmp_path / schema.FILE_NAME
    with opened(tmp_path) as store:
        store.commit([window(1), window(2, "fan")])
    path.write_bytes(path.read_bytes().replace(b"state 1", b"state 9"))
    with opened(tmp_path) as store:
        assert (store.load("pump"), store.load("fan")) == (None, b"state 2")
        assert "checksum" in store.problem


@pytest.mark.parametrize("seed", range(40))
def test_random_damage_never_stops_an_alarm(tmp_path, monkeypatch, seed):
    chance, path = random.Random(seed), tmp_path / schema.FILE_NAME
    monkeypatch.setattr(database, "CHECKED_AT_START_BYTES", seed % 2 * 10**9)
    with opened(tmp_path) as store:
        store.commit([window(number, alarm=number % 2 == 0) for number in range(1, 9)])
    content = bytearray(path.read_bytes())
    for _ in range(chance.choice([1, 3, 30])):
        start, size = chance.randrange(100, len(content)), chance.choice([1, 8, 512])
        content[start : start + size] = chance.randbytes(size)
    path.write_bytes(content)
    alarm = window(9, alarm=True)
    with opened(tmp_path) as store:
        store.commit([alarm])
        assert alarm.messages[2] in waiting(store)
        store.tidy()
