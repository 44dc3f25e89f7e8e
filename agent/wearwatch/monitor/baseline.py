"""What is usual for one feature, and whether the feature has left it. See docs/anomaly.md."""

import math
from dataclasses import dataclass
from statistics import median

import msgspec

from wearwatch.core.quantities import DAY_S
from wearwatch.core.settings import AgeUnit

# Learning
SMOOTHING_WINDOWS = 5  # a median of five ignores two spikes
MAD_PER_SIGMA = 0.555  # the expected median absolute deviation of five normal values
LEARNING_WINDOWS = 20
STEADY_WINDOWS = 200  # these, or a day, are enough for a `daily` feature that has held steady
WEEK_S = 7 * DAY_S
PULL = 0.2  # the most that one window pulls on the baseline, in margins
SEASON_S = 14 * DAY_S  # the baseline's time constant grows with age, up to this
MOST_FALL = 0.5  # how far the baseline may sink, in margins: a return to the first level is safe

# Limits
NOISE_SIGMAS = 4.0  # a limit lies at least this far out in the noise
SWING_HEADROOM = 1.5  # and this far beyond the widest swing that the feature came back from
WARNING, CRITICAL = 1, 2  # ranks, and each one's limit in distances from the baseline

# Persistence
BY_CHANCE = 1e-8  # how often, per window, the machine's own spikes may line up into an alarm
SPIKE_MEMORY_WINDOWS = 50  # spikes come in showers, so their recent rate counts too
NEW_SHOWER = 3.0  # spikes this many times more frequent than usual are a change
MOST_PERSISTENCE_WINDOWS = 20
KNOCK_S, KNOCK_WINDOWS = 15.0, 10  # at a fast pace, one knock covers several windows
CLEARING_WINDOWS = 100  # wear does not heal, though a damaged bearing can run smoother for a while


@dataclass(frozen=True, slots=True)
class Tolerance:
    """How much change a kind of quantity shows in good health."""

    margin: float = 0.0  # the least change that is an anomaly
    share: float = 0.0  # the same, as a share of the baseline
    most_rise: float = MOST_FALL  # how far the baseline may climb, in margins; beyond lies wear
    persistence: int = 3  # the fewest windows in a row that raise an alarm
    most_spikes: float = 0.25  # or, not in a row, this share of the recent windows
    logarithmic: bool = False  # judged by ratios; `margin` is then the logarithm of one
    signs: tuple[int, ...] = (1,)  # the directions that are bad
    daily: bool = False  # may follow the weather or the day's work, which take a week to show


