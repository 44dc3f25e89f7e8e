"""What the store takes and gives."""

import msgspec

from wearwatch.core.circumstances import Circumstances
from wearwatch.core.findings import HealthState, Severity
from wearwatch.core.settings import AgeUnit
from wearwatch.messages.commands import Outcome
from wearwatch.messages.topics import Outgoing


class AlarmLimit(msgspec.Struct, frozen=True):
    alarm: str
    feature: str
    severity: Severity
    level: float


class AssetInfo(msgspec.Struct, frozen=True, kw_only=True):
    """What a reader of the store needs to know of an asset's configuration."""

    name: str
    age_unit: AgeUnit
    feature_units: dict[str, str]  # of every published feature; "" for a pure number
    key_features: list[str]  # those that alarms, RUL and actions rest on, the most telling first
    indicator_feature: str | None  # None where the indicator combines several features
    limits: list[AlarmLimit]
    alarms: list[str]
    actions: list[str]
    stale_after_s: float | None  # silence for longer than this is a problem; None for a recording
    notices: list[str] = []
    expected: dict[str, str] = {}  # by watched feature, the one that holds its expected value


class HistoryRow(msgspec.Struct, frozen=True, kw_only=True):
    life: int
    window: int
    time: float
    age: float
    state: HealthState
    indicator: float | None
    rul: tuple[float, float, float] | None  # low, estimate, high
    features: dict[str, float | None]
    circumstances: Circumstances | None = None  # releases up to 1.1 did not keep them


class Cut(msgspec.Struct, frozen=True):
    """Where a life's rows begin to belong to the next one, after a repair that is entered late."""

    row: int  # its number within the life
    after_window: int
    age: float  # which becomes age 0


class ClosedLife(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    life: int
    outcome: Outcome
    time: float
    age: float
    age_unit: AgeUnit
    cut: Cut | None = None  # for the store to carry out; it is not kept


class Change(msgspec.Struct, frozen=True, kw_only=True):
    """All that one window or command did to one asset. It is stored whole or not at all."""

    asset: str
    state: bytes
    messages: list[Outgoing]
    history: HistoryRow | None = None
    closed: ClosedLife | None = None
