"""The summary in plain words, the same on the page, on paper and in the terminal."""

from typing import NamedTuple

from wearwatch.core.findings import HealthState
from wearwatch.core.quantities import describe_span, describe_time, parse_timestamp
from wearwatch.diagnosis.wording import describe_diagnosis
from wearwatch.messages.payloads import ActionPayload, AlarmPayload
from wearwatch.status.summary import AssetSummary, Summary, Urgency

URGENCIES: dict[Urgency, str] = {
    "act": "Act now",
    "plan": "Plan work",
    "watch": "Watch",
    "check": "Check data",
    "unjudged": "Not judged",
    "none": "OK",
}
_STATES: dict[HealthState, str] = {
    "learning": "Learning what is normal",
    "healthy": "Healthy",
    "degrading": "Wearing",
    "failed": "Failure level reached",
    "stopped": "Stopped",
    "sensor_fault": "Sensor fault",
}
NOT_RUNNING = "wearwatch is not running. This is the last that it knew."


class Phrase(NamedTuple):
    gist: str
    detail: str


def headline(summary: Summary) -> str:
    total = len(summary.assets)
    count = sum(asset.urgency not in ("unjudged", "none") for asset in summary.assets)
    if count == 0:
        return "Nothing needs attention"
    assets = "asset" if total == 1 else "assets"
    return f"{count} of {total} {assets} {'needs' if count == 1 else 'need'} attention"


def state(asset: AssetSummary) -> str:
    return _STATES[asset.health.state] if asset.health else "No data yet"


def staleness(asset: AssetSummary) -> str | None:
    return f"Stale: no data for {describe_span(asset.silent_s or 0)}" if asset.stale else None


def remaining_life(asset: AssetSummary) -> Phrase:
    if asset.health is None:
        return Phrase("Not known", "")
    if asset.health.state == "failed":
        return Phrase("None left", "")
    if (rul := asset.health.rul) is None:
        return Phrase("Not known", asset.health.rul_reason or "")
    low, estimate, high = (describe_span(x, rul.unit) for x in (rul.low, rul.estimate, rul.high))
    share = f"{100 * rul.confidence:g}%"
    if rul.at_least:
        return Phrase(f"{estimate} or more", f"{share} range: from {low}")
    low = low.removesuffix(f" {high.split()[-1]}")  # 2 to 8 days
    return Phrase(estimate, f"{share} range: {low} to {high}")


def fault(asset: AssetSummary) -> str | None:
    """The bearing fault that is named now, or was when what stands was raised."""
    for payload in (asset.health, *asset.alarms, *asset.actions):
        if payload and payload.diagnosis and payload.diagnosis.fault:
            return _sentence(describe_diagnosis(payload.diagnosis))
    return None


def to_do(asset: AssetSummary) -> list[Phrase]:
    if asset.urgency == "act" and not asset.actions:
        return [Phrase("Have it looked at now", "no planned action is due")]
    return [_action(asset, due) for due in asset.actions]


def _action(asset: AssetSummary, due: ActionPayload) -> Phrase:
    """Counts down, unlike the message, which tells of the moment when the action was raised."""
    gist, left = due.task, asset.time_left(due)
    if left is not None:
        span = describe_span(abs(left), "s" if due.due_by else "cycle")
        gist += f" within {span}" if left > 0 else " now"
    when = f"{'was due' if (left or 0) < 0 else 'by'} {moment(due.due_by)}" if due.due_by else ""
    return Phrase(gist + _acknowledged(due), when)


def alarm(raised: AlarmPayload) -> Phrase:
    if raised.shelved_until and not raised.active:
        return Phrase(f"Shelved: {raised.name}", f"until {moment(raised.shelved_until)}")
    if raised.cause == "sensor":
        return Phrase(f"Sensor: {raised.name}{_acknowledged(raised)}", raised.message)
    gist = _sentence(f"{raised.severity}: {raised.name}{_acknowledged(raised)}")
    since = f"since {moment(raised.since or raised.time)}"
    return Phrase(gist, f"{raised.feature}, {since}" if raised.feature else since)


def moment(timestamp: str) -> str:
    return describe_time(parse_timestamp(timestamp))


def _acknowledged(event: AlarmPayload | ActionPayload) -> str:
    return " (acknowledged)" if event.acknowledged else ""


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