class Side(msgspec.Struct, array_like=True):
    """The record of one direction. Distances are from the baseline, positive in that direction."""

    swing: float = 0.0  # the farthest that the feature has stayed and then come back from
    excursion: float = 0.0  # the same for the excursion under way, which has yet to come back
    spikes: int = 0  # windows beyond the limit that came to nothing
    spike_rate: float = 0.0  # the same per window, of late
    run: int = 0  # windows in a row beyond the limit of the next rank
    run_start: float = 0.0
    run_least: float = 0.0
    rank: int = 0
    calm: int = 0  # windows in a row less than half-way to the warning limit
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
        elapsed, track.last_age = age - track.last_age, age
        track.recent.append(value)
        del track.recent[:-SMOOTHING_WINDOWS]
        if len(track.recent) < SMOOTHING_WINDOWS:
            return
        level = median(track.recent)
        if track.count:
            for sign, side in zip(self._tolerance.signs, track.sides, strict=True):
                self._judge(track, side, sign, level)
        if track.learned is None:
            self._learn(track, level)
        elif not any(side.rank or side.run for side in track.sides):
            self._follow(track, level, elapsed)

    def evidence(self, track: Track) -> tuple[float, float, float]:
        """The latest value, the limit that it has passed or is nearest to, and the baseline."""
        value = track.recent[-1]
        sign, side = max(
            zip(self._tolerance.signs, track.sides, strict=True),
            key=lambda pair: (pair[1].rank, pair[0] * (value - track.baseline)),
        )
        limit = track.baseline + sign * max(side.rank, WARNING) * self._distance(track, side)
        if self._tolerance.logarithmic:
            return _exp(value), _exp(limit), _exp(track.baseline)
        return value, limit, track.baseline

    def _margin(self, track: Track) -> float:
        size = abs(track.baseline if track.learned is None else track.learned)
        return (self._tolerance.margin + self._tolerance.share * size) / self._sensitivity

    def _is_within_first(self, span_s: float, track: Track) -> bool:
        return self._daily and track.last_age - track.first_age < span_s

    def _distance(self, track: Track, side: Side) -> float:
        """From the baseline to the warning limit."""
        scatter = max(NOISE_SIGMAS * track.noise, SWING_HEADROOM * side.swing)
        distance = max(self._margin(track), scatter / min(self._sensitivity, 1.0))
        return 2 * distance if self._is_within_first(WEEK_S, track) else distance

    def _judge(self, track: Track, side: Side, sign: int, level: float) -> None:
        distance = self._distance(track, side)
        away = sign * (track.recent[-1] - track.baseline)
        if side.rank < CRITICAL and away > (side.rank + 1) * distance:
            if not side.run:
                side.run_start, side.run_least = track.last_age, away
            side.run += 1
            side.run_least = min(side.run_least, away)
            if track.learned is not None and self._persists(track, side):
                is_far = (
                    side.run >= self._tolerance.persistence and side.run_least > CRITICAL * distance
                )
                side.rank = CRITICAL if side.rank or is_far else WARNING
                side.run, side.excursion, side.spike_rate = 0, 0.0, 0.0
        else:
            if not side.rank:
                side.spikes += side.run
            counted = min(side.run, self._tolerance.persistence)  # one long knock is no shower
            side.spike_rate += (counted - side.spike_rate) / SPIKE_MEMORY_WINDOWS
            side.run = 0
        if side.rank:
            _clear_when_calm(side, sign * (level - track.baseline) <= distance / 2)

    def _persists(self, track: Track, side: Side) -> bool:
        """Whether this is more than the machine's own spikes would make by chance."""
        usual_rate = side.spikes / track.count
        if side.spike_rate > max(self._tolerance.most_spikes, NEW_SHOWER * usual_rate):
            return True  # an intermittent fault, which may never fill a longer run
        if self._timed and track.last_age - side.run_start < KNOCK_S and side.run < KNOCK_WINDOWS:
            return False
        chance = min(max(usual_rate, side.spike_rate), 1.0) ** side.run
        is_unlikely = chance <= BY_CHANCE or side.run >= MOST_PERSISTENCE_WINDOWS
        return side.run >= self._tolerance.persistence and is_unlikely

    def _learn(self, track: Track, level: float) -> None:
        """Early life: whatever the feature does is healthy."""
        track.count += 1
        shift = (level - track.baseline) / track.count
        track.baseline += shift
        if track.count > 1:
            for sign, side in zip(self._tolerance.signs, track.sides, strict=True):
                side.swing -= sign * shift  # the extremes stay where they were seen
        self._note_scatter(track, level, trusting=True)
        if self._has_learned(track):
            track.learned = track.baseline
            for side in track.sides:
                side.run = 0

    def _has_learned(self, track: Track) -> bool:
        windows = track.count + SMOOTHING_WINDOWS - 1
        if self._learning is not None:
            span = track.last_age - track.first_age
            return span >= self._learning and windows >= LEARNING_WINDOWS / 2
        if self._is_within_first(WEEK_S, track):
            widest = SWING_HEADROOM * max(side.swing for side in track.sides)
            is_steady = widest < max(self._margin(track), NOISE_SIGMAS * track.noise)
            if not is_steady or (windows < STEADY_WINDOWS and self._is_within_first(DAY_S, track)):
                return False
        return windows >= LEARNING_WINDOWS

    def _follow(self, track: Track, level: float, elapsed: float) -> None:
        """Later life: follow run-in, drift and seasons, but only so far."""
        assert track.learned is not None
        track.count += 1
        gain = min(max(1 / track.count, elapsed / SEASON_S if self._timed else 0.0), 1.0)
        margin = self._margin(track)
        pull = max(PULL * margin, track.noise)
        moved = track.baseline + gain * min(max(level - track.baseline, -pull), pull)
        highest = track.learned + self._tolerance.most_rise * margin
        track.baseline = min(max(moved, track.learned - MOST_FALL * margin), highest)
        self._note_scatter(track, level, trusting=False)

    def _note_scatter(self, track: Track, level: float, trusting: bool) -> None:
        sigma = median([abs(value - level) for value in track.recent]) / MAD_PER_SIGMA
        track.noise += (sigma - track.noise) / track.count
        for sign, side in zip(self._tolerance.signs, track.sides, strict=True):
            held = min(track.recent) if sign > 0 else max(track.recent)
            side.excursion = max(side.excursion, sign * (held - track.baseline))
            if trusting or sign * (level - track.baseline) <= 0:
                side.swing, side.excursion = max(side.swing, side.excursion), 0.0


def _clear_when_calm(side: Side, is_calm: bool) -> None:
    """The calm spell that clears an alarm doubles each time, so that it cannot flap."""
    side.calm = side.calm + 1 if is_calm else 0
    if side.calm >= CLEARING_WINDOWS << side.clears:
        side.clears += 1
        side.rank = side.calm = side.run = 0


def _exp(logarithm: float) -> float:
    return math.exp(min(logarithm, 700.0))
