"""How far a series strays and comes back. What has not come back may be wear, and is left out."""

import math

import msgspec

SMOOTHING = 0.2


class Excursions(msgspec.Struct, array_like=True):
    readings: int = 0
    squares: float = 0.0
    # Of the one under way:
    pending_readings: int = 0
    pending_squares: float = 0.0
    is_above: bool = False

    def add(self, away: float, most: float) -> None:
        if (away > 0) != self.is_above:
            self.readings += self.pending_readings
            self.squares += self.pending_squares
            self.is_above, self.pending_readings, self.pending_squares = away > 0, 0, 0.0
        self.pending_readings += 1
        self.pending_squares += min(abs(away), most) ** 2

    def deviation(self, calm_readings: int) -> float:
        """Their root mean square, as if `calm_readings` had come before them."""
        return math.sqrt(self.squares / (self.readings + calm_readings))


class Swing(msgspec.Struct, array_like=True):
    """The largest rise and the largest fall of a series, after smoothing."""

    now: float
    lowest: float
    highest: float
    rise: float = 0.0
    fall: float = 0.0

    def add(self, value: float) -> None:
        self.now += SMOOTHING * (value - self.now)
        self.lowest, self.highest = min(self.lowest, self.now), max(self.highest, self.now)
        self.rise = max(self.rise, self.now - self.lowest)
        self.fall = max(self.fall, self.highest - self.now)
