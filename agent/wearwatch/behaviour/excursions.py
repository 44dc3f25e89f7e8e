"""How far a series strays and comes back. What has not come back may be wear, and is left out."""

import math

import msgspec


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
