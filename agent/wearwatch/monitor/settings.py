"""What to watch on an asset, and when to speak."""

from typing import Annotated, Literal

from msgspec import Meta, field

from wearwatch.behaviour.correction import Correction
from wearwatch.core.errors import SettingError
from wearwatch.core.findings import Severity
from wearwatch.core.settings import Count, Duration, Settings
from wearwatch.features.machine import Machine
from wearwatch.forecast.settings import RulSettings
from wearwatch.monitor.action_rule import ActionRule
from wearwatch.monitor.anomaly import AnomalySettings


class RunningRule(Settings, frozen=True, kw_only=True):
    """The asset runs while the feature is within these bounds."""

    feature: str
    above: float | None = None
    below: float | None = None

    def __post_init__(self) -> None:
        if self.above is None and self.below is None:
            raise SettingError("give `above`, `below` or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise SettingError("no value is both. `below` must be more than `above`", "below")

    def holds(self, value: float) -> bool:
        return (self.above is None or value > self.above) and (
            self.below is None or value < self.below
        )


class AlarmRule(Settings, frozen=True, kw_only=True):
    feature: str
    warning: float | None = None
    critical: float | None = None
    direction: Literal["above", "below"] | None = None  # else from the order of the two limits
    persistence: Count = 3  # windows in a row, to raise and to clear
    hysteresis: Annotated[float, Meta(ge=0)] | None = None  # in the feature's unit; else learned

    def __post_init__(self) -> None:
        if not self.limits:
            raise SettingError("give a `warning` limit, a `critical` one, or both")
        if len(self.limits) == 2 and (
            self.sign * self.limits["critical"] <= self.sign * self.limits["warning"]
        ):
            side = self.direction or "above or below"
            raise SettingError(f"`critical` must be {side} `warning`", "critical")

    @property
    def limits(self) -> dict[Severity, float]:
        """The limits that are set, the milder first."""
        both: dict[Severity, float | None] = {"warning": self.warning, "critical": self.critical}
        return {severity: limit for severity, limit in both.items() if limit is not None}

    @property
    def sign(self) -> int:
        """1 for a high limit, −1 for a low one."""
        if self.direction is None and self.warning is not None and self.critical is not None:
            return -1 if self.critical < self.warning else 1
        return -1 if self.direction == "below" else 1


class MonitorSettings(Machine, frozen=True, kw_only=True):
    features: list[str] | None = None  # those to publish, beside the ones that rules name
    running: RunningRule | Literal["always"] | None = None  # else told from vibration, if any
    max_gap_s: Duration | None = field(default=None, name="max_gap")  # a longer one does not age
    conditions: list[str] = field(default_factory=list)  # the features that say how it is used
    reference: dict[str, float] = field(default_factory=dict)  # by condition; else its usual value
    correct: dict[str, Correction] = field(default_factory=dict)
    anomaly: AnomalySettings = field(default_factory=AnomalySettings)
    alarms: dict[str, AlarmRule] = field(default_factory=dict)
    rul: RulSettings = field(default_factory=RulSettings)
    alike: str | None = None  # assets that give the same name here learn from each other's lives
    actions: dict[str, ActionRule] = field(default_factory=dict)
