import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import msgspec
import pytest

from tests.support.recordings import CHECKOUT
from tests.support.stored import deliver, info, messages_of, opened, waiting, window
from wearwatch.core.errors import InputError, SettingError
from wearwatch.messages.payloads import NoticePayload
from wearwatch.messages.topics import Outgoing, outgoing
from wearwatch.store import schema
from wearwatch.store.database import StateInUse, StorageSettings, Store
from wearwatch.store.reader import StoreReader
from wearwatch.store.records import Change

DEFAULTS = StorageSettings()
SMALL_OUTBOX = StorageSettings(outbox_size=20_000)


def test_a_restart_finds_the_state_and_only_what_was_not_acknowledged(tmp_path):
    changes = [window(1), window(2, alarm=True), window(3)]
    with opened(tmp_path) as store:
        store.commit(changes)
        for number, _ in store.pending(0, 3):
            store.acknowledge(number)
        assert store.backlog == 4
    with opened(tmp_path) as store:
        assert (store.load("pump"), store.load("fan")) == (b"state 3", None)
        assert store.backlog == 4
        store.commit([window(4)])
        assert waiting(store) == messages_of([*changes, window(4)])[3:]


def test_messages_after_a_restart_with_an_empty_outbox_count_as_undelivered(tmp_path):
    with opened(tmp_path) as store:
        store.commit([window(1, alarm=True)])
        deliver(store)
    with opened(tmp_path) as store:
        store.commit([window(2)])
        assert waiting(store) == window(2).messages
        assert store.delivered_retained() == window(1, alarm=True).messages[2:]


def test_an_empty_retained_message_is_sent_and_removes_its_topic(tmp_path):
    announce = Outgoing("homeassistant/device/a/config", b"{}", retain=True, event=True)
    remove = announce._replace(payload=b"")
    with opened(tmp_path) as store:
        store.enqueue([announce])
        assert store.retained() == [announce]
        store.enqueue([remove])
    with opened(tmp_path) as store:
        assert store.retained() == []
        assert waiting(store) == [announce, remove]


def test_a_full_outbox_sheds_the_oldest_telemetry_and_counts_it(tmp_path, caplog):
    alarms = {3: True, 50: False}
    changes = [window(1, "idle"), *(window(n, alarm=alarms.get(n)) for n in range(1, 301))]
    sent = messages_of(changes)
    with opened(tmp_path, SMALL_OUTBOX) as store:
        for change in changes:
            store.commit([change])
    with opened(tmp_path, SMALL_OUTBOX) as store:
        left = waiting(store)
        assert (store.backlog, store.dropped) == (len(left), len(sent) - len(left))
    last_word_of_idle, events = sent[1], [message for message in sent if message.event]
    assert left[:3] == [last_word_of_idle, *events]
    assert left[3:] == sent[3 - len(left) :]
    assert 10_000 < sum(len(message.payload) for message in left) <= 20_000
    assert caplog.text.count("the outbox is full") == 1


def test_a_flood_of_replies_is_bounded_and_pushes_no_alarm_out_of_the_event_log(tmp_path):
    reply = b'{"command": null, "command_id": null, "accepted": false, "message": "no"}'
    flood = [Outgoing("wearwatch/gw/pump/reply", reply, retain=False, event=True)] * 900
    with opened(tmp_path) as store:
        store.commit([window(1, alarm=True)])
        for _ in range(3):
            store.commit([Change(asset="pump", state=b"", messages=flood)])
    with StoreReader(tmp_path) as reader:
        events = reader.events("pump", 10_000)
    assert len(events) == 1001
    assert events[-1].name == "rough"


def test_events_are_synced_before_commit_returns_and_telemetry_is_not(tmp_path, unavailable):
    if not shutil.which("strace"):
        unavailable("strace is not installed")
    script = f"""
import os, pathlib
from tests.support.stored import window
from wearwatch.store.database import StorageSettings, Store
store = Store(pathlib.Path({str(tmp_path)!r}), StorageSettings())
for number, alarm in enumerate([None, None, True, None]):
    store.commit([window(number, alarm=alarm)])
    os.write(1, b"committed")
"""
    command = ["strace", "-e", "trace=fsync,fdatasync,write", sys.executable, "-c", script]
    trace = subprocess.run(command, capture_output=True, text=True, cwd=CHECKOUT, check=True).stderr
    between_commits = re.split('"committed"', trace)[1:4]
    assert ["sync(" in calls for calls in between_commits] == [False, True, False]


