"""The curve of a forecast: it leaves the trend at its present pace, and bends to meet the level."""

import math

_BENDS = (-6.0, 14.0)  # beyond these a curve looks like a corner
_HALVINGS = 24


def curve_points(
    curve: tuple[float, float], fails_at: float, life_left: float, count: int = 33
) -> list[tuple[float, float]]:
    """(age from now, indicator) up to failure. `life_left` is a RUL's low, estimate or high.

    >>> [round(value, 2) for _, value in curve_points((2.0, 0.1), 5.0, 10.0, count=3)]
    [2.0, 2.84, 5.0]
    """
    level, pace = curve
    margin = fails_at - level
    bend = _bend(pace * life_left / margin) if margin else 1.0
    shares = (step / (count - 1) for step in range(count))
    return [
        (share * life_left, level + margin * math.expm1(bend * share) / math.expm1(bend))
        for share in shares
    ]


def misfit(curve: tuple[float, float], new: float, fails_at: float, life_left: float) -> float:
    """By what factor `life_left` misses the time that a rising trend needs; 1 or less if it fits.

    At the soonest its rise since new grows exponentially, and at the latest it goes on straight.
    """
    level, pace = curve
    rise, margin, straight = level - new, fails_at - level, pace * life_left
    if min(rise, margin, straight) <= 0:
        return math.inf
    return max(rise * math.log1p(margin / rise) / straight, straight / margin)


def _bend(opening_slope: float) -> float:
    """The k at which (exp(k·u) − 1)/(exp(k) − 1) starts with this slope. It is never exactly 0."""
    low, high = _BENDS
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if middle / math.expm1(middle) > opening_slope else (low, middle)
    return (low + high) / 2
