"""What a replay comes to, for someone who must decide whether to trust the gateway."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from wearwatch.config.asset import AssetConfig
from wearwatch.core.quantities import counted, describe_span, describe_time
from wearwatch.daemon.asset import Asset
from wearwatch.monitor.departure_reports import ANOMALY
from wearwatch.monitor.plan import SENSOR_PREFIX, USUAL
from wearwatch.monitor.state import MonitorState
from wearwatch.store.records import Change
from wearwatch.trials.conditions import Sample


@dataclass(slots=True)
class Spell:
    """One raise, until it cleared."""

    topic: str
    start: float
    message: str
    end: float | None = None
    critical_at: float | None = None

    def words(self) -> str:
        lasted = "to the end" if self.end is None else f"for {describe_span(self.end - self.start)}"
        if self.critical_at is not None:
            lasted += f", critical from {describe_time(self.critical_at)}"
        return f"{describe_time(self.start)}  {self.topic}, {lasted}: {self.message}"


@dataclass(slots=True)
class ReplaySummary:
    asset: AssetConfig
    spells: list[Spell] = field(default_factory=list)
    windows: int = 0
    start: float = 0.0
    end: float = 0.0
    windows_in: Counter[str] = field(default_factory=Counter)  # by topic
    windows_unjudged: int = 0
    loads: list[str] = field(default_factory=list)
    sample: Sample = field(default_factory=Sample)
    _standing: dict[str, Spell] = field(default_factory=dict)

    def take(self, state: MonitorState, change: Change, time: float) -> None:
        board = state.board
        now = {f"notice/{name}": each.message for name, each in board.notices.items()}
        now |= {f"alarm/{name}": each.message for name, each in board.alarms.items()}
        now |= {f"action/{name}": each.message for name, each in board.actions.items()}
        for topic in self._standing.keys() - now:
            self._standing.pop(topic).end = time
        for topic, message in now.items():
            if topic not in self._standing:
                self._standing[topic] = Spell(topic, time, message)
                self.spells.append(self._standing[topic])
        for name, alarm in board.alarms.items():
            spell = self._standing[f"alarm/{name}"]
            if alarm.severity == "critical" and spell.critical_at is None:
                spell.critical_at = time
        if (row := change.history) is None:
            return
        self.start, self.end = self.start if self.windows else time, time
        self.windows += 1
        departures, usual = self.asset.plan.departures, state.learned[USUAL].state
        self.loads = departures.duty_found(usual)
        is_unjudged = departures.is_learning(usual) or usual.duty != "known"
        self.windows_unjudged += state.running and is_unjudged
        self.windows_in.update(now.keys())
        if state.running:
            self.sample.keep(row.features)

    def lines(self) -> Iterator[str]:
        if not self.windows:
            yield f"{self.asset.name}: no windows"
            return
        period = f"{describe_time(self.start)} to {describe_time(self.end)}"
        yield f"{self.asset.name}: {counted(self.windows, 'window')}, {period}"
        for topic in dict.fromkeys([*self._always_told(), *(spell.topic for spell in self.spells)]):
            raises = counted(sum(spell.topic == topic for spell in self.spells), "raise")
            yield f"  {topic}: {raises}, {self._share(self.windows_in[topic])}"
        if self.windows_unjudged:
            yield f"  learning or not judged: {self._share(self.windows_unjudged)}"
        yield from (f"  {spell.words()}" for spell in self.spells)
        yield from (f"  {line}" for line in self._about_duty())

    def _about_duty(self) -> Iterator[str]:
        plan = self.asset.plan
        duty = [*plan.settings.conditions, *self.loads]
        if self.loads:
            yield f"already used as the duty, with no `conditions`: {', '.join(self.loads)}"
            if plan.departures.alarming.keys() <= set(duty):
                yield "That leaves nothing to watch. Name what shows health in `anomaly.features`"
                return
        # The duty that was found is good enough, unless there is an alarm to cure.
        if self.loads and not self.windows_in[f"alarm/{ANOMALY}"]:
            return
        if further := self.sample.further_loads(plan, duty):
            yield f"like a load or the weather, but not used as the duty: {', '.join(further)}"
            # `conditions` replace the duty that was found, so they must repeat it.
            names = ", ".join(name for name in duty + further if name in plan.measured)
            yield f"If that is no sign of health, try: conditions: [{names}]"

    def _share(self, windows: int) -> str:
        return f"{windows / self.windows:.1%} of the windows"

    def _always_told(self) -> list[str]:
        plan = self.asset.plan
        alarms = [name for name in plan.alarm_names if not name.startswith(SENSOR_PREFIX)]
        return [*(f"alarm/{n}" for n in alarms), *(f"notice/{n}" for n in plan.notice_names)]


def summarise(changes: Iterable[tuple[Asset, Change]]) -> list[ReplaySummary]:
    summaries: dict[str, ReplaySummary] = {}
    for asset, change in changes:
        if asset.name not in summaries:
            summaries[asset.name] = ReplaySummary(asset.config)
        summaries[asset.name].take(asset.record.monitor, change, asset.changed_at)
    return list(summaries.values())
