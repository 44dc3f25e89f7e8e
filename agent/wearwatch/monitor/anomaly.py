"""The judge behind `alarm/anomaly`: is a residual large, and does it last?"""

import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta

from wearwatch.behaviour.tolerance import Tolerance
from wearwatch.behaviour.watch import Residual
from wearwatch.core.errors import SettingError
from wearwatch.core.findings import Severity
from wearwatch.core.quantities import DAY_S
from wearwatch.core.settings import Settings, Span

WARNING, CRITICAL = 1, 2  # ranks, and each one's distance from what was expected, in limits
SEVERITIES: tuple[Severity | None, ...] = (None, "warning", "critical")

SHORTEST_RUN, STEADY_RUN, KNOCK_RUN, LONGEST_RUN = 3, 5, 10, 20  # windows
BY_CHANCE = 1e-8  # how often, per window, the machine's own spikes may line up into a run
SPIKE_MEMORY_WINDOWS = 50  # spikes come in showers, so their recent rate counts too
SHOWER_SHARE, SHOWER_FACTOR = 0.25, 3.0  # of recent windows, and of the usual rate
KNOCK_S = 15.0  # at a fast pace, one knock covers several windows
CLEARING_WINDOWS = 100  # wear does not heal, though a damaged bearing can run smoother for a while
LEVEL_ABSENCE_S = 7 * DAY_S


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
    rate: float = 0.0  # per window, of late


class FeatureRecord(msgspec.Struct, array_like=True):
    """One feature's. A machine's knocks say nothing of how often its whole level leaps."""

    windows: int = 0
    knocks: Spikes = msgspec.field(default_factory=Spikes)
    leaps: Spikes = msgspec.field(default_factory=Spikes)
    run: Run | None = None
    rank: int = 0
    evidence: Evidence | None = None
    level: int = 0  # at which it was last far off
    far_at_age: float = 0.0
    calm: int = 0  # windows in a row less than half-way to the limit
    clears: int = 0


class AnomalyState(msgspec.Struct):
    records: dict[str, FeatureRecord] = {}


class Verdict(NamedTuple):
    severity: Severity | None
    evidence: dict[str, Evidence]  # of the features that stand beyond their limits, worst first


class AnomalyJudge:
    def __init__(self, tolerances: Mapping[str, Tolerance], *, timed: bool) -> None:
        self._tolerances, self._timed = tolerances, timed
        self.features = tuple(tolerances)

    def step(self, state: AnomalyState, age: float, residuals: Mapping[str, Residual]) -> Verdict:
        """A feature with no residual keeps the rank that it had."""
        standing = []
        for name, tolerance in self._tolerances.items():
            if (record := state.records.get(name)) is None:
                record = state.records[name] = FeatureRecord()
            if residual := residuals.get(name):
                self._judge(record, tolerance, age, residual)
            if record.rank:
                standing.append((record.rank, name, record.evidence))
        if not standing:
            return Verdict(None, {})
        standing.sort(key=lambda each: -each[0])
        evidence = {name: found for _, name, found in standing if found}
        return Verdict(SEVERITIES[standing[0][0]], evidence)

    def uphold(self, state: AnomalyState, name: str, severity: Severity) -> None:
        record = state.records.setdefault(name, FeatureRecord())
        if record.calm < CLEARING_WINDOWS:
            record.rank = max(record.rank, SEVERITIES.index(severity))

    def _judge(
        self, record: FeatureRecord, tolerance: Tolerance, age: float, residual: Residual
    ) -> None:
        record.windows += 1
        offset = residual.value - residual.expected
        away, limit = tolerance.harm(offset), residual.limit
        next_limit = (record.rank + 1) * limit
        if not record.rank:
            next_limit = max(next_limit, residual.may_be_duty)
        if record.rank < CRITICAL and away > next_limit:
            run = record.run = record.run or Run(age, away, away)
            run.windows, run.knocks = run.windows + 1, run.knocks + residual.is_knock
            run.least, run.most = min(run.least, away), max(run.most, away)
            if self._lasts(record, run, tolerance, age, limit):
                is_far = run.windows >= SHORTEST_RUN and run.least > CRITICAL * limit
                record.rank = CRITICAL if record.rank or is_far else WARNING
                record.run, record.calm, record.knocks.rate, record.leaps.rate = None, 0, 0.0, 0.0
        else:
            _end_run(record)
        if record.rank and away > limit:
            begins = residual.expected + math.copysign(record.rank * limit, offset)
            record.evidence = Evidence(residual.value, residual.expected, begins)
            record.level, record.far_at_age = residual.level, age
        self._clear_when_calm(record, age, residual, is_calm=away <= limit / 2)

    def _lasts(
        self, record: FeatureRecord, run: Run, tolerance: Tolerance, age: float, limit: float
    ) -> bool:
        """Whether the run is more than the machine's own spikes would make by chance."""
        spikes = record.knocks if run.is_knocks else record.leaps
        usual_rate = spikes.count / record.windows
        if not tolerance.is_peak and spikes.rate > max(SHOWER_SHARE, SHOWER_FACTOR * usual_rate):
            return True  # an intermittent fault, which may never fill a longer run
        is_brief = self._timed and age - run.start < KNOCK_S
        if run.windows < (KNOCK_RUN if tolerance.is_peak or is_brief else SHORTEST_RUN):
            return False
        if run.windows >= STEADY_RUN and run.most - run.least < limit / 2:
            return True  # spikes come in all sizes, so this is a level
        chance = max(usual_rate, spikes.rate) ** run.windows
        return chance <= BY_CHANCE or run.windows >= LONGEST_RUN

    def _clear_when_calm(
        self, record: FeatureRecord, age: float, residual: Residual, *, is_calm: bool
    ) -> None:
        """The calm spell that clears an alarm doubles each time, so that it cannot flap."""
        if not is_calm:
            record.calm = 0
        elif (
            not record.rank
            or residual.level == record.level
            or age - record.far_at_age > LEVEL_ABSENCE_S
        ):
            record.calm += 1  # idling says nothing of a fault that shows under load
        if record.rank and record.calm >= CLEARING_WINDOWS << record.clears:
            record.clears += 1
            record.rank, record.calm, record.run = 0, 0, None


def _end_run(record: FeatureRecord) -> None:
    run, record.run = record.run, None
    for spikes in (record.knocks, record.leaps):
        spikes.rate -= spikes.rate / SPIKE_MEMORY_WINDOWS
    if run:
        spikes = record.knocks if run.is_knocks else record.leaps
        spikes.count += 0 if record.rank else run.windows
        # One long knock is no shower.
        spikes.rate += min(run.windows, SHORTEST_RUN) / SPIKE_MEMORY_WINDOWS
