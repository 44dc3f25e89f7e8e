import msgspec
import numpy as np
import pytest

from tests.support.assets import START, Rig, noise
from wearwatch.core.errors import InputError
from wearwatch.core.findings import Rul
from wearwatch.core.quantities import DAY_S, HOUR_S, describe_time, parse_timestamp
from wearwatch.core.settings import Span
from wearwatch.forecast.base import Prognosis
from wearwatch.messages.payloads import AlarmPayload
from wearwatch.monitor.action_rule import ActionRule
from wearwatch.monitor.actions import ActionWatch, Planner
from wearwatch.monitor.ageing import Ageing
from wearwatch.monitor.board import Board
from wearwatch.monitor.observation import Observation


class Desk:
    """One action, told each window's forecast by hand."""

    def __init__(self, notice=100.0, step_s=1.0, **keys):
        self.rule = ActionRule(
            **(keys if "alarm" in keys else {"rul_below": Span(notice, "s"), **keys})
        )
        self.board, self.watch, self.ageing, self.events = Board(), ActionWatch(), Ageing(), []
        self.step_s, self.time, self.steady_s, self.boot = step_s, START, 500.0, "first"

    def window(
        self,
        low=None,
        estimate=None,
        phase="degrading",
        running=True,
        confidence=0.9,
        revised=False,
        method="",
        lives=0,
    ):
        self.time, self.steady_s = self.time + self.step_s, self.steady_s + self.step_s
        seen = Observation(
            features={}, now=self.time, time=self.time, elapsed_s=self.steady_s, boot=self.boot
        )
        self.ageing.advance(seen, "s", running=running, max_gap_s=None)
        planner = Planner("pump", self.board, self.ageing, "s", None, self.time)
        self.events += planner.follow_clock()
        if self.rule.alarm:
            self.events += planner.follow_alarm("inspect", self.rule)
        elif running:
            estimate = 2 * (low or 0) if estimate is None else estimate
            rul = (
                None
                if low is None
                else Rul(
                    low=low,
                    estimate=estimate,
                    high=2 * estimate,
                    confidence=confidence,
                    unit="s",
                    method=method,
                    lives=lives,
                )
            )
            self.events += planner.follow_forecast(
                "inspect",
                self.rule,
                self.watch,
                Prognosis(phase=phase, rul=rul, revised=revised),
                "",
            )

    def follow(self, lower_bounds):
        for low in lower_bounds:
            self.window(low)
        return self.events

    @property
    def left_s(self):
        standing = self.board.actions.get("inspect")
        return standing and parse_timestamp(standing.due_by) - self.time


def test_a_forecast_that_wobbles_about_one_date_is_told_once():
    lows = np.arange(150, 40, -1) * np.random.default_rng(0).uniform(0.88, 1.12, 110)
    (raised,) = Desk().follow(lows)
    assert raised.active
    assert raised.message.startswith("Inspect pump by 2027-01-15")


def test_a_brief_dip_raises_nothing():
    assert not Desk().follow([500, 10, 10, 500])


def test_a_shallow_dip_raises_only_if_it_lasts():
    assert not Desk().follow([101, 99, 98, 97, 96, 120])
    assert len(Desk().follow([97] * 12)) == 1


def test_a_brief_dip_moves_no_date():
    assert len(Desk().follow([89, 88, 87, 45, 45, 84, 83, 200, 200, 80])) == 1


def test_a_date_beyond_the_estimated_failure_moves_at_once_and_needs_acknowledging_again():
    desk = Desk()
    desk.follow([89] * 3)
    desk.board.actions["inspect"].acknowledged = True
    first, second = desk.follow([10])
    assert (desk.left_s, second.since, second.acknowledged) == (10, first.since, False)


