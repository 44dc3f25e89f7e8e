"""The judge behind `alarm/anomaly`: is a residual large, and does it last?

It follows one feature, and only while that is far off or stands in alarm.
"""

import math
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta

from wearwatch.behaviour.tolerance import HOT_SHARE
from wearwatch.core.errors import SettingError
from wearwatch.core.findings import Severity
from wearwatch.core.quantities import DAY_S, HOUR_S
from wearwatch.core.settings import Settings, Span

WARNING, CRITICAL = 1, 2  # ranks, and each one's distance from what was expected, in limits
SEVERITIES: tuple[Severity | None, ...] = (None, "warning", "critical")

SHORTEST_RUN, STEADY_RUN, KNOCK_RUN, LONGEST_RUN = 3, 5, 10, 20  # windows
BY_CHANCE = 1e-8  # how often, per window, the machine's own spikes may line up into a run
SPIKE_MEMORY_WINDOWS = 50  # spikes come in showers, so their recent rate counts too
SHOWER_SHARE, SHOWER_FACTOR = 0.25, 3.0  # of recent windows, and of the usual rate
KNOCK_S = 15.0  # at a fast pace, one knock covers several windows
HOT_S = 2 * DAY_S  # heat below the limit is large if it lasts so long
LONGEST_STEP_S = 3 * HOUR_S  # that one hot window speaks for
# Wear does not heal, though a damaged bearing can run smoother for a while. A calm spell takes:
CALM_WINDOWS, CALM_S, HOVERING_S, FEWEST_CALM_WINDOWS = 100, 2 * DAY_S, 7 * DAY_S, 10


class AnomalySettings(Settings, frozen=True, kw_only=True):
    """Of the `anomaly` alarm and the `change` notice."""

    enabled: bool = True  # false turns both off
    features: list[str] | None = None  # those to watch, in place of the default choice
    sensitivity: Annotated[float, Meta(ge=0.1, le=100)] = 1.0  # 2 halves the margins
    learning: Span | None = None  # how much of the early life is taken as healthy

    def __post_init__(self) -> None:
        if self.features == []:
            problem = "the list is empty. Name a feature, or write `enabled: false`"
            raise SettingError(problem, "features")


class Residual(NamedTuple):
    """One feature's reading beside what was expected. Vibration's figures are logarithms."""

    value: float
    expected: float
    away: float  # how far, in a direction that does harm
    limit: float
    doubt: float  # how far a change of duty or the weather could explain it
    is_heat: bool
    is_peak: bool  # any knock moves it
    is_knock: bool  # a few blows make up its level


class Evidence(NamedTuple):
    value: float
    expected: float
    limit: float  # the value at which the present rank begins


class Run(msgspec.Struct, array_like=True):
    """Windows in a row beyond the limit of the next rank."""

    start: float
    least: float
    most: float
    windows: int = 0
    knocks: int = 0

    @property
    def is_knocks(self) -> bool:
        return 2 * self.knocks >= self.windows


class Spikes(msgspec.Struct, array_like=True):
    """Windows beyond the limit that came to nothing."""

    count: int = 0
    rate: float = 0.0  # per window, as it was at the window numbered `at`
    at: int = 0

    def rate_at(self, window: int) -> float:
        return self.rate * math.exp(min(self.at - window, 0) / SPIKE_MEMORY_WINDOWS)


class Heat(msgspec.Struct, array_like=True):
    """How long it has been hot, less how long it has not: a cumulative sum (Page 1954)."""

    lasted_s: float = 0.0
    most_s: float = 0.0  # in this spell
    usual_s: float = 0.0  # the longest spell that came to nothing

    def follow(self, step_s: float, *, is_hot: bool, is_raised: bool) -> None:
        step_s = min(step_s, LONGEST_STEP_S)
        self.lasted_s = min(max(self.lasted_s + (step_s if is_hot else -step_s), 0.0), HOT_S)
        self.most_s = 0.0 if is_raised else max(self.most_s, self.lasted_s)
        if not self.lasted_s:
            self.usual_s = max(self.usual_s, self.most_s)


class FeatureRecord(msgspec.Struct, array_like=True):
    """A machine's knocks say nothing of how often its whole level leaps."""

    knocks: Spikes = msgspec.field(default_factory=Spikes)
    leaps: Spikes = msgspec.field(default_factory=Spikes)
    heat: Heat = msgspec.field(default_factory=Heat)
    run: Run | None = None
    judged_at: float | None = None  # the clock, while it is being followed
    rank: int = 0
    evidence: Evidence | None = None
    farthest: float = 0.0  # since it rose
    calm: float = 0.0  # in spells
    spells_to_clear: int = 1
    expected: float | None = None  # stands in for the model's, where that never saw it healthy


