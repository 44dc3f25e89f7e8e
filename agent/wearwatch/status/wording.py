"""The summary in plain words, the same on the page, on paper and in the terminal."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

from wearwatch.core.findings import Diagnosis, HealthState, Rul
from wearwatch.core.quantities import (
    counted,
    describe_number,
    describe_span,
    describe_time,
    parse_timestamp,
)
from wearwatch.diagnosis.wording import describe_diagnosis
from wearwatch.forecast.settings import Method
from wearwatch.messages.payloads import ActionPayload, AlarmPayload, ConditionPayload, NoticePayload
from wearwatch.status.summary import UNTROUBLED, AssetSummary, Urgency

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
MUCH_BETTER = 1.5  # a forecast, than the one behind a date that has yet to follow it
NOT_RUNNING = "wearwatch is not running. This is the last that it knew."


class Phrase(NamedTuple):
    gist: str
    detail: str
    aside: str = ""


def headline(assets: Sequence[AssetSummary]) -> str:
    count = sum(asset.urgency not in UNTROUBLED for asset in assets)
    if count == 0:
        return "Nothing needs attention"
    verb = "needs" if count == 1 else "need"
    return f"{count:,} of {counted(len(assets), 'asset')} {verb} attention"


def state(asset: AssetSummary) -> str:
    if asset.health is None:
        return "No data yet"
    words = _STATES[asset.health.state]
    return f"Last known: {words.lower()}" if asset.stale else words


def unjudged(asset: AssetSummary) -> str | None:
    """Why the latest readings were not judged."""
    reason = asset.health.flags.get("not_judged") if asset.health else None
    return _sentence(reason) if reason else None


def staleness(asset: AssetSummary) -> str | None:
    return f"Stale: no data for {describe_span(asset.silent_s or 0)}" if asset.stale else None


def remaining_life(asset: AssetSummary) -> Phrase:
    if asset.health is None:
        return Phrase("Not known", "")
    if asset.health.state == "failed":
        return Phrase("None left", "")
    if (rul := asset.health.rul) is None:
        return Phrase("Not known", asset.health.rul_reason or "")
    if rul.until == "zone_d" and not rul.estimate:
        return Phrase("Not known", "it is in ISO zone D, where vibration does damage")
    low, estimate, high = (describe_span(x, rul.unit) for x in (rul.low, rul.estimate, rul.high))
    estimate += " to ISO zone D" if rul.until == "zone_d" else ""
    share = f"{100 * rul.confidence:g}%"
    if rul.at_least:
        return Phrase(f"{estimate} or more", f"{share} range: from {low}", basis(rul))
    low = low.removesuffix(f" {high.split()[-1]}")  # 2 to 8 days
    return Phrase(estimate, f"{share} range: {low} to {high}", basis(rul))


def basis(rul: Rul) -> str:
    if rul.lives == 0:  # an older gateway's model does not say
        return "from this life alone" if rul.method in get_args(Method) else "from a trained model"
    lives = f"from {rul.lives:,} recorded {'life' if rul.lives == 1 else 'lives'}"
    return f"{lives}, by age alone" if rul.method == "age" else lives


def shares(by_feature: Mapping[str, float]) -> str:
    return ", ".join(f"{name} ({share:.0%})" for name, share in by_feature.items())


def rise(asset: AssetSummary) -> str | None:
    """The features that carry the health indicator."""
    named = shares(asset.health.indicator_shares) if asset.health else ""
    return f"The health indicator's rise comes from {named}" if named else None


def finding(asset: AssetSummary) -> Diagnosis | None:
    """The bearing or shaft fault that is named now, or was when what stands was raised."""
    for payload in (asset.health, *asset.alarms, *asset.actions, *asset.notices):
        if payload and payload.diagnosis and payload.diagnosis.is_finding:
            return payload.diagnosis
    return None


def fault(asset: AssetSummary) -> str | None:
    found = finding(asset)
    return _sentence(describe_diagnosis(found)) if found else None


def to_do(asset: AssetSummary) -> list[Phrase]:
    planned = [action(asset, due) for due in asset.actions]
    if asset.urgency != "act" or asset.overdue:
        return planned
    failed = asset.health is not None and asset.health.state == "failed"
    why = "it has reached its failure level" if failed else "an alarm is critical"
    return [Phrase("Have it looked at now", why), *planned]


def action(asset: AssetSummary, due: ActionPayload) -> Phrase:
    """Counts down, unlike the message, which tells of the moment when the action was raised."""
    gist, left = due.task, asset.time_left(due)
    if left is not None:
        span = describe_span(abs(left), "s" if due.due_by else "cycle")
        gist += f" within {span}" if left > 0 else " now"
    when = f"{'was due' if (left or 0) < 0 else 'by'} {moment(due.due_by)}" if due.due_by else ""
    return Phrase(gist + _acknowledged(due), when, _ground(asset, due))


def _ground(asset: AssetSummary, due: ActionPayload) -> str:
    """What set the date, since it can be much nearer than the life left beside it."""
    if due.rule == "alarm":
        return f"for the alarm {due.alarm}"
    if due.rule == "level" and due.level is not None:
        return f"for {due.feature} reaching {describe_number(due.level)}"
    now = asset.health.rul if asset.health else None
    if not (due.rul and due.rul.estimate):
        return ""
    if now and now.low > MUCH_BETTER * due.rul.low:
        return "set by an earlier, worse forecast"
    return "early, since the life left is uncertain"


def alarm(raised: AlarmPayload) -> Phrase:
    if raised.shelved_until and not raised.active:
        return Phrase(f"Shelved: {raised.name}", f"until {moment(raised.shelved_until)}")
    if raised.cause == "sensor":
        return Phrase(f"Sensor: {raised.name}{_acknowledged(raised)}", raised.message)
    gist = _sentence(f"{raised.severity}: {raised.name}{_acknowledged(raised)}")
    return Phrase(gist, _evidence(raised))


def notice(raised: NoticePayload) -> Phrase:
    return Phrase(f"Notice: {raised.name}{_acknowledged(raised)}", _evidence(raised))


def _evidence(raised: ConditionPayload) -> str:
    since = f"since {moment(raised.since or raised.time)}"
    if raised.departures:
        farthest = raised.departures[0]
        read, expected = (
            describe_number(x, farthest.unit) for x in (farthest.value, farthest.expected)
        )
        return f"{farthest.feature} read {read}, expected {expected}, {since}"
    return f"{raised.feature}, {since}" if raised.feature else since


def moment(timestamp: str) -> str:
    return describe_time(parse_timestamp(timestamp))


def _acknowledged(event: ConditionPayload | ActionPayload) -> str:
    return " (acknowledged)" if event.acknowledged else ""


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
