"""What to watch on an asset, and when to speak."""

from typing import Annotated, Literal

from msgspec import Meta, field

from wearwatch.core.errors import SettingError
from wearwatch.core.findings import Severity
from wearwatch.core.quantities import DAY_S
from wearwatch.core.settings import Count, Duration, Settings, Span
from wearwatch.features.machine import Machine
from wearwatch.forecast.settings import RulSettings
from wearwatch.monitor.anomaly import AnomalySettings
from wearwatch.monitor.correction import Correction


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


class ActionRule(Settings, frozen=True, kw_only=True):
    """One of three rules: `rul_below`; `feature` with `level`; or `alarm`."""

    rul_below: Span | None = None
    feature: str | None = None
    level: float | None = None
    alarm: str | None = None
    severity: Severity = "warning"  # the least that the alarm must have
    within: Span | None = None  # for a level, the notice wanted; for an alarm, the time allowed
    task: Annotated[str, Meta(min_length=1)] | None = None  # what to do, in the site's own words

    def __post_init__(self) -> None:
        on_level = self.feature is not None or self.level is not None
        if (self.rul_below is not None) + on_level + (self.alarm is not None) != 1:
            raise SettingError("give one rule: `rul_below`; `feature` with `level`; or `alarm`")
        if on_level and None in (self.feature, self.level, self.within):
            raise SettingError(
                "a forecast level needs `feature`, `level` and `within` (the notice you want, "
                "such as 30d)"
            )
        if self.rul_below and self.within:
            raise SettingError("`rul_below` is the notice already. Remove `within`", "within")
        if self.alarm is not None and self.within and self.within.unit == "cycle":
            raise SettingError(
                "the time allowed after an alarm is a duration, such as 2d", "within"
            )

    @property
    def allowed_s(self) -> float:
        """For an alarm's rule, the time from the alarm to the due date."""
        return self.within.amount if self.within else 7 * DAY_S

    @property
    def notice(self) -> Span | None:
        """How long before the forecast event the action falls due; None for an alarm's rule."""
        return None if self.alarm is not None else self.rul_below or self.within


class MonitorSettings(Machine, frozen=True, kw_only=True):
    features: list[str] | None = None  # those to publish, beside the ones that rules name
    running: RunningRule | Literal["always"] | None = None  # else told from vibration, if any
    max_gap_s: Duration | None = field(default=None, name="max_gap")  # a longer one does not age
    correct: dict[str, Correction] = field(default_factory=dict)
    anomaly: AnomalySettings = field(default_factory=AnomalySettings)
    alarms: dict[str, AlarmRule] = field(default_factory=dict)
    rul: RulSettings = field(default_factory=RulSettings)
    actions: dict[str, ActionRule] = field(default_factory=dict)