def judge_anomaly(record: FeatureRecord, seen: Residual, window: int, clock: float) -> None:
    step_s = 0.0 if record.judged_at is None else max(clock - record.judged_at, 0.0)
    is_hot = seen.is_heat and seen.away > max(HOT_SHARE * seen.limit, seen.doubt)
    record.heat.follow(step_s, is_hot=is_hot, is_raised=record.rank > 0)
    if record.heat.lasted_s == HOT_S:
        record.rank = record.rank or WARNING

    next_limit = (record.rank + 1) * seen.limit if record.rank else max(seen.limit, seen.doubt)
    if record.rank < CRITICAL and seen.away > next_limit:
        _extend_run(record, seen, window, clock)
    elif record.run:
        _end_run(record, record.run, window)

    if record.rank and (seen.away > seen.limit or (is_hot and record.heat.lasted_s == HOT_S)):
        begins = seen.limit * (record.rank if seen.away > seen.limit else HOT_SHARE)
        limit = seen.expected + math.copysign(begins, seen.value - seen.expected)
        record.evidence = Evidence(seen.value, seen.expected, limit)
        record.farthest = max(record.farthest, seen.away)
        record.calm = max(record.calm - 1 / FEWEST_CALM_WINDOWS, 0.0)
    elif record.rank:
        _clear_when_calm(record, seen, step_s)
    is_followed = record.rank or record.run or is_hot or record.heat.lasted_s
    record.judged_at = clock if is_followed else None


def _extend_run(record: FeatureRecord, seen: Residual, window: int, clock: float) -> None:
    run = record.run = record.run or Run(clock, seen.away, seen.away)
    run.windows, run.knocks = run.windows + 1, run.knocks + seen.is_knock
    run.least, run.most = min(run.least, seen.away), max(run.most, seen.away)
    is_far = run.windows >= SHORTEST_RUN and run.least > CRITICAL * seen.limit
    if record.heat.lasted_s < 2 * record.heat.usual_s and not is_far:
        return  # it has been hot for half as long before, and cooled again
    if _lasts(record, run, seen, window, clock):
        record.rank = CRITICAL if record.rank or is_far else WARNING
        record.run, record.calm, record.knocks.rate, record.leaps.rate = None, 0.0, 0.0, 0.0


def _lasts(record: FeatureRecord, run: Run, seen: Residual, window: int, clock: float) -> bool:
    """Whether the run is more than the machine's own spikes would make by chance."""
    spikes = record.knocks if run.is_knocks else record.leaps
    usual_rate, rate = spikes.count / window, spikes.rate_at(window - run.windows)
    if not seen.is_peak and rate > max(SHOWER_SHARE, SHOWER_FACTOR * usual_rate):
        return True  # an intermittent fault, which may never fill a longer run
    if run.windows < (KNOCK_RUN if seen.is_peak or clock - run.start < KNOCK_S else SHORTEST_RUN):
        return False
    if run.windows >= STEADY_RUN and run.most - run.least < seen.limit / 2:
        return True  # spikes come in all sizes, so this is a level
    return run.windows >= LONGEST_RUN or max(usual_rate, rate) ** run.windows <= BY_CHANCE


def _end_run(record: FeatureRecord, run: Run, window: int) -> None:
    spikes = record.knocks if run.is_knocks else record.leaps
    spikes.count += 0 if record.rank else run.windows
    # One burst must not set the spike rate.
    gained = min(run.windows, SHORTEST_RUN) / SPIKE_MEMORY_WINDOWS
    spikes.rate, spikes.at = spikes.rate_at(window - run.windows) + gained, window
    record.run = None


def _clear_when_calm(record: FeatureRecord, seen: Residual, step_s: float) -> None:
    """An alarm that has cleared before needs two calm spells, so that it cannot flap."""
    is_calm = seen.away <= seen.limit / 2
    # Idling says nothing of a fault that shows under load.
    was_expected = record.evidence.expected if record.evidence else seen.expected
    if is_calm and abs(seen.expected - was_expected) < seen.limit / 2:
        gained = max(1 / CALM_WINDOWS, step_s / CALM_S)
    else:
        gained = step_s / HOVERING_S
    record.calm += min(gained, 1 / FEWEST_CALM_WINDOWS)
    # After a changed setting, the limit may lie beyond all that raised it.
    is_explained = is_calm and record.farthest <= seen.limit * (HOT_SHARE if seen.is_heat else 1)
    if is_explained or round(record.calm, 6) >= record.spells_to_clear:
        record.rank, record.calm, record.farthest, record.spells_to_clear = 0, 0.0, 0.0, 2
        record.evidence = record.expected = None
