"""What a window costs the disk, and that none of the saving loses anything."""

import random
import shutil
import sqlite3
from contextlib import closing

import msgspec
import pytest

from tests.support.stored import failing_writes, messages_of, opened, waiting, window
from wearwatch.store import database, frames, schema
from wearwatch.store.reader import StoreReader


def life(windows, seed=0, asset="pump"):
    """A state of 35 kB. A little changes each time and shifts the rest; a lot changes seldom."""
    chance = random.Random(seed)
    spectra, rows = [chance.randbytes(4000) for _ in range(5)], chance.randbytes(14_000)
    for number in range(1, windows + 1):
        if number % 50 == 0:
            spectra[chance.randrange(5)] = chance.randbytes(4000)
        if number % 10 == 0:
            rows = rows[200:] + chance.randbytes(200)
        hot = [[chance.random() for _ in range(chance.randint(20, 30))] for _ in range(3)]
        state = msgspec.msgpack.encode([hot[0], spectra, hot[1], rows, hot[2]])
        values = {f"horizontal.feature_{n}": chance.random() for n in range(37)}
        yield msgspec.structs.replace(window(number, asset, values=values), state=state)


def acknowledge(store, count):
    for number, _ in store.pending(0, count):
        store.acknowledge(number)


@pytest.mark.parametrize("windows_in_flight", [0, 3])
def test_a_window_writes_a_fraction_of_its_state(tmp_path, monkeypatch, windows_in_flight):
    monkeypatch.setattr(schema, "WAL_BYTES", 10**9)  # so that the log keeps every page written
    with opened(tmp_path) as store:
        for change in life(400):
            store.commit([change])
            acknowledge(store, max(store.backlog - 2 * windows_in_flight, 0))
        assert (tmp_path / f"{schema.FILE_NAME}-wal").stat().st_size / 400 < 6000
        assert store.problem is None


@pytest.mark.parametrize("size", [150_000, 260_000, 1_000_000, 3_000_000])
def test_a_small_change_to_a_wide_assets_state_takes_little_room(size):
    before = random.Random(0).randbytes(size)
    after = b"shifted" + before[: size // 2] + b"added" + before[size // 2 :]
    frame = frames.pack(after, before)
    assert len(frame) < 1000
    assert frames.unpack(frame, before) == after


def test_the_room_that_a_state_takes_is_bounded(tmp_path):
    with opened(tmp_path) as store:
        for change in life(1500):
            store.commit([msgspec.structs.replace(change, messages=[], history=None)])
    assert (tmp_path / schema.FILE_NAME).stat().st_size < 5 * len(change.state)


@pytest.mark.parametrize("seed", range(4))
def test_a_kill_at_any_commit_loses_no_state_and_no_message(tmp_path, monkeypatch, seed):
    """A copy of the open files is what a kill leaves. The run goes on from such copies."""
    monkeypatch.setattr(database, "RETRY_S", 0.0)
    chance, lives = random.Random(seed), [life(300, seed, "pump"), life(300, seed + 9, "fan")]
    folder, states, unanswered = tmp_path / "0", {}, []
    for restart in range(1, 7):
        with opened(folder) as store:
            assert store.problem is None
            assert {asset: store.load(asset) for asset in states} == states
            assert waiting(store) == unanswered
            keeps_up = chance.choice([0.0, 0.5, 1.0])
            for remaining in reversed(range(chance.randint(1, 50))):
                if chance.random() < keeps_up:
                    count = chance.randint(0, len(unanswered) + 20)
                    acknowledge(store, count)
                    del unanswered[:count]
                changes = [next(each) for each in chance.sample(lives, chance.randint(1, 2))]
                if remaining and chance.random() < 0.1:
                    with failing_writes():
                        store.commit(changes)
                else:
                    store.commit(changes)
                states |= {change.asset: change.state for change in changes}
                unanswered += messages_of(changes)
                assert (waiting(store), store.backlog) == (unanswered, len(unanswered))
            with StoreReader(folder) as reader:
                assert {asset: reader.state(asset) for asset in states} == states
            folder = shutil.copytree(folder, tmp_path / str(restart))


def test_answers_are_stored_even_if_no_window_follows(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "DELETE_AFTER_S", -1.0)
    with opened(tmp_path / "state") as store:
        for number in (1, 2):
            store.commit([window(number)])
        acknowledge(store, 3)
        store.tidy()
        shutil.copytree(tmp_path / "state", tmp_path / "killed")
    with opened(tmp_path / "killed") as store:
        assert waiting(store) == window(2).messages[1:]


@pytest.mark.parametrize("damage", ["DELETE FROM state_steps", "UPDATE state_steps SET frame = 7"])
def test_a_broken_chain_costs_only_its_own_asset(tmp_path, damage):
    with opened(tmp_path) as store:
        for pump, fan in zip(life(60), life(60, 1, "fan"), strict=True):
            store.commit([pump, fan])
    with closing(sqlite3.connect(tmp_path / schema.FILE_NAME)) as db, db:
        assert db.execute(f"{damage} WHERE asset = 'pump' AND step = 1").rowcount
    with opened(tmp_path) as store:
        assert (store.load("pump"), store.load("fan")) == (None, fan.state)
        assert "checksum" in store.problem
