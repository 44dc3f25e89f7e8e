import numpy as np
import pytest

from benchmarks.service import pump_scores
from tests.support.assets import Rig, noise, readings_source
from tests.support.watching import steps, watch
from wearwatch.core.settings import Span
from wearwatch.messages.payloads import Departure
from wearwatch.monitor.wear_alarms import change_notice

LEARNING = Span(200, "s")


def test_it_is_quick_says_what_was_expected_and_clears_when_the_cause_goes():
    flow = steps((32, 300), (30, 100), (32, 100), sigma=0.01)
    seen = watch({"vib": steps((1, 500), seed=1), "flow": flow}, 1, learning=LEARNING)
    standing = np.flatnonzero(seen.noticed)
    assert 300 <= standing[0] < 306 and 400 <= standing[-1] < 415 and seen.changes == []
    raised, cleared = seen.events
    assert [(each.feature, round(each.expected)) for each in raised.departures] == [
        ("flow.mean", 32)
    ]
    assert not cleared.active


def test_it_is_told_again_as_it_grows_but_seldom():
    wear = np.concatenate([np.ones(300), np.geomspace(1, 30, 2000)])
    seen = watch({"vib": steps((1, len(wear))) * wear}, 1, learning=LEARNING)
    told = [event.value for event in seen.events if event.name == "change" and event.active]
    assert 4 <= len(told) <= 8 and told[-1] > 10


def test_a_lone_spike_is_no_change():
    flow = steps((32, 500), sigma=0.01)
    flow[300::40] = 300
    assert watch({"flow": flow}, 1, learning=LEARNING).events == []


def test_a_drift_is_followed_only_so_far():
    drift = np.concatenate([np.ones(300), np.linspace(1, 1.1, 20_000)])
    seen = watch({"flow": steps((32, len(drift)), sigma=0.005) * drift}, 1, learning=LEARNING)
    noticed = np.array(seen.noticed)
    assert noticed[drift < 1.015].mean() < 0.1 and noticed[drift > 1.04].all()


def test_a_notice_is_retained_listed_and_leaves_the_state_alone(tmp_path):
    rig = Rig(tmp_path, anomaly={"learning": "10min"})
    health = rig.feed(*50 + noise(0.2, 0, 80), *47 + noise(0.2, 1, 10))
    assert (health["state"], health["notices"], health["alarms"]) == ("healthy", ["change"], [])
    assert "x.mean is 4" in rig.on("notice/change")[0]["message"]
    assert rig.on("features")[-1]["features"]["x.mean_expected"] == pytest.approx(50, abs=0.1)
    assert rig.feed(*50 + noise(0.2, 2, 20))["notices"] == []


def test_a_forecast_that_waits_for_its_reference_duty_says_so(tmp_path):
    rig = Rig(
        tmp_path,
        readings_source({"x": {"kind": "vibration", "unit": "mm/s"}, "load": {"kind": "value"}}),
        conditions=["load.mean"],
        reference={"load.mean": 90},
        rul={"feature": "x.mean_at_reference", "fails_at": 11},
    )
    health = rig.feed(*2 + noise(0.05, 0, 40), load=30)
    assert (health["state"], health["indicator"]) == ("healthy", None)
    assert "reference duty" in health["rul_reason"]
    assert rig.feed(*4 + noise(0.05, 1, 20), load=90)["indicator"] == pytest.approx(4, rel=0.05)


def test_real_pump_faults(data):
    scores = pump_scores(data("skab"))
    assert scores.f1 > 0.8 and scores.false_share < 0.05 and scores.found >= 14
    assert scores.healthy_share < 0.02


def test_a_shift_below_the_third_digit_is_told_with_more_digits():
    notice = change_notice("change", [Departure("flow.mean", 126.02, 126.31, "l/min")])
    assert "flow.mean is 126.31 l/min where 126.02 l/min was expected" in notice.message