def test_a_second_holder_is_refused_until_the_first_has_closed(tmp_path):
    with opened(tmp_path), StoreReader(tmp_path) as reader:
        assert reader.daemon_running()
        with pytest.raises(StateInUse, match="already running"):
            Store(tmp_path, DEFAULTS)
    assert not reader.daemon_running()
    Store(tmp_path, DEFAULTS).close()


def test_a_newer_database_is_refused_untouched(tmp_path):
    Store(tmp_path, DEFAULTS).close()
    path = tmp_path / schema.FILE_NAME
    with closing(sqlite3.connect(path)) as db:
        db.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS) + 1}")
    before = path.read_bytes()
    for open_it in (lambda: Store(tmp_path, DEFAULTS), lambda: StoreReader(tmp_path)):
        with pytest.raises(InputError, match="newer wearwatch"):
            open_it()
    assert path.read_bytes() == before


def test_a_migration_runs_once_and_keeps_the_data(tmp_path, monkeypatch):
    with opened(tmp_path) as store:
        store.commit([window(1)])
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE later (x)"])
    for _ in range(2):
        with opened(tmp_path) as store:
            assert (store.load("pump"), store.backlog, store.problem) == (b"state 1", 2, None)
    with closing(sqlite3.connect(tmp_path / schema.FILE_NAME)) as db:
        assert db.execute("SELECT * FROM later").fetchall() == []


def test_a_state_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"file/state: .*Not a directory.*state_dir"):
        Store(tmp_path / "file" / "state", DEFAULTS)


@pytest.mark.parametrize("sizes", [{"max_size": 200}, {"outbox_size": 400_000_000}])
def test_sizes_that_cannot_work_are_refused(sizes):
    with pytest.raises(SettingError) as refusal:
        StorageSettings(**sizes)
    assert refusal.value.keys == tuple(sizes)


def test_the_reader_gives_the_latest_of_each_asset_whatever_its_name(tmp_path):
    folder, odd = tmp_path / "state #1?%", "p%' OR 1"
    with StoreReader(folder) as reader:
        assert (reader.gateway(), reader.assets(), reader.history("pump")) == (None, [], [])
    with opened(folder) as store, StoreReader(folder) as reader:
        store.describe("gw", [info(), info(odd)])
        store.commit([window(1, alarm=True), window(2, alarm=False), window(7, odd)])
        assert (reader.gateway(), reader.assets()) == ("gw", [info(), info(odd)])
        assert (reader.health("pump").window, reader.health(odd).window) == (2, 7)
        assert [alarm.active for alarm in reader.alarms("pump")] == [False]
        assert [event.window for event in reader.events("pump", 5)] == [2, 1]
        assert (reader.alarms(odd), reader.actions("pump"), reader.health("p")) == ([], [], None)
        stored_at = reader.updated_at("pump")
        store.commit([Change(asset="pump", state=b"acknowledged", messages=[])])
        assert reader.updated_at("pump") == stored_at > 0


def test_a_notice_is_logged_retained_and_read_apart_from_the_alarms(tmp_path):
    raised = window(1, alarm=True)
    notice = msgspec.json.decode(raised.messages[2].payload, type=NoticePayload)
    notice.name, notice.severity = "change", None
    with opened(tmp_path) as store:
        store.describe("gw", [info()])
        store.commit([raised, Change(asset="pump", state=b"", messages=[outgoing(notice)])])
        deliver(store)
    with opened(tmp_path) as store, StoreReader(tmp_path) as reader:
        assert outgoing(notice) in store.delivered_retained()
        assert reader.notices("pump") == reader.events("pump", 1) == [notice]
        assert [alarm.name for alarm in reader.alarms("pump")] == ["rough"]
