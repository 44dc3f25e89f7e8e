"""The judge behind `notice/change`: have the residuals shifted, taken together?

Each residual gets an exponentially weighted mean (Roberts 1959), in deviations of its own noise
and wander. Their squares are summed above a floor (Liu, Zhang and Mei 2019), so that one large
shift counts as well as many small ones.
"""

import math
from collections.abc import Mapping

import msgspec

from wearwatch.behaviour.excursions import Excursions
from wearwatch.behaviour.tolerance import Tolerance
from wearwatch.behaviour.watch import Residual
from wearwatch.core.quantities import DAY_S

SMOOTHING = 0.15
LARGEST_PULL = 12.0  # deviations: one spike cannot raise it, and it clears as fast after any fault
FLOOR, RAISE_AT, CLEAR_AT = 2.0, 16.0, 8.0  # squared deviations
WANDER_ALLOWANCE = 2.0  # what has been seen of the wander is only a part of it
DRIFT_MARGINS, DRIFT_WANDERS = 0.1, 3.0  # how far the centre may follow a drift
MOST_DRIFT = 0.25  # of the alarm's limit, which on a restless machine the notice must not outwait
LEVEL_ABSENCE_S = 3 * DAY_S


class Shift(msgspec.Struct, array_like=True):
    """At one level."""

    mean: float = 0.0
    age: float = 0.0
    value: float = 0.0
    expected: float = 0.0


class ControlChart(msgspec.Struct, array_like=True):
    """One feature's."""

    shifts: dict[int, Shift] = {}
    centre: float = 0.0
    score: float = 0.0
    worst: int = 0
    excursions: Excursions = msgspec.field(default_factory=Excursions)  # from the centre


class ChangeState(msgspec.Struct):
    charts: dict[str, ControlChart] = {}
    stands: bool = False


class ChangeJudge:
    def __init__(self, tolerances: Mapping[str, Tolerance], sensitivity: float) -> None:
        self._tolerances, self._caution = tolerances, 1 / min(sensitivity, 1.0)

    def step(
        self, state: ChangeState, age: float, residuals: Mapping[str, Residual]
    ) -> dict[str, Shift]:
        """The features behind a notice, the farthest first; none where no notice stands."""
        for name, residual in residuals.items():
            if (chart := state.charts.get(name)) is None:
                chart = state.charts[name] = ControlChart()
            self._follow(chart, self._tolerances[name], age, residual, is_held=state.stands)
        total = sum(chart.score for chart in state.charts.values())
        state.stands = total > (CLEAR_AT if state.stands else RAISE_AT)
        if not state.stands:
            return {}
        ranked = sorted(state.charts.items(), key=lambda item: -item[1].score)
        least = ranked[0][1].score / 10
        return {name: c.shifts[c.worst] for name, c in ranked if c.score >= least}

    def _follow(
        self,
        chart: ControlChart,
        tolerance: Tolerance,
        age: float,
        residual: Residual,
        *,
        is_held: bool,
    ) -> None:
        deviation = self._caution * _deviation(chart, tolerance, residual)
        if (shift := chart.shifts.get(residual.level)) is None:
            shift = chart.shifts[residual.level] = Shift(chart.centre)
        most = LARGEST_PULL * deviation
        offset = residual.value - residual.expected - chart.centre
        shift.mean += SMOOTHING * (chart.centre + min(max(offset, -most), most) - shift.mean)
        shift.age, shift.value, shift.expected = age, residual.value, residual.expected

        farthest = 0.0
        for level, each in chart.shifts.items():
            away = tolerance.harm(each.mean - chart.centre)
            if away >= farthest and age - each.age < LEVEL_ABSENCE_S:
                farthest, chart.worst = away, level
        chart.score = max((farthest / deviation) ** 2 - FLOOR, 0.0)
        if residual.phase == "settled":
            away = shift.mean - chart.centre
            chart.excursions.add(away, 2 * deviation)
            if not is_held:
                _follow_drift(chart, residual, away)


def _deviation(chart: ControlChart, tolerance: Tolerance, residual: Residual) -> float:
    """Of the smoothed residual, in good health."""
    noise = residual.noise**2 * (SMOOTHING / (2 - SMOOTHING) + 2 / residual.readings)
    learned = noise + (WANDER_ALLOWANCE * residual.wander) ** 2
    seen = WANDER_ALLOWANCE * chart.excursions.deviation(residual.readings)
    at_the_limit = residual.limit / math.sqrt(RAISE_AT + FLOOR)
    if residual.phase == "provisional":  # only what would later be an alarm
        return max(math.sqrt(noise), at_the_limit, 1e-30)
    scatter = max(math.sqrt(learned), seen, tolerance.finest * residual.margin)
    return max(min(scatter, (1 - MOST_DRIFT) * at_the_limit), 1e-30)


def _follow_drift(chart: ControlChart, residual: Residual, away: float) -> None:
    """Warming up and seasons are followed, but only so far: beyond lies wear."""
    leash = max(DRIFT_MARGINS * residual.margin, DRIFT_WANDERS * residual.wander)
    leash = min(leash, MOST_DRIFT * residual.limit)
    chart.centre = min(max(chart.centre + away / residual.readings, -leash), leash)
