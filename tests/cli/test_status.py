import json
from contextlib import closing

from tests.support.plant import Plant, alarm, rul, worn_bearing, write_config
from tests.support.processes import wearwatch


def test_it_reads_the_state_while_the_daemon_holds_it_and_after(tmp_path):
    config = write_config(tmp_path, {"pump": worn_bearing()}, state_dir="state")
    plant = Plant(tmp_path / "state")
    with closing(plant.store):
        plant.add("pump", "degrading", alarm(), left=rul(7200))
        summary = json.loads(wearwatch("status", config, "--json").stdout)
    assert (summary["running"], summary["assets"][0]["alarms"][0]["name"]) == (True, "rough")
    text = wearwatch("status", config).stdout
    assert "not running" in text
    assert "2 h (90% range: 60 min to 4 h; from this life alone)" in text


def test_before_the_first_run_it_says_so_and_creates_nothing(tmp_path):
    config = write_config(tmp_path, {"pump": worn_bearing()})
    assert "holds nothing yet" in wearwatch("status", config, status=2).stderr
    assert list(tmp_path.iterdir()) == [config]
