"""The scale on which forecasts work, whatever the feature's unit and direction."""

from typing import NamedTuple, Self

from wearwatch.forecast.settings import Direction


class Scale(NamedTuple):
    """Turns values into progress, which rises from 0 when new to 1 at the failure level."""

    new: float
    distance: float

    @classmethod
    def between(cls, new: float, fails_at: float, direction: Direction | None) -> Self:
        side = {"above": 1, "below": -1, None: -1 if fails_at < new else 1}[direction]
        if (fails_at - new) * side > 0:
            return cls(new, fails_at - new)
        distance = side * (abs(fails_at - new) or abs(fails_at) or 1.0)  # it began as failed
        return cls(fails_at - distance, distance)

    def progress(self, value: float) -> float:
        return (value - self.new) / self.distance

    def curve(self, level: float, pace: float) -> tuple[float, float]:
        """From progress back to the feature's own unit."""
        return float(self.new + min(level, 1) * self.distance), float(pace * self.distance)