def test_a_date_moves_later_before_it_has_passed_and_stays_acknowledged():
    desk = Desk()
    desk.follow([50] * 3)
    desk.board.actions["inspect"].acknowledged = True
    _, second = desk.follow([250] * 25)
    assert (desk.left_s, second.acknowledged) == (250, True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("bias", [0.4, 1, 2.5])
def test_the_date_agrees_with_the_forecast_over_a_life_in_few_messages(seed, bias):
    """The forecast starts `bias` times the truth, wanders, and comes right at the end."""
    desk, truths = Desk(14 * DAY_S, HOUR_S), np.arange(40 * 24, 0, -1) * HOUR_S
    wander = np.convolve(noise(0.03, seed, len(truths)), np.ones(24), "same")
    errors = wander + noise(0.05, seed + 9, len(truths)) + np.log(bias) * truths / truths[0]
    for estimate in truths * np.exp(errors):
        desk.window(0.6 * estimate, estimate)
        if desk.left_s is not None:
            assert desk.left_s <= estimate
            assert desk.left_s >= 0 or 0.6 * estimate < DAY_S
    assert 2 <= len(desk.events) <= 20


def test_a_forecast_that_swings_does_not_take_the_date_with_it():
    assert len(Desk().follow([50] * 3 + [0, 50] * 200)) <= 5


def test_reaching_the_level_is_told_once_though_the_date_has_passed():
    desk = Desk()
    desk.follow([5, 4, 3, 2, 1, 0.5, 0.5])
    for _ in range(5):
        desk.window(0, phase="failed")
    assert [event.message for event in desk.events[1:]] == [
        "Inspect pump now: it has reached its failure level."
    ]


def test_a_missed_date_stays_missed_unless_the_forecast_allows_real_time():
    desk = Desk()
    desk.follow([5, 4, 3, *[2] * 20])
    desk.board.actions["inspect"].acknowledged = True
    desk.window(0, phase="failed")
    raised, reached = desk.events
    assert (reached.due_by, reached.due_at_age) == (raised.due_by, raised.due_at_age)
    assert reached.acknowledged
    desk.follow([40] * 5)
    assert desk.left_s > 30


def test_a_wide_forecast_that_comes_right_raises_nothing():
    desk = Desk()
    for low in range(40, 130, 3):
        desk.window(low, 3 * low)
    assert not desk.events


def test_waiting_for_a_firm_forecast_leaves_half_of_the_time_to_act():
    desk = Desk()
    for low in range(120, 0, -1):
        desk.window(low, 3 * low)
    assert desk.events[0].rul.low == 50


@pytest.mark.parametrize(("estimate", "rises"), [(400, False), (250, True)])
def test_a_wide_forecast_of_a_far_failure_raises_nothing(estimate, rises):
    desk = Desk()
    for _ in range(200):
        desk.window(40, estimate)
    assert bool(desk.events) == rises


@pytest.mark.parametrize(("estimate", "rises"), [(200, False), (60, True)])
def test_one_known_life_raises_an_action_by_the_level_but_not_by_age(estimate, rises):
    desk = Desk(step_s=50.0)
    for _ in range(5):
        desk.window(20, estimate, "healthy", method="similarity", lives=1)
    assert bool(desk.events) == rises


def test_an_action_with_costs_does_not_wait_for_a_firm_forecast():
    desk = Desk(planned_cost=1, failure_cost=10)
    desk.ageing.age = 5000.0
    for _ in range(3):
        desk.window(40, 400)
    assert desk.events


def test_one_long_gap_is_no_reason_to_hurry():
    desk = Desk()
    desk.follow([500] * 20)
    desk.step_s = 40.0
    desk.window(90, 250)
    assert not desk.events


def test_a_date_by_age_alone_is_not_put_off_day_by_day():
    desk = Desk()
    for _ in range(400):
        desk.window(30, 90, "healthy", method="age", lives=5)
    assert len(desk.events) == 1


@pytest.mark.parametrize("change", [{"confidence": 0.99}, {"revised": True}])
def test_changed_settings_restate_a_standing_action_at_once(change):
    desk = Desk()
    desk.follow([50] * 3)
    desk.window(46, **change)
    assert [event.rul.low for event in desk.events] == [50, 46]


def test_a_date_that_passed_during_a_long_stop_moves_when_the_machine_runs_again():
    desk = Desk(14 * DAY_S, HOUR_S)
    desk.follow([5 * DAY_S] * 10)
    for _ in range(24 * 20):
        desk.window(running=False)
    assert desk.left_s < 0
    desk.window(5 * DAY_S)
    assert desk.left_s >= 5 * DAY_S


def test_shift_work_leaves_a_steady_date_alone():
    desk, left_s = Desk(5 * DAY_S, HOUR_S), 14 * DAY_S
    for hour in range(24 * 52):
        running = hour % 24 < 8 and hour // 24 % 7 < 5
        left_s -= running * HOUR_S
        desk.window(left_s, running=running)
    assert len(desk.events) == 1


def test_an_action_is_withdrawn_only_after_a_long_clear_recovery():
    assert [event.active for event in Desk().follow([50] * 3 + [900] * 90)] == [True, True]
    assert [event.active for event in Desk().follow([50] * 3 + [900] * 110)] == [True, True, False]


def test_a_healthy_machine_is_not_left_overdue():
    desk = Desk(1000)
    desk.follow([70] * 3)
    for _ in range(72):
        desk.window(phase="healthy")
    assert [event.active for event in desk.events] == [True, False]


def test_dearer_failures_bring_the_date_nearer():
    def left_s(**costs):
        desk = Desk(**costs)
        desk.ageing.age = 1000
        desk.follow([40] * 3)
        return desk.left_s

    dear, cheap = (left_s(planned_cost=100, failure_cost=cost) for cost in (5000, 110))
    assert dear < left_s() == 40 < cheap <= 80


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rul_below": "1d", "planned_cost": 5}, "give both"),
        ({"planned_cost": 5, "failure_cost": 50}, "beside `rul_below`"),
        ({"alarm": "anomaly", "planned_cost": 5, "failure_cost": 50}, "from a forecast"),
        ({"rul_below": "1d", "planned_cost": 5, "failure_cost": 5}, "failure costs more"),
    ],
)
def test_costs_that_choose_no_date_are_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=f"line .*actions.replace.*{cause}"):
        Rig(tmp_path, rul={"feature": "x.mean", "fails_at": 9}, actions={"replace": keys})


