"""The manual's ways back from a deleted, rebuilt or corrupt database."""

import random
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from tests.support import stored
from tests.support.recordings import CHECKOUT
from tests.support.stored import (
    deliver,
    failing_writes,
    info,
    messages_of,
    opened,
    rebuild_from_dump,
    stored_windows,
    waiting,
    window,
)
from wearwatch.cli.recover import recover as recover_command
from wearwatch.core.errors import InputError
from wearwatch.store import database
from wearwatch.store.database import StateInUse, StorageSettings, Store
from wearwatch.store.files import set_aside_in
from wearwatch.store.reader import StoreReader
from wearwatch.store.recovery import Unreadable, recover
from wearwatch.store.schema import FILE_NAME, PAGE_BYTES

VALUES = {f"x.feature_{number}": number / 7 for number in range(30)}
CONFIG = "state_dir: state\nassets: {pump: {sources: [{type: simulator, machine: bearing}]}}"


def live(store, numbers, life):
    store.describe("gw", [info()])
    store.commit([window(number, life=life, values=VALUES) for number in numbers])
    deliver(store)


@pytest.fixture
def state(tmp_path):
    """A life that failed after 300 windows, and 300 windows of the next."""
    with opened(tmp_path / "state") as store:
        live(store, range(1, 301), 1)
        store.commit([stored.closing(1)])
        live(store, range(301, 601), 2)
    return tmp_path / "state"


def windows_of(folder, life, asset="pump"):
    with StoreReader(folder) as reader:
        return [row.window for row, _ in reader.life_rows(asset, life)]


def overwrite_pages(path, first, count):
    with path.open("r+b") as file:
        file.seek(first * PAGE_BYTES)
        file.write(random.Random(first).randbytes(count * PAGE_BYTES))


def page_of_history(path, number):
    with closing(sqlite3.connect(path)) as db:
        [(body,)] = db.execute("SELECT body FROM history LIMIT 1 OFFSET ?", (number - 1,))
    return path.read_bytes().index(body) // PAGE_BYTES


def test_a_database_rebuilt_from_a_dump_goes_on_and_keeps_to_its_size(state):
    with opened(state) as store:
        store.commit([window(601, life=2, alarm=True)])
    rebuild_from_dump(state / FILE_NAME)
    assert stored_windows(state) == list(range(301, 602))
    with opened(state, StorageSettings(max_size=1_000_000)) as store:
        assert (store.problem, store.load("pump")) == (None, b"state 601")
        assert waiting(store) == window(601, life=2, alarm=True).messages
        for start in range(602, 5000, 25):
            live(store, range(start, start + 25), 2)
    assert (state / FILE_NAME).stat().st_size <= 1_000_000


def test_the_manuals_command_gives_a_rebuilt_database_small_pages_again(state):
    [script] = re.findall(r"sqlite3 \S+ '(PRAGMA.*)'", (CHECKOUT / "docs/operation.md").read_text())
    rebuild_from_dump(state / FILE_NAME)
    Store(state, StorageSettings()).close()
    with closing(sqlite3.connect(state / FILE_NAME)) as db:
        db.executescript(script)
        assert db.execute("PRAGMA page_size").fetchone() == (PAGE_BYTES,)
    with opened(state) as store:
        assert (store.problem, store.load("pump")) == (None, b"state 600")


