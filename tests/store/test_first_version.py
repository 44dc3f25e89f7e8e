"""What version 1.0.0 wrote opens whole."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.faults.site import Site
from tests.store.mid_life.make import MID_LIFE
from tests.store.released import configure, unpack
from tests.support.processes import wearwatch
from tests.support.stored import failing_writes, opened, rebuild_from_dump, waiting
from wearwatch.store.reader import StoreReader
from wearwatch.store.schema import FILE_NAME

# Stopped in order, with a failed life of `module`, and the last windows of `pump` undelivered.
HERE = Path(__file__).with_name("first_version")
PUMP_WINDOWS, UNDELIVERED_WINDOWS = 150, 3


def unpack_mid_life(folder):
    """Gives its states, waiting messages and count of rows, as plain SQL reads them from a copy."""
    with closing(sqlite3.connect(unpack(MID_LIFE, folder) / FILE_NAME)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
        return (
            dict(db.execute("SELECT asset, state FROM states")),
            db.execute("SELECT topic, payload FROM outbox ORDER BY id").fetchall(),
            db.execute("SELECT count(*) FROM history").fetchone()[0],
        )


@pytest.mark.parametrize("how", ["as it is", "on a full disk", "rebuilt from a dump"])
def test_a_killed_gateways_states_backlog_and_history_are_all_there(tmp_path, how):
    folder = tmp_path / "state"
    states, backlog, rows = unpack_mid_life(folder)
    assert len(backlog) > 40
    if how == "rebuilt from a dump":
        rebuild_from_dump(folder / FILE_NAME)

    def require_readable():
        with StoreReader(folder) as reader:
            lives = [("pump", 1), ("fan", 1), ("fan", 2)]
            assert sum(len(reader.history(*life, most=None)) for life in lives) == rows
            assert [life.outcome for life in reader.closed_lives("fan")] == ["replaced"]
            assert {a.name for a in reader.alarms("pump") if a.active} == {"anomaly", "rough"}
            assert {asset: reader.state(asset) for asset in states} == states

    def require_whole():
        with opened(folder) as store:
            assert {asset: store.load(asset) for asset in states} == states
            assert [message[:2] for message in waiting(store)] == backlog

    require_readable()
    if how == "on a full disk":
        with failing_writes():
            require_whole()
    require_whole()
    require_whole()
    require_readable()
    assert not list(folder.glob("*corrupt*"))


def test_the_daemon_sends_that_backlog_and_keeps_the_standing_alarms(tmp_path):
    with Site(tmp_path) as site:
        _, backlog, _ = unpack_mid_life(site.state)
        configure(site, MID_LIFE)
        site.broker.start()
        seen = site.subscribe()
        site.start("--until-done")
        site.finish()
        seen.wait_for("status", lambda status: status["state"] == "offline")

    assert "WARNING" not in site.log and "ERROR" not in site.log, site.log
    expected = [(topic, json.loads(payload)) for topic, payload in backlog]
    assert [message for message in seen.unique() if message in expected] == expected
    health = seen.payloads("pump/health")
    assert all({"anomaly", "rough"} <= set(each["alarms"]) and each["rul"] for each in health)
    assert len({alarm["since"] for alarm in seen.payloads("pump/alarm/anomaly")}) == 1
    with StoreReader(site.state) as reader:
        assert [row.window for row in reader.history("pump")] == list(range(1, 201))
        assert reader.health("fan").life == 2


def test_the_daemon_goes_on_from_the_first_versions_database(tmp_path):
    with Site(tmp_path) as site:
        site.state.mkdir()
        shutil.copy(HERE / FILE_NAME, site.state)
        broker = f"mqtt: {{host: 127.0.0.1, port: {site.broker.port}, protocol: 3.1.1}}\n"
        site.config.write_text((HERE / "wearwatch.yaml").read_text() + broker)
        site.broker.start()
        seen = site.subscribe()
        site.start("--until-done")
        site.finish()
        seen.wait_for("status", lambda status: status["state"] == "offline")

    assert "WARNING" not in site.log and "ERROR" not in site.log
    health = seen.payloads("pump/health")
    first_undelivered = PUMP_WINDOWS - UNDELIVERED_WINDOWS + 1
    assert [each["window"] for each in health] == list(range(first_undelivered, 161))
    assert health[UNDELIVERED_WINDOWS]["rul"] is not None, "what it had learned is gone"
    assert seen.payloads("pump/alarm/rough")[0]["active"]
    with StoreReader(site.state) as reader:
        assert [row.window for row in reader.history("pump")] == list(range(1, 161))
    header, *rows = wearwatch("export", site.config).stdout.splitlines()
    assert header.startswith("export_version,unit,age_s,failed,power.mean [W]")
    assert len(rows) == 60