def alarmed_desk():
    desk = Desk(alarm="hot", within=Span(DAY_S, "s"))
    desk.board.alarms["hot"] = AlarmPayload(
        name="hot",
        active=True,
        severity="warning",
        cause="wear",
        feature=None,
        value=None,
        limit=None,
        message="Hot.",
    )
    return desk


@pytest.mark.parametrize("error_s", [3 * DAY_S, -HOUR_S, START - 1000])
def test_a_date_is_right_after_the_clock_is_first_set(error_s):
    desk = alarmed_desk()
    desk.time -= error_s
    desk.window()
    desk.board.actions["inspect"].acknowledged = True
    desk.time += error_s
    _, told = desk.follow([None] * 3)
    assert (desk.left_s, told.acknowledged) == (DAY_S - 3, True)
    assert told.message == f"Inspect pump by {describe_time(START + 1 + DAY_S)}: Hot."
    assert parse_timestamp(told.since) == START + 1


@pytest.mark.parametrize("clock_at_boot", [START + 10, 1000.0])
def test_a_date_from_before_a_power_cut_is_left_alone_when_the_clock_is_set(clock_at_boot):
    desk = alarmed_desk()
    desk.follow([None] * 10)
    desk.time, desk.steady_s = clock_at_boot, 30.0
    desk.follow([None] * 10)
    desk.time = START + 3 * DAY_S
    assert len(desk.follow([None] * 3)) == 1


def test_the_first_release_s_state_decodes():
    watch = {"due_windows": 4, "clear_windows": 0, "clear_age": 0.0, "postponed": True}
    assert msgspec.convert(watch, ActionWatch) == ActionWatch(due_windows=4, postponed=True)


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
