"""Tells what the two judges find: the notice, the alarm, and the flags of `health`."""

import math
from collections.abc import Mapping

from wearwatch.behaviour.expect import Comparison, DutyIs
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.findings import Diagnosis
from wearwatch.messages.payloads import Departure, Flag, NoticePayload
from wearwatch.monitor.anomaly import SEVERITIES, FeatureRecord
from wearwatch.monitor.board import Board, Events
from wearwatch.monitor.change import Shift
from wearwatch.monitor.wear_alarms import Finding, change_notice, post_finding

ANOMALY, CHANGE = "anomaly", "change"
MOST_TOLD, GROWTH_TO_RETELL = 5, 3.0
_TAKEN_AS_DUTY = (
    "taken as the duty, for swinging like a load or the weather. `conditions` overrules this"
)
_IGNORED = "not judged, for moving like a counter or a load. `anomaly.features` overrules this"
_WHY_UNJUDGED: dict[DutyIs, str] = {
    "new": "not judged yet: this duty is new, and is being learned",
    "missing": "a condition is missing, so only what no duty explains is judged",
}


class Reporter:
    def __init__(self, watchlist: Watchlist, units: list[str]) -> None:
        self._watchlist, self._units = watchlist, units

    def post_change(
        self, shifts: list[Shift], seen: Comparison, board: Board, time: float
    ) -> Events:
        if not shifts:
            return board.clear_notice(CHANGE, "The readings are as usual again.")
        found = [
            self._departure(at, seen.values[at] - residual, seen.values[at])
            for at, expectation in shifts[:MOST_TOLD]
            if not math.isnan(residual := seen.residuals[expectation, at])
        ]
        has_leader = found and found[0].feature == self._watchlist.names[shifts[0].feature]
        if has_leader and _is_news(board.notices.get(CHANGE), found[0]):
            return board.raise_notice(change_notice(CHANGE, found), time)
        return []

    def post_anomaly(
        self,
        records: Mapping[str, FeatureRecord],
        board: Board,
        time: float,
        diagnosis: Diagnosis | None,
    ) -> Events:
        standing = [(self._watchlist.positions[n], r) for n, r in records.items() if r.rank]
        if not standing:
            return board.clear_alarm(ANOMALY, "No feature is beyond its learned limit now.")
        standing.sort(key=lambda each: (-each[1].rank, each[0]))
        at, worst = standing[0]
        if worst.evidence is None or not (severity := SEVERITIES[worst.rank]):
            return []  # upheld, with no reading yet to tell of
        found = [
            self._departure(at, record.evidence.expected, record.evidence.value)
            for at, record in standing[:MOST_TOLD]
            if record.evidence
        ]
        first, tolerance = found[0], self._watchlist.tolerances[at]
        limit = tolerance.as_read(worst.evidence.limit)
        finding = Finding(severity, first.feature, first.value, limit, first.unit, found)
        diagnosis = diagnosis if tolerance.is_vibration else None
        return post_finding(board, ANOMALY, finding, diagnosis, time)

    def _departure(self, at: int, expected: float, value: float) -> Departure:
        as_read, name = self._watchlist.tolerances[at].as_read, self._watchlist.names[at]
        return Departure(name, as_read(float(expected)), as_read(float(value)), self._units[at])


def flags_of(
    loads: list[str],
    ignored: list[str],
    unjudged: list[str],
    duty: DutyIs,
    late: list[str],
    *,
    is_kept: bool,
) -> dict[Flag, str]:
    """`late` are the conditions that the model does not use yet."""
    flags: dict[Flag, str] = {}
    if loads or ignored:
        sentences = ((loads, _TAKEN_AS_DUTY), (ignored, _IGNORED))
        flags["like_a_load"] = ". ".join(f"{', '.join(n)}: {words}" for n, words in sentences if n)
    if unjudged:
        flags["not_judged"] = f"{', '.join(unjudged)}: {_WHY_UNJUDGED[duty]}"
    if late:
        flags["old_model"] = (
            f"{', '.join(late)}: not read for long enough, so the machine is judged without it "
            "until it has run as usual for a week. If it is sound, `relearn` is quicker"
        )
    elif is_kept:
        flags["old_model"] = (
            "the stored history has gaps, so what was learned before the settings changed "
            "is kept. If the machine is sound, `relearn` starts anew"
        )
    return flags


def _is_news(standing: NoticePayload | None, leader: Departure) -> bool:
    """A standing notice is told again when another feature leads it, or it has grown threefold."""
    if standing is None or standing.feature != leader.feature:
        return True
    told = standing.departures[0]
    return abs(leader.value - leader.expected) > GROWTH_TO_RETELL * abs(told.value - told.expected)
