import csv
from contextlib import closing

import pytest

from tests.support import stored
from tests.support.processes import wearwatch
from tests.support.stored import info, window
from wearwatch.store.database import StorageSettings, Store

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


def test_closed_lives_come_with_their_outcome_and_only_their_good_rows(config):
    assert wearwatch("export", config, "--asset", "pump").stdout.splitlines() == [
        "export_version,unit,age_s,failed,x.rms [g],x.kurtosis",
        "1,pump/1,10.0,1,0.01,",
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
