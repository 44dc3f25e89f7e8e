"""The JSON payloads. These are the public contract: fields are added, never changed."""

from typing import Literal

import msgspec

from wearwatch.core.findings import Diagnosis, HealthState, IsoZone, Rul, Severity
from wearwatch.core.settings import AgeUnit

SCHEMA = 1

Flag = Literal[
    "clipping",
    "unfamiliar_input",
    "sensor_fault",
    "iso_unsupported",
    "skipped_input",
    "not_judged",
    "like_a_load",
    "old_model",
]
AlarmCause = Literal["wear", "sensor"]


class AssetPayload(msgspec.Struct, kw_only=True):
    """What every message about an asset carries. The monitor's events leave it to be stamped."""

    schema: int = SCHEMA
    id: str = ""
    time: str = ""
    gateway: str = ""
    asset: str = ""
    window: int = 0


class FeaturesPayload(AssetPayload, kw_only=True):
    """The features of one window."""

    features: dict[str, float | None]


class HealthPayload(AssetPayload, kw_only=True):
    """The asset's condition and remaining useful life."""

    state: HealthState
    indicator: float | None
    fails_at: float | None
    age: float
    age_unit: AgeUnit
    life: int
    rul: Rul | None
    rul_reason: str | None
    diagnosis: Diagnosis | None = None
    iso_zone: IsoZone | None = None
    flags: dict[Flag, str] = {}
    indicator_features: tuple[str, ...] = ()  # what a learned indicator is made of
    alarms: list[str] = []  # the names of the active ones
    actions: list[str] = []
    notices: list[str] = []
    curve: tuple[float, float] | None = None  # the forecast trend's level now, and its pace by age
    indicator_feature: str | None = None  # of which `indicator` and `fails_at` are values
    indicator_since: float = 0.0  # the age until which `indicator` had another meaning
    indicator_shares: dict[str, float] = {}  # of its rise, by the features that carry it now


class Departure(msgspec.Struct, frozen=True):
    """A feature that read otherwise than is usual for the machine at that duty."""

    feature: str
    expected: float
    value: float
    unit: str


class ConditionPayload(AssetPayload, kw_only=True):
    """What an alarm and a notice have in common."""

    name: str
    active: bool
    severity: Severity | None
    cause: AlarmCause
    feature: str | None
    value: float | None
    limit: float | None
    message: str
    since: str | None = None
    acknowledged: bool = False
    shelved_until: str | None = None
    diagnosis: Diagnosis | None = None
    departures: list[Departure] = []  # where the limit was learned: the farthest first


class AlarmPayload(ConditionPayload, kw_only=True):
    """An alarm that was raised, changed or cleared."""


class NoticePayload(ConditionPayload, kw_only=True):
    """The machine is unlike its own past, or is so no longer. It has no severity."""


class ActionPayload(AssetPayload, kw_only=True):
    """Maintenance that became due, moved or was withdrawn, with the evidence."""

    name: str
    active: bool
    due_by: str | None
    message: str
    task: str  # what to do, without the date and the reason
    rule: Literal["rul", "level", "alarm"]
    rul: Rul | None = None  # for a `level` rule, the time until that level
    feature: str | None = None
    value: float | None = None
    level: float | None = None
    alarm: str | None = None
    due_at_age: float | None = None
    since: str | None = None
    acknowledged: bool = False
    diagnosis: Diagnosis | None = None


class ReplyPayload(AssetPayload, kw_only=True):
    """The answer to a command."""

    command: str | None
    command_id: str | None
    accepted: bool
    message: str
    by: str | None = None
    note: str | None = None


class StatusPayload(msgspec.Struct, kw_only=True):
    """The gateway itself. The will carries `offline` and no figures."""

    schema: int = SCHEMA
    gateway: str
    state: Literal["online", "offline"]
    version: str
    time: str | None = None
    uptime_s: float | None = None
    backlog: int | None = None
    dropped: int | None = None  # telemetry shed by a full outbox
    refused: int | None = None  # messages that the broker would not take
    storage_problem: str | None = None
    interval_s: float | None = None  # how often this message is refreshed
    problems: tuple[str, ...] | None = None  # a sentence for each part that does not work
