"""Words what the limits and the two judges find, and posts an alarm when it changes."""

from collections.abc import Sequence
from typing import NamedTuple

from wearwatch.core.findings import Diagnosis, Severity
from wearwatch.core.quantities import describe_number
from wearwatch.diagnosis.wording import evidence_sentence
from wearwatch.messages.payloads import AlarmPayload, Departure, NoticePayload
from wearwatch.monitor.board import Board, Events


class Finding(NamedTuple):
    severity: Severity
    feature: str
    value: float
    limit: float
    unit: str
    departures: Sequence[Departure] = ()  # where the limit was learned


def post_finding(
    board: Board, name: str, finding: Finding, diagnosis: Diagnosis | None, time: float
) -> Events:
    """`diagnosis` is a named fault that bears on this alarm, or None."""
    standing = board.alarms.get(name)
    if standing and standing.severity == finding.severity:
        limit_moved = not finding.departures and standing.limit != finding.limit
        # Only a first name is news: a spreading fault changes names often.
        if not limit_moved and (diagnosis is None or standing.diagnosis is not None):
            return []
    alarm = AlarmPayload(
        name=name,
        active=True,
        severity=finding.severity,
        cause="wear",
        feature=finding.feature,
        value=finding.value,
        limit=finding.limit,
        message=_words(finding) + evidence_sentence(diagnosis),
        diagnosis=diagnosis,
        departures=list(finding.departures),
    )
    return board.raise_alarm(alarm, time)


def change_notice(name: str, departures: list[Departure]) -> NoticePayload:
    return NoticePayload(
        name=name,
        active=True,
        severity=None,
        cause="wear",
        feature=departures[0].feature,
        value=departures[0].value,
        limit=None,
        message=f"Unlike this machine's past: {'; '.join(map(_compared, departures))}.",
        departures=departures,
    )


def _compared(departure: Departure) -> str:
    value, expected = (
        describe_number(x, departure.unit) for x in (departure.value, departure.expected)
    )
    if value == expected:  # a steady channel can depart by less than its third digit
        value, expected = (
            f"{x:.6g} {departure.unit}".rstrip() for x in (departure.value, departure.expected)
        )
    return f"{departure.feature} is {value} where {expected} was expected"


def _words(finding: Finding) -> str:
    if finding.departures:
        return f"Far from what is usual: {'; '.join(map(_compared, finding.departures))}."
    value, limit = (describe_number(x, finding.unit) for x in (finding.value, finding.limit))
    return f"{finding.feature} is {value}; its {finding.severity} limit is {limit}."
