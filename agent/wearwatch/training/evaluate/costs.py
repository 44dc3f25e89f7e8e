"""What following a forecast would have cost, beside the ways of doing without one."""

from collections.abc import Sequence

import msgspec
import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.core.errors import InputError
from wearwatch.core.findings import Rul
from wearwatch.core.settings import Span
from wearwatch.forecast.base import Prognosis
from wearwatch.monitor.action_rule import ActionRule
from wearwatch.monitor.actions import ActionWatch, Planner
from wearwatch.monitor.ageing import Ageing
from wearwatch.monitor.board import Board
from wearwatch.training.evaluate.prediction import Followed

PLANNED_COST, FAILURE_COST = 1.0, 10.0  # unless the user knows better
NOTICE_IN_LIVES = 0.1


class Policy(msgspec.Struct, frozen=True, kw_only=True):
    """One way of choosing when to replace, over all the units."""

    cost_rate: float  # for each second of running, or each cycle
    failures: int
    life_used: float  # the share of the lives that was run


class Costs(msgspec.Struct, frozen=True, kw_only=True):
    planned_cost: float
    failure_cost: float
    forecast: Policy
    run_to_failure: Policy
    fixed_interval: Policy  # the best in hindsight, on these very units
    perfect_foresight: Policy
    interval: float


def check_costs(
    planned_cost: float | None, failure_cost: float | None, *, cut: bool
) -> tuple[float, float]:
    if planned_cost is None and failure_cost is None:
        return PLANNED_COST, FAILURE_COST
    if cut:
        raise InputError("costs need lives that ran to failure. Leave out the costs or the truth")
    if planned_cost is None or failure_cost is None:
        raise InputError("give both the planned cost and the failure cost")
    if not 0 < planned_cost < failure_cost < np.inf:
        raise InputError("the planned cost must be above 0, and the failure cost above that")
    return planned_cost, failure_cost


def compare_costs(
    units: Sequence[Followed], confidence: float, planned_cost: float, failure_cost: float
) -> Costs:
    """Each unit failed at its last row. The rate is all costs over all running (renewal reward)."""
    lengths = np.array([unit.life.length for unit in units])
    notice = Span(NOTICE_IN_LIVES * float(np.median(lengths)), None)
    rule = ActionRule(rul_below=notice, planned_cost=planned_cost, failure_cost=failure_cost)

    costs = planned_cost, failure_cost
    interval = best_interval(lengths, *costs)
    due_ages = np.array([replaced_at(unit, rule, confidence) for unit in units])
    return Costs(
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        forecast=policy(due_ages, lengths, *costs),
        run_to_failure=policy(np.inf, lengths, *costs),
        fixed_interval=policy(interval, lengths, *costs),
        perfect_foresight=policy(lengths, lengths, *costs),
        interval=interval,
    )


def policy(ages: Array | float, lengths: Array, planned_cost: float, failure_cost: float) -> Policy:
    """Of replacing at these ages the units that would have failed just after these `lengths`."""
    failed, run = ages > lengths, np.minimum(ages, lengths).sum()
    return Policy(
        cost_rate=float(np.where(failed, failure_cost, planned_cost).sum() / max(run, 1e-9)),
        failures=int(failed.sum()),
        life_used=float(run / lengths.sum()),
    )


def best_interval(lengths: Array, planned_cost: float, failure_cost: float) -> float:
    """It ends just before some unit's failure, since the rate falls between failures."""
    ages: list[float] = np.unique(lengths).tolist()
    return min(ages, key=lambda age: policy(age, lengths, planned_cost, failure_cost).cost_rate)


def replaced_at(unit: Followed, rule: ActionRule, confidence: float) -> float:
    """The age at which a gateway's action would have come due; infinite if it failed first."""
    board, watch, ages = Board(), ActionWatch(), unit.life.ages.tolist()
    figures = np.column_stack([unit.lows, unit.estimates, unit.highs]).tolist()
    rows = zip([ages[0], *ages], ages, ages[1:], figures, strict=False)
    for before, age, after, (low, estimate, high) in rows:
        forecast = Prognosis(phase="healthy")
        if not np.isnan(estimate):
            rul = Rul(
                low=low,
                estimate=estimate,
                high=high,
                confidence=confidence,
                unit="cycle",
                method="",
            )
            forecast = Prognosis(phase="degrading" if estimate else "failed", rul=rul)
        # Counted as cycles, so that no calendar comes between the forecast and the date.
        planner = Planner("", board, Ageing(age=age, step=age - before), "cycle", None, 0.0)
        planner.follow_forecast("replace", rule, watch, forecast, "")
        if (action := board.actions.get("replace")) and (action.due_at_age or 0.0) < after:
            return max(action.due_at_age or 0.0, float(age))
    return np.inf
