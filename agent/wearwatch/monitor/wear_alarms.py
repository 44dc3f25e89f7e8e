"""Words the verdicts of limits and of the anomaly detector, and posts them when they change."""

from typing import NamedTuple

from wearwatch.core.findings import Diagnosis, Severity
from wearwatch.core.quantities import describe_number
from wearwatch.diagnosis.wording import evidence_sentence
from wearwatch.messages.payloads import AlarmPayload
from wearwatch.monitor.board import Board, Events


class Finding(NamedTuple):
    severity: Severity
    feature: str
    value: float | None
    limit: float | None
    unit: str
    baseline: float | None = None  # where the limit was learned


def post_finding(
    board: Board, name: str, finding: Finding, diagnosis: Diagnosis | None, time: float
) -> Events:
    """`diagnosis` is a named fault that bears on this alarm, or None."""
    standing = board.alarms.get(name)
    if standing and standing.severity == finding.severity:
        limit_moved = finding.baseline is None and standing.limit != finding.limit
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
    )
    return board.raise_alarm(alarm, time)


def _words(finding: Finding) -> str:
    def shown(value: float | None) -> str:
        return "unknown" if value is None else describe_number(value, finding.unit)

    start = f"{finding.feature} is {shown(finding.value)}"
    if finding.baseline is not None:
        return f"{start}, far from the {shown(finding.baseline)} that is usual for this machine."
    return f"{start}; its {finding.severity} limit is {shown(finding.limit)}."