def test_another_programs_database_is_not_taken_for_a_dump(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript("CREATE TABLE history (x); CREATE TABLE states (y)")
    with opened(tmp_path) as store:
        assert "not a wearwatch database" in store.problem


@pytest.mark.parametrize("pattern", [FILE_NAME, f"{FILE_NAME}*", "*-wal", "the folder"])
@pytest.mark.parametrize("then", [Store.tidy, Store.close])
def test_a_database_that_is_deleted_in_use_is_written_again(state, pattern, then):
    changes = [window(601, life=2, alarm=True), window(602, life=2), window(603, life=2)]
    with opened(state) as store:
        store.commit(changes[:1])
        for path in state.glob(pattern):
            path.unlink()
        if pattern == "the folder":
            shutil.rmtree(state)
        store.commit(changes[1:2])
        then(store)
        assert "while in use, and is written again" in store.problem
        if then is Store.tidy:
            store.commit(changes[2:])
            with pytest.raises(StateInUse):
                Store(state, StorageSettings())
        else:
            changes.pop()
        assert stored_windows(state) == list(range(301, 601 + len(changes)))
    with opened(state) as store:
        assert (store.problem, store.load("pump")) == (None, changes[-1].state)
        assert waiting(store) == messages_of(changes)


def test_a_file_moved_over_the_open_database_is_kept_aside(state):
    backup = shutil.copy(state / FILE_NAME, state.parent / "backup")
    content = backup.read_bytes()
    with opened(state) as store:
        store.commit([window(601, life=2)])
        backup.replace(state / FILE_NAME)
        store.tidy()
        [aside] = state.glob("*.replaced-*[0-9]")
        assert str(aside) in store.problem
    assert (aside.read_bytes(), stored_windows(state)[-1]) == (content, 601)


def test_deleting_it_to_free_a_full_disk_costs_only_the_history(state, monkeypatch):
    monkeypatch.setattr(database, "RETRY_S", 0.0)
    with opened(state) as store:
        store.commit([window(601, life=2, alarm=True)])
        (state / FILE_NAME).unlink()
        with failing_writes():
            store.tidy()
        store.tidy()
        assert "its history is lost" in store.problem
    with opened(state) as store:
        assert store.load("pump") == b"state 601"
        assert waiting(store) == window(601, life=2, alarm=True).messages


def test_a_database_deleted_between_runs_is_reported_once(state, caplog):
    assert not caplog.text
    (state / FILE_NAME).unlink()
    with opened(state) as store:
        assert "was deleted" in store.problem
    with opened(state) as store:
        assert store.problem is None


def test_recover_brings_back_all_but_the_rows_on_the_damaged_pages(state):
    path, config = state / FILE_NAME, state.with_name("wearwatch.yaml")
    config.write_text(CONFIG)
    for page in [page_of_history(path, number) for number in (100, 450)]:
        overwrite_pages(path, page, 1)
    with opened(state) as store:
        live(store, range(601, 651), 2)
        with pytest.raises(StateInUse):
            CliRunner().invoke(recover_command, [str(config)], catch_exceptions=False)
    [aside] = set_aside_in(state)
    content = aside.read_bytes()
    for added in ("29", "0"):
        said = CliRunner().invoke(recover_command, [str(config)], catch_exceptions=False).output
        assert f"pump, life 1: {added}" in said
    with opened(state) as store, StoreReader(state) as reader:
        live(store, [651], 2)
        assert [life.outcome for life in reader.closed_lives("pump")] == ["failed"]
        assert reader.history("pump", 1, None)[0] == window(1, values=VALUES).history
    found = windows_of(state, 1) + windows_of(state, 2)
    assert found == sorted(set(found))
    lost = set(range(1, 652)) - set(found)
    assert {100, 450} <= lost <= {*range(96, 105), *range(446, 455)}
    assert aside.read_bytes() == content


def test_a_file_cut_short_gives_the_rows_before_the_cut(state):
    path = state / FILE_NAME
    cut = state.with_name("cut")
    cut.write_bytes(path.read_bytes()[: page_of_history(path, 400) * PAGE_BYTES])
    path.unlink()
    with opened(state) as store:
        live(store, [601], 2)
    recover(state, cut)
    assert windows_of(state, 1)[:100] == list(range(1, 101))


def test_lives_of_an_asset_that_started_afresh_are_kept_apart(state):
    backup = (state / FILE_NAME).rename(state.with_name("backup"))
    with opened(state) as store:
        again = window(1)
        row = replace(again.history, time=1.8e9)
        store.commit([replace(again, history=row)])
    recover(state, backup)
    assert (windows_of(state, 1), windows_of(state, 2)) == ([1], [])
    assert windows_of(state, 1, "pump.recovered") == list(range(1, 301))
    with StoreReader(state) as reader:
        assert (reader.closed_lives("pump"), len(reader.closed_lives("pump.recovered"))) == ([], 1)


@pytest.mark.parametrize("seed", range(12))
def test_any_damage_gives_true_rows_or_a_clear_error(state, seed):
    chance, damaged = random.Random(seed), (state / FILE_NAME).rename(state.with_name("damaged"))
    pages = damaged.stat().st_size // PAGE_BYTES
    for _ in range(seed):
        overwrite_pages(damaged, int(chance.random() ** 2 * pages), chance.choice([1, 10]))
    with opened(state) as store:
        live(store, [601], 2)
    try:
        recover(state, damaged)
    except Unreadable as error:
        assert seed and "nothing can be read" in str(error)
    with StoreReader(state) as reader:
        for row in reader.history("pump", 1, None):
            assert row == window(row.window, values=VALUES).history


def test_recover_needs_a_database_to_recover_into(tmp_path):
    with pytest.raises(InputError, match="Run the daemon once"):
        recover(tmp_path, tmp_path / "backup")
