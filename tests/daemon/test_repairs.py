"""Repairs from a `maintenance` file, and those that are entered late: a real store and feeds."""

import contextlib
import json

import numpy as np
import pytest

from tests.support.logs import KINDS, wide_log
from tests.support.processes import wait_until, wearwatch
from tests.support.repairs import RULES, Plant, at, verdicts, wear
from tests.support.watching import noisy
from wearwatch.api import replay_table
from wearwatch.config.load import load_config
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import describe_time
from wearwatch.store.history import extents, thin
from wearwatch.store.reader import StoreReader
from wearwatch.store.schema import FILE_NAME, open_for_writing
from wearwatch.trials.replay import replay


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path)


def test_a_replay_closes_lives_and_the_next_learns_from_them(plant):
    plant.log(f"{at(119.5)},failed", f"{at(59)},failed")
    changes = [change for _, change in replay(plant.configure({"pump": wear(165)}))]
    assert [change.history.life for change in changes if change.history] == (
        [1] * 60 + [2] * 60 + [3] * 45
    )
    health = json.loads(changes[-1].messages[1].payload)
    assert (health["window"], health["rul"]["method"]) == (165, "similarity")
    assert health["rul"]["estimate"] == pytest.approx(15 * 4 * 3600, rel=0.2)


def test_the_api_finds_the_file_from_the_working_folder(plant, monkeypatch):
    plant.log(f"{at(59)},failed")
    plant.configure({"pump": wear(62)})
    monkeypatch.chdir(plant.folder)
    assert replay_table("pump.csv", maintenance="repairs.csv").windows[-1]["life"] == 2


def test_a_run_with_restarts_gives_the_verdicts_of_a_replay(plant):
    plant.log(*(f"{at(window)},failed" for window in (-5, 59.2, 59.6, 119.5, 400)))
    values = wear(150)
    for windows in (30, 60, 61, 61, 120, 150):
        plant.run({"pump": values[:windows]})
    assert verdicts(plant.changes) == plant.replayed({"pump": values})
    assert [life.age for life in plant.closed] == [59 * 4 * 3600] * 2


def test_assets_that_are_alike_know_only_the_lives_that_had_ended(plant):
    rows = [f"{at(59.5)},failed,fan", f"{at(119.5)},failed,fan", f"{at(89.5)},failed,pump"]
    readings = {"fan": wear(130), "pump": np.r_[noisy(np.full(30, 2.0), 0.01), wear(100, 1)]}
    plant.log(header="time,outcome,asset")
    alone = plant.replayed(readings, alike="all")["pump"]
    plant.log(*rows, header="time,outcome,asset")
    together = plant.replayed(readings, alike="all")
    assert together["pump"][:60] == alone[:60] and together["pump"][60:90] != alone[60:90]
    plant.run(readings, alike="all")
    assert verdicts(plant.changes) == together


def test_a_recording_that_ends_with_its_failure_teaches_those_alike(plant):
    plant.log(f"{at(70)},failed,fan", f"{at(500)},failed,pump", header="time,outcome,asset")
    readings = {"fan": wear(60), "pump": np.r_[noisy(np.full(60, 2.0), 0.01), wear(45, 1)]}
    assert plant.run(readings, alike="all").rul.method == "similarity"
    assert plant.closed == []
    assert verdicts(plant.changes) == plant.replayed(readings, alike="all")


@pytest.mark.parametrize("is_by_command", [True, False])
def test_a_repair_that_is_entered_late_comes_to_the_same_as_one_on_time(plant, is_by_command):
    values, ends = wear(178), (59.5, 119.5)
    plant.log()
    plant.run({"pump": values[:175]})
    if is_by_command:
        health = plant.run({"pump": values[:175]}, *({"at": at(end)} for end in ends))
    else:
        plant.log(*(f"{at(end)},failed" for end in ends))
        health = plant.run({"pump": values[:175]})
    assert (health.life, health.window, health.age) == (3, 175, 54 * 4 * 3600)
    assert "high" in health.alarms and health.rul.method == "similarity"
    with StoreReader(plant.config.state_dir) as reader:
        assert [alarm.active for alarm in reader.alarms("pump") if alarm.name == "high"] == [True]

    plant.log(*(f"{at(end)},failed" for end in ends))
    plant.run({"pump": values})
    on_time = plant.replayed({"pump": values})["pump"]
    assert verdicts(plant.changes)["pump"][-3:] == on_time[-3:]
    assert plant.closed == [each for each in on_time if not isinstance(each, tuple)]
    stored = [(row.life, row.age) for life in (1, 2, 3) for row in plant.rows(life)]
    assert stored == [each[:2] for each in on_time if isinstance(each, tuple)]


def test_the_old_parts_alarms_do_not_come_back(plant):
    plant.log()
    assert plant.run({"pump": wear(62)}).alarms
    health = plant.run({"pump": wear(62)}, {"at": at(59.5)})
    assert (health.life, health.alarms, health.notices) == (2, [], [])


