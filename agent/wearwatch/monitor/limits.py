"""A high or low limit on one feature, with persistence and hysteresis."""

import math

import msgspec

from wearwatch.core.findings import Severity
from wearwatch.monitor.settings import AlarmRule

USUAL_WINDOWS = 20
BAND_SHARE_OF_HEADROOM, BAND_DEVIATIONS, BAND_SHARE_OF_LIMIT = 0.25, 4.0, 0.1


class Crossing(msgspec.Struct):
    limit: float
    passed: bool = False
    against: int = 0  # windows in a row that disagree with `passed`


class LimitState(msgspec.Struct):
    crossings: dict[Severity, Crossing] = {}
    # Welford's sums over the first values that were within the limits.
    count: int = 0
    usual: float = 0.0
    squares: float = 0.0


def step_limit(rule: AlarmRule, state: LimitState, value: float) -> Severity | None:
    """The alarm's severity after this value."""
    limits, sign = rule.limits, rule.sign
    if state.count < USUAL_WINDOWS and all(sign * value < sign * lim for lim in limits.values()):
        state.count += 1
        offset = value - state.usual
        state.usual += offset / state.count
        state.squares += offset * (value - state.usual)

    worst: Severity | None = None
    for severity, limit in limits.items():
        crossing = state.crossings.setdefault(severity, Crossing(limit))
        excess = sign * (value - limit)
        if crossing.limit != limit:  # hysteresis must not hold an alarm whose limit was moved
            crossing.limit, crossing.passed = limit, crossing.passed and excess >= 0
        disagrees = excess < -_band(rule, state, limit) if crossing.passed else excess >= 0
        crossing.against = crossing.against + 1 if disagrees else 0
        if crossing.against >= rule.persistence:
            crossing.passed, crossing.against = not crossing.passed, 0
        if crossing.passed:
            worst = severity
    return worst


def _band(rule: AlarmRule, state: LimitState, limit: float) -> float:
    """How far inside the limit a value must come to clear it.

    A fixed share of the limit would never clear a 49.8 Hz alarm on a 50 Hz supply.
    """
    if rule.hysteresis is not None:
        return rule.hysteresis
    share_of_limit = BAND_SHARE_OF_LIMIT * abs(limit)
    if state.count < 3:
        return share_of_limit
    noise = BAND_DEVIATIONS * math.sqrt(state.squares / (state.count - 1))
    return max(BAND_SHARE_OF_HEADROOM * abs(limit - state.usual), min(noise, share_of_limit))
