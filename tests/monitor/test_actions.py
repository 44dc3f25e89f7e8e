import numpy as np

from tests.support.assets import Rig, noise
from wearwatch.core.findings import Rul
from wearwatch.core.settings import Span
from wearwatch.forecast.base import Prognosis
from wearwatch.monitor.actions import ActionWatch, Planner
from wearwatch.monitor.ageing import Ageing
from wearwatch.monitor.board import Board
from wearwatch.monitor.settings import ActionRule


def follow(lower_bounds):
    """The messages of an action with 100 s of notice, at one window a second."""
    board, watch, events = Board(), ActionWatch(), []
    rule = ActionRule(rul_below=Span(100, "s"))
    for age, low in enumerate(lower_bounds):
        rul = Rul(low=low, estimate=2 * low, high=3 * low, confidence=0.9, unit="s", method="test")
        planner = Planner("pump", board, Ageing(age=age, step=1, time=age), "s", None, age)
        events += planner.follow_forecast(
            "inspect", rule, watch, Prognosis(phase="degrading", rul=rul), ""
        )
    return events


def test_a_wobbling_estimate_raises_once():
    (raised,) = follow(np.random.default_rng(0).uniform(60, 140, 400))
    assert raised.active
    assert raised.message.startswith("Inspect pump by 1970-01-01")


def test_a_brief_dip_raises_nothing():
    assert not follow([500, 10, 10, 500])


def test_the_date_moves_nearer_when_the_forecast_collapses():
    first, second = follow([99] * 5 + [10] * 5)
    assert second.due_by < first.due_by
    assert second.since == first.since


def test_a_date_moves_later_once_and_only_after_it_has_passed():
    assert len(follow([50] * 3 + [250] * 49)) == 1
    assert [event.due_at_age for event in follow([50] * 3 + [250] * 900)] == [52, 302]


def test_an_action_is_withdrawn_only_after_a_long_clear_recovery():
    assert [event.active for event in follow([50] * 3 + [900] * 90)] == [True, True]
    assert [event.active for event in follow([50] * 3 + [900] * 110)] == [True, True, False]


def test_forecast_levels_fall_due_in_order_before_they_are_reached(tmp_path):
    actions = {
        "replace": {
            "feature": "x.mean",
            "level": 83.5,
            "within": "5min",
            "task": "Swap the module",
        },
        "inspect": {"feature": "x.mean", "level": 85, "within": "5min"},
    }
    rig = Rig(tmp_path, actions=actions)
    power = np.linspace(95, 83, 300)
    rig.feed(*power + noise(0.05, 3, 300))
    inspect, replace = rig.on("action/inspect")[0], rig.on("action/replace")[0]
    assert 87 > power[inspect["window"]] > 85 > power[replace["window"]] > 83.5
    assert replace["message"].startswith("Swap the module by ")
    assert (replace["rule"], replace["level"]) == ("level", 83.5)


def test_an_alarm_s_action_waits_for_its_severity_and_goes_with_it(tmp_path):
    alarms = {"high": {"feature": "x.mean", "warning": 2, "critical": 4, "persistence": 1}}
    actions = {"stop": {"alarm": "high", "severity": "critical", "within": "2h"}}
    rig = Rig(tmp_path, alarms=alarms, actions=actions)
    rig.feed(1, 3, 5, 3, 1)
    assert rig.changes("action/stop") == [(3, True), (5, False)]
    assert rig.on("action/stop")[0]["due_by"] == "2027-01-15T10:00:30.000Z"