def test_readings_from_before_a_repair_that_come_after_it_belong_to_the_old_life(plant):
    plant.log()
    assert plant.run({"pump": wear(50)}, {"at": at(59.5)}).life == 2
    health = plant.run({"pump": wear(65)})
    assert (health.life, health.age, health.alarms) == (2, 4 * 4 * 3600, [])
    assert (len(plant.rows(1)), len(plant.rows(2))) == (60, 5)
    assert plant.closed[0].age == plant.rows(1)[-1].age == pytest.approx(59 * 4 * 3600, rel=0.02)


@pytest.mark.parametrize(
    ("time", "why"),
    [
        ("2999-01-01", "is in the future"),
        (at(30), "life 2 had not run by then; it began at 2026-03-12 00:00 UTC"),
        (at(62), "seems to be the same repair"),
        ("Friday", "'Friday' is not a time"),
    ],
)
def test_a_time_that_cannot_be_right_is_refused(plant, time, why):
    plant.log(f"{at(59.5)},failed")
    assert plant.run({"pump": wear(80)}, {"at": time}).life == 2
    assert not plant.reply.accepted and why in plant.reply.message


@pytest.mark.parametrize(("logged_at", "life"), [(55, 2), (62, 2), (75, 3)])
def test_a_repair_in_the_file_and_by_command_counts_once(plant, logged_at, life):
    plant.log()
    plant.run({"pump": wear(60)}, {})
    plant.log(f"{at(logged_at)},failed")
    assert [plant.run({"pump": wear(80)}).life for _ in range(2)] == [life, life]


def test_a_thinned_history_is_parted_at_the_right_age_and_can_be_thinned_further(plant):
    plant.log()
    values = noisy(np.full(1000, 2.0), 0.01)
    plant.run({"pump": values})

    def thinned(times):
        with contextlib.closing(open_for_writing(plant.config.state_dir / FILE_NAME)) as db, db:
            for _ in range(times):
                thin(db)
            return [life.kept for life in extents(db)]

    thinned(1)
    assert len(plant.rows(1)) < 800
    assert plant.run({"pump": values}, {"at": at(203.5)}).age == 795.5 * 4 * 3600
    assert plant.closed[0].age == 203.5 * 4 * 3600
    assert thinned(0) == [len(plant.rows(1)), len(plant.rows(2))]
    assert thinned(1) == [len(plant.rows(1)), len(plant.rows(2))]
    assert np.diff([row.window for row in plant.rows(2)]).max() <= 8


def test_repairs_by_cycle_close_lives_on_time_and_late(plant):
    rows = "".join(f"{n},{value:.3f}\n" for n, value in enumerate(wear(150), 1))
    (plant.folder / "cycles.csv").write_text(f"cycle,v\n{rows}")
    source = {
        "type": "table",
        "path": "cycles.csv",
        "cycle": "cycle",
        "channels": {"v": KINDS["v"]},
    }
    plant.log("60,failed", header="cycle,outcome")
    plant.run({"pump": []}, sources=[source])
    plant.log("60,failed", "120,replaced", header="cycle,outcome")
    assert plant.run({"pump": []}, sources=[source]).age == 30
    assert [(life.age, life.outcome) for life in plant.closed] == [(60, "failed"), (60, "replaced")]


def test_a_bad_file_is_a_problem_and_the_asset_is_watched(plant):
    plant.log(f"{at(59.5)},greased")
    assert plant.run({"pump": wear(70)}).window == 70
    assert "repairs.csv, line 2, column outcome: 'greased'" in plant.problems["pump"]
    with pytest.raises(InputError, match="'greased' is not an outcome"):
        load_config(plant.config.path)
    plant.log(f"{at(59.5)},failed")
    assert (plant.run({"pump": wear(70)}).life, plant.problems) == (2, {})


def test_the_file_shares_the_readings_time_zone_and_may_use_a_former_name(plant):
    plant.log("2026-03-01 10:00,failed,P1", header="time,outcome,asset")
    source = wide_log(plant.folder / "v.csv", {"v": {0: 1}}, format={"timezone": "UTC+1"})

    def times(**keys):
        config = plant.configure({"pump": []}, sources=[source], formerly="p1", **keys)
        return [describe_time(repair.at) for repair in config.assets["pump"].repairs]

    assert times() == ["2026-03-01 09:00 UTC"]
    own = {"path": "repairs.csv", "format": {"timezone": "UTC"}}
    assert times(maintenance=own) == ["2026-03-01 10:00 UTC"]


def test_a_running_daemon_takes_up_a_late_file_and_a_late_command(site):
    series = {"v": {240 * n: round(value, 3) for n, value in enumerate(wear(178))}}
    source = wide_log(site.folder / "pump.csv", series, follow=True)
    site.configure({"pump": {"sources": [source], **RULES}})
    site.start()

    def await_health(life):
        def has_come():
            told = site.seen.payloads("/pump/health")[-1:]
            return any(
                (h["window"], h["life"]) == (178, life) and "high" in h["alarms"] for h in told
            )

        wait_until(has_come, f"life {life}")

    await_health(1)
    Plant(site.folder).log(f"{at(59.5)},failed")
    await_health(2)
    wearwatch("maintained", site.config, "pump", "--outcome", "failed", "--at", at(119.5))
    await_health(3)
    assert site.seen.payloads("/pump/health")[-1]["age"] == 57 * 4 * 3600
    site.stop()
