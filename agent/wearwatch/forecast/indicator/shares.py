"""Each feature's share of an indicator's rise, held steady against noise."""

from wearwatch.core.arrays import Array

_STRENGTH_TO_STAY = 0.5
_LEAST_CHANGE = 0.04  # less than this, and features that are nearly level would keep swapping


def steady_shares(last: list[float], rises: Array, strength: float) -> list[float]:
    """Empty while `strength` is under 1: the rise, over the least that is more than noise."""
    rises = rises.clip(0)
    if strength < (_STRENGTH_TO_STAY if last else 1) or not rises.sum() > 0:
        return []
    shares = rises / rises.sum()
    return last if last and abs(shares - last).max() < _LEAST_CHANGE else list(shares.tolist())
