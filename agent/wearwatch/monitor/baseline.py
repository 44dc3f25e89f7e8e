"""What is usual for one feature, and whether the feature has left it. See docs/anomaly.md."""

import math
from dataclasses import dataclass
from statistics import median

import msgspec

from wearwatch.core.quantities import DAY_S
from wearwatch.core.settings import AgeUnit

SMOOTHING_WINDOWS = 5  # a median of five ignores two spikes
MAD_PER_SIGMA = 0.555  # the expected median absolute deviation of five normal values
LEARNING_WINDOWS = 20
NOISE_SIGMAS = 4.0  # a limit lies at least this far out in the noise
SWING_HEADROOM = 1.5  # and this far beyond the widest swing that the feature came back from
PULL = 0.2  # the most that one window pulls on the baseline, in margins
SEASON_S = 14 * DAY_S  # the baseline never follows more slowly than with this time constant
MOST_FALL = 0.5  # how far the baseline may sink, in margins: a return to the first level is safe
PERSISTENCE_WINDOWS = 3
MOST_PERSISTENCE_WINDOWS = 20
BY_CHANCE = 1e-8  # how often, per window, the machine's own spikes may line up into an alarm
KNOCK_S, KNOCK_WINDOWS = 15.0, 10  # at a fast pace, one knock covers several windows
CLEARING_WINDOWS = 30
WARNING, CRITICAL = 1, 2  # ranks, and each one's limit in distances from the baseline


@dataclass(frozen=True, slots=True)
class Tolerance:
    """How much change a kind of quantity shows in good health."""

    margin: float = 0.0  # the least change that is an anomaly
    share: float = 0.0  # the same, as a share of the baseline
    most_rise: float = MOST_FALL  # how far the baseline may climb, in margins; beyond lies wear
    logarithmic: bool = False  # judged by ratios; `margin` is then the logarithm of one
    signs: tuple[int, ...] = (1,)  # the directions that are bad
    daily: bool = False  # follows the weather or the day's work, so its first day proves little


class Side(msgspec.Struct, array_like=True):
    """The record of one direction. Distances are from the baseline, positive in that direction."""

    swing: float = 0.0  # the farthest that the feature has stayed and then come back from
    excursion: float = 0.0  # the same for the excursion under way, which has yet to come back
    spikes: int = 0  # windows beyond the limit that came to nothing
    run: int = 0  # windows in a row beyond the limit of the next rank
    run_start: float = 0.0
    calm: int = 0  # windows in a row well inside the limit of the present rank
    rank: int = 0
    clears: int = 0


class Track(msgspec.Struct, array_like=True):
    """One feature's state. Values are logarithms where the tolerance says so."""

    sides: list[Side]
    recent: list[float] = []
    count: int = 0  # windows that the baseline has learned from
    first_age: float = 0.0
    last_age: float = 0.0
    baseline: float = 0.0
    noise: float = 0.0
    learned: float | None = None  # the baseline when learning ended

    @property
    def rank(self) -> int:
        return max(side.rank for side in self.sides)


