from contextlib import closing

import pytest

from tests.support.plant import Plant, alarm, worn_bearing, write_config
from tests.support.processes import wearwatch


@pytest.fixture
def config(tmp_path):
    return write_config(
        tmp_path, {"pump": worn_bearing(), "fan": worn_bearing(windows=5, wear=False)}
    )


def test_a_replayed_recording_is_reported_without_touching_the_state(config, tmp_path):
    wearwatch("report", config, "--replay", "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("1 of 2 assets", "failure level 8 g", "outer race fault", "BPFO", "Due: replace"):
        assert words in page
    assert "Waterfall of horizontal" in page
    assert "not running" not in page
    assert not (tmp_path / "state").exists()


def test_one_asset_is_reported_from_the_stored_state(config, tmp_path):
    plant = Plant(tmp_path / "state")
    with closing(plant.store):
        plant.add("pump", "degrading", alarm())
        plant.add("fan")
    wearwatch("report", config, "--asset", "pump", "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Warning: rough" in page
    assert "fan" not in page


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["--asset", "pumb", "-o", "report.html"], "Did you mean 'pump'?"),
        (["-o", "report.html"], "add --replay"),
        (["--replay", "-o", "wearwatch.yaml"], "End the name with .html"),
        (["--replay", "-o", "absent/report.html"], "there is no folder absent"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(config, tmp_path, arguments, advice):
    before = config.read_bytes()
    assert advice in wearwatch("report", config, *arguments, status=2, cwd=tmp_path).stderr
    assert (list(tmp_path.iterdir()), config.read_bytes()) == ([config], before)
