import csv
from contextlib import closing

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from tests.support import stored
from tests.support.processes import wearwatch
from tests.support.stored import info, window
from wearwatch.cli.export import export
from wearwatch.store.database import StorageSettings, Store
from wearwatch.training.data.read import Reading, read_fleet

CONFIG = "assets: {pump: {sources: [{type: simulator, machine: bearing}]}}"


@pytest.fixture
def config(tmp_path):
    """Two closed lives of a pump and an open one; and one of an asset that has left the config."""
    path = tmp_path / "wearwatch.yaml"
    path.write_text(CONFIG)
    with closing(Store(tmp_path / "state", StorageSettings())) as store:
        store.describe("gw", [info(), info("=cell", {"@load.mean": ""})])
        store.commit([window(1), window(2, state="stopped"), window(3, state="sensor_fault")])
        store.commit([window(4, state="failed"), stored.closing(1, "failed")])
        store.commit([window(5, life=2, values={"x.rms": None, "x.kurtosis": -0.5})])
        store.commit([stored.closing(2, "replaced"), window(6, life=3)])
        store.commit([window(1, "=cell", values={"@load.mean": 2.0})])
        store.commit([stored.closing(1, asset="=cell", age_unit="cycle")])
    return path


def test_closed_lives_come_with_their_outcome_and_only_their_running_rows(config):
    assert wearwatch("export", config, "--asset", "pump").stdout.splitlines() == [
        "export_version,unit,age_s,failed,x.rms [g],x.kurtosis",
        "1,pump/1,10.0,1,0.01,",
        "1,pump/1,30.0,1,0.03,",
        "1,pump/1,40.0,1,0.04,",
        "1,pump/2,50.0,0,,-0.5",
    ]


def test_a_removed_asset_is_exported_and_its_names_are_no_formulas(config, tmp_path):
    wearwatch("export", config, "--asset", "=cell", "-o", tmp_path / "lives.csv")
    assert list(csv.reader((tmp_path / "lives.csv").read_text().splitlines())) == [
        ["export_version", "unit", "cycle", "failed", "'@load.mean"],
        ["1", "'=cell/1", "10.0", "1", "2.0"],
    ]


@pytest.mark.parametrize(
    ("arguments", "advice"), [([], "Choose with --asset"), (["--asset", "pmup"], "mean 'pump'")]
)
def test_a_refusal_leaves_the_output_file_alone(config, tmp_path, arguments, advice):
    output = tmp_path / "lives.csv"
    output.write_text("earlier")
    assert advice in wearwatch("export", config, *arguments, "-o", output, status=2).stderr
    assert output.read_text() == "earlier"


def test_with_no_closed_life_it_says_how_to_close_one(tmp_path):
    (tmp_path / "wearwatch.yaml").write_text(CONFIG)
    refusal = wearwatch("export", tmp_path / "wearwatch.yaml", status=2)
    assert "wearwatch maintained" in refusal.stderr


def exported(folder, units, changes, asset="pump"):
    """A failed life of these windows, exported and read as `train` reads it."""
    (folder / "wearwatch.yaml").write_text(CONFIG)
    with closing(Store(folder / "state", StorageSettings())) as store:
        store.describe("gw", [info(asset, units)])
        store.commit([*changes, stored.closing(1, asset=asset)])
    arguments = [str(folder / "wearwatch.yaml"), "-o", str(folder / "lives.csv")]
    assert CliRunner().invoke(export, arguments, catch_exceptions=False).exit_code == 0
    return read_fleet([folder / "lives.csv"], Reading())


@pytest.mark.parametrize(
    ("kept_every", "vibration"), [(1, [1, 2, 3, 4, 5, 9, 10, 11]), (2, [1, 3, 9, 11])]
)
def test_a_dead_thermometer_costs_neither_the_life_s_end_nor_the_stops(
    tmp_path, kept_every, vibration
):
    """It dies after window 2, and the machine stands still from window 6 to 8."""
    changes, ages = [], [0, 10, 20, 30, 40, 40, 40, 40, 50, 60, 70]
    for number, age in list(enumerate(ages, 1))[::kept_every]:
        values = {"x.rms": number, "t.mean": 50.0 if number <= 2 else None}
        change = window(number, state="healthy" if number <= 2 else "sensor_fault", values=values)
        changes.append(replace(change, history=replace(change.history, age=age)))
    (life,) = exported(tmp_path, {"x.rms": "g", "t.mean": "°C"}, changes).lives
    assert (life.length, life.rows[:, 0].tolist()) == (70, vibration)


def test_every_legal_name_and_unit_comes_back_but_no_expectation(tmp_path):
    units = {
        "drive end.mean": "mm/s",
        "drive_end.mean": "",
        "drive end.energy": "(mm/s)²",
        'a;b|c, "d" [e] (f).band_gear mesh 1.5k': "g",
        "=Öl (тест).mean": "litres in each running hour",
        "remaining oil.mean": "%",
        "x.band_as_expected": "g",
    }
    published = units | {"drive end.mean_expected": "mm/s"}
    changes = [window(n, "a;b|c", values=dict.fromkeys(published, 1.5 * n)) for n in (1, 2, 3)]
    fleet = exported(tmp_path, published, changes, "a;b|c")
    assert {name: known.unit or "" for name, known in fleet.inputs.items()} == units
    assert [life.name for life in fleet.lives] == ["a;b|c/1"]