class Watch:
    """Judges one feature. `learning` is a length of life, or None for the default."""

    def __init__(
        self, tolerance: Tolerance, sensitivity: float, learning: float | None, age_unit: AgeUnit
    ) -> None:
        self._tolerance = tolerance
        self._sensitivity = sensitivity
        self._learning = learning
        self._timed = age_unit == "s"
        self._daily = tolerance.daily and self._timed and learning is None

    def start(self) -> Track:
        return Track([Side() for _ in self._tolerance.signs])

    def step(self, track: Track, age: float, value: float) -> None:
        if self._tolerance.logarithmic:
            if value <= 0:
                return
            value = math.log(value)
        if not track.recent:
            track.first_age = age
        track.recent.append(value)
        del track.recent[:-SMOOTHING_WINDOWS]
        if len(track.recent) == SMOOTHING_WINDOWS:
            level = median(track.recent)
            if track.count:
                self._judge(track, age, level)
            if not any(side.rank or side.run for side in track.sides) or track.learned is None:
                self._learn(track, age, level)
        track.last_age = age

    def evidence(self, track: Track) -> tuple[float, float, float]:
        """The latest value, the limit that it has passed or is nearest to, and the baseline."""
        value = track.recent[-1]
        sign, side = max(
            zip(self._tolerance.signs, track.sides, strict=True),
            key=lambda pair: (pair[1].rank, pair[0] * (value - track.baseline)),
        )
        distance = self._distance(track, side, track.last_age)
        limit = track.baseline + sign * max(side.rank, WARNING) * distance
        if self._tolerance.logarithmic:
            return _exp(value), _exp(limit), _exp(track.baseline)
        return value, limit, track.baseline

    def _margin(self, track: Track) -> float:
        size = abs(track.baseline if track.learned is None else track.learned)
        return (self._tolerance.margin + self._tolerance.share * size) / self._sensitivity

    def _on_first_day(self, track: Track, age: float) -> bool:
        return self._daily and age - track.first_age < DAY_S

    def _distance(self, track: Track, side: Side, age: float) -> float:
        """From the baseline to the warning limit."""
        scatter = max(NOISE_SIGMAS * track.noise, SWING_HEADROOM * side.swing)
        distance = max(self._margin(track), scatter / min(self._sensitivity, 1.0))
        return 2 * distance if self._on_first_day(track, age) else distance

    def _judge(self, track: Track, age: float, level: float) -> None:
        for sign, side in zip(self._tolerance.signs, track.sides, strict=True):
            distance = self._distance(track, side, age)
            beyond = sign * (track.recent[-1] - track.baseline) > (side.rank + 1) * distance
            if beyond and side.rank < CRITICAL:
                if not side.run:
                    side.run_start = age
                side.run += 1
                if track.learned is not None and self._persists(track, side, age):
                    side.rank += 1
                    side.run = side.calm = 0
                    side.excursion = 0.0
                    far = min(
                        sign * (v - track.baseline) for v in track.recent[-PERSISTENCE_WINDOWS:]
                    )
                    if far > CRITICAL * distance:
                        side.rank = CRITICAL
            else:
                if not side.rank and side.run <= MOST_PERSISTENCE_WINDOWS:
                    side.spikes += side.run
                side.run = 0
            if side.rank:
                _relax(side, sign * (level - track.baseline) < (side.rank - 0.5) * distance)

    def _persists(self, track: Track, side: Side, age: float) -> bool:
        """Whether the run is longer than this machine's spikes would make by chance."""
        if self._timed and age - side.run_start < KNOCK_S and side.run < KNOCK_WINDOWS:
            return False
        chance = min(side.spikes / track.count, 1.0) ** side.run
        return side.run >= PERSISTENCE_WINDOWS and (
            chance <= BY_CHANCE or side.run >= MOST_PERSISTENCE_WINDOWS
        )

    def _learn(self, track: Track, age: float, level: float) -> None:
        track.count += 1
        gain = 1 / track.count
        scatter = median(abs(value - level) for value in track.recent) / MAD_PER_SIGMA
        track.noise += gain * (scatter - track.noise)
        before = track.baseline
        if track.learned is None:
            track.baseline += gain * (level - before)
        else:
            margin = self._margin(track)
            if self._timed:
                gain = min(max(gain, (age - track.last_age) / SEASON_S), 1.0)
            pull = max(PULL * margin, track.noise)
            moved = before + gain * min(max(level - before, -pull), pull)
            lowest = track.learned - MOST_FALL * margin
            track.baseline = min(
                max(moved, lowest), track.learned + self._tolerance.most_rise * margin
            )
        trusting = track.learned is None or self._on_first_day(track, age)
        for sign, side in zip(self._tolerance.signs, track.sides, strict=True):
            if trusting and track.count > 1:  # keep the extremes in place as the baseline settles
                side.swing -= sign * (track.baseline - before)
            held = min(sign * (value - track.baseline) for value in track.recent)
            side.excursion = max(side.excursion, held)
            if trusting or sign * (level - track.baseline) <= 0:
                side.swing, side.excursion = max(side.swing, side.excursion), 0.0
        if track.learned is None and self._has_learned(track, age):
            track.learned = track.baseline
            for side in track.sides:
                side.run = 0

    def _has_learned(self, track: Track, age: float) -> bool:
        windows, span = track.count + SMOOTHING_WINDOWS - 1, age - track.first_age
        if self._learning is not None:
            enough = span >= self._learning and windows >= LEARNING_WINDOWS / 2
        elif self._on_first_day(track, age):
            enough = windows >= 10 * LEARNING_WINDOWS
        else:
            enough = windows >= LEARNING_WINDOWS
        return enough


def _relax(side: Side, is_calm: bool) -> None:
    """Step down after a calm spell, which doubles each time so that an alarm cannot flap."""
    side.calm = side.calm + 1 if is_calm else 0
    if side.calm >= CLEARING_WINDOWS << side.clears:
        side.rank -= 1
        side.clears += 1
        side.calm = side.run = 0


def _exp(logarithm: float) -> float:
    return math.exp(min(logarithm, 700.0))
