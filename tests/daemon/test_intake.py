from itertools import islice
from threading import Event

import pytest

from tests.support.assets import readings_source, write_config
from wearwatch.config.load import load_config
from wearwatch.daemon.intake import Intake


@pytest.fixture
def sources(tmp_path):
    (tmp_path / "data.csv").write_text("x\n" + "".join(f"{n}\n" for n in range(30)))
    (tmp_path / "slow.csv").write_text("y\n10\n11\n12\n")
    slow = readings_source({"y": {"kind": "value"}}, path="slow.csv", interval=30)
    path = write_config(tmp_path, {"pump": {"sources": [readings_source(), slow]}})
    return load_config(path).assets["pump"].sources


def gist(arrival):
    slow = arrival.window.signals.get("y")
    return arrival.window.signals["x"].samples[0], slow and slow.samples[0], "y" in arrival.repeated


def test_a_second_recording_adds_its_latest_reading_until_that_is_stale(sources):
    arrivals = list(Intake(sources, {}).arrivals(Event()))
    assert [gist(arrival) for arrival in arrivals[2:5]] == [
        (2, 10, True),
        (3, 11, False),
        (4, 11, True),
    ]
    assert not arrivals[10].window.faults
    assert "no recent reading" in arrivals[-1].window.faults["y"]


@pytest.mark.parametrize("stopped_after", [1, 3, 4, 7, 20])
def test_a_restart_goes_on_as_if_there_had_been_none(sources, stopped_after):
    before = list(islice(Intake(sources, {}).arrivals(Event()), stopped_after))
    after = list(Intake(sources, before[-1].bookmarks).arrivals(Event()))
    assert list(map(gist, before + after)) == list(map(gist, Intake(sources, {}).arrivals(Event())))
