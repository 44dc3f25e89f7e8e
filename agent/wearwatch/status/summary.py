"""The summary behind the page, the terminal, the report and the metrics: assets, worst first."""

import math
from typing import Literal, get_args

import msgspec

from wearwatch.core.quantities import format_time, parse_timestamp
from wearwatch.messages.payloads import (
    SCHEMA,
    ActionPayload,
    AlarmPayload,
    HealthPayload,
    NoticePayload,
)
from wearwatch.store.reader import StoreReader
from wearwatch.store.records import AssetInfo

Urgency = Literal["act", "plan", "watch", "check", "unjudged", "none"]  # worst first
UNTROUBLED: tuple[Urgency, ...] = ("unjudged", "none")
_ORDER = {urgency: place for place, urgency in enumerate(get_args(Urgency))}


class AssetSummary(msgspec.Struct, kw_only=True):
    """An asset's latest health, and what stands against it."""

    name: str
    urgency: Urgency = "none"
    stale: bool
    silent_s: float | None  # since its last window, by the gateway's clock
    recorded: bool  # it reads a recording, whose clock stands still between windows
    health: HealthPayload | None
    alarms: list[AlarmPayload]  # active or shelved, worst first
    actions: list[ActionPayload]  # active, soonest first
    notices: list[NoticePayload]  # active

    @property
    def overdue(self) -> bool:
        return any(_or_never(self.time_left(action)) <= 0 for action in self.actions)

    def assess(self) -> None:
        """Keep what stands, put it in order, and set the urgency."""
        self.alarms = [alarm for alarm in self.alarms if alarm.active or alarm.shelved_until]
        self.alarms.sort(
            key=lambda alarm: (not alarm.active, alarm.severity != "critical", alarm.name)
        )
        self.actions = [action for action in self.actions if action.active]
        self.actions.sort(key=lambda action: (_or_never(self.time_left(action)), action.name))
        self.notices = [notice for notice in self.notices if notice.active]
        self.notices.sort(key=lambda notice: notice.name)
        self.urgency = _urgency(self)

    def time_left(self, action: ActionPayload) -> float | None:
        """Seconds until an action is due, or cycles where it has no date; below 0 if overdue."""
        if self.health is None:
            return None
        if action.due_by is None:
            return None if action.due_at_age is None else action.due_at_age - self.health.age
        passed_s = 0.0 if self.recorded else self.silent_s or 0.0
        return parse_timestamp(action.due_by) - parse_timestamp(self.health.time) - passed_s


class Summary(msgspec.Struct, kw_only=True):
    """A gateway's assets, worst first."""

    schema: int = SCHEMA
    gateway: str
    time: str
    running: bool  # whether a daemon holds the state
    assets: list[AssetSummary]


def summarise(reader: StoreReader, now_s: float) -> Summary:
    assets = [summarise_asset(reader, info, now_s) for info in reader.assets()]
    return Summary(
        gateway=reader.gateway() or "",
        time=format_time(now_s),
        running=reader.daemon_running(),
        assets=sorted(assets, key=rank),
    )


def summarise_asset(reader: StoreReader, info: AssetInfo, now_s: float) -> AssetSummary:
    updated_s = reader.updated_at(info.name)
    silent_s = None if updated_s is None else round(max(now_s - updated_s, 0.0), 3)
    asset = AssetSummary(
        name=info.name,
        stale=(silent_s or 0.0) > (info.stale_after_s or math.inf),
        silent_s=silent_s,
        recorded=info.stale_after_s is None,
        health=reader.health(info.name),
        alarms=reader.alarms(info.name),
        actions=reader.actions(info.name),
        notices=reader.notices(info.name),
    )
    asset.assess()
    return asset


def _urgency(asset: AssetSummary) -> Urgency:
    state = asset.health.state if asset.health else None
    active = [alarm for alarm in asset.alarms if alarm.active]
    wear = [alarm.severity for alarm in active if alarm.cause == "wear"]
    if state == "failed" or "critical" in wear or asset.overdue:
        return "act"
    if asset.actions:
        return "plan"
    if state == "degrading" or wear:
        return "watch"
    if state in (None, "sensor_fault") or active or asset.stale:
        return "check"
    judged = asset.health is not None and "not_judged" not in asset.health.flags
    return "none" if state == "healthy" and judged else "unjudged"


def rank(asset: AssetSummary) -> tuple[int, bool, bool, bool, float]:
    """Worst first. Seconds and cycles do not compare, so lives in cycles follow the others."""
    rul = asset.health.rul if asset.health else None
    return (
        _ORDER[asset.urgency],
        asset.health is None or asset.health.state != "failed",
        not (asset.notices and asset.urgency in UNTROUBLED),
        rul is None or rul.unit == "cycle",
        _or_never(rul.low if rul else None),
    )


def _or_never(amount: float | None) -> float:
    return math.inf if amount is None else amount
