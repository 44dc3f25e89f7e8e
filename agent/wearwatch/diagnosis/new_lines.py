"""Finds a family of envelope lines that a machine did not have when it was healthy."""

import functools
import math
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.core.window import Samples
from wearwatch.diagnosis.decoys import LOCKED, LOCKED_RESOLUTION, mains_lines_hz
from wearwatch.diagnosis.line_grid import BANDS, Grid, Look
from wearwatch.diagnosis.packed import Packed
from wearwatch.diagnosis.shaft_speed import measured_shaft_hz

LEVEL_STEP, MOST_PROMINENT = 0.04, 3000.0  # a byte then reaches from there to below the noise
RECENT_WEIGHT = 0.2
HARMONICS = 4
# In multiples of the healthy power there, or of the noise's: a family's first line, and another.
NEW_LINE, NEW_HARMONIC = 4.0, 2.0
LONE_LINE = (
    1.25  # times what a first line needs: an early defect's harmonics may be under the noise
)
FAINT_LINE, SUDDEN_LINE = 3.0, 12.0  # worth another look: in the average, and in one window
WANDER_POINTS = 2  # how far a healthy line may move with the load
FLANK_POINTS = 3  # how far a strong line's side lobes reach
LOWEST_POINT = 10  # slower lines are swings of the load, or too few knocks in a window
LOWEST_ORDER = 1.8  # no race or ball knocks slower
FASTEST_SHAFT_HZ = 65.0  # where the lowest tone has to stand for the shaft
MOST_GUESSES = 6
TONE, PLAIN_TONE = 12.0, 36.0  # times the noise's power; one that is not plain comes and goes
MOST_FAMILIES = 4  # that are weighed in one window
LEAST_FOUND = 0.4  # of the lost tones' height must turn up elsewhere, for the speed to have changed
SPEED_RATIOS = np.geomspace(1 / 3, 3, 221)


class NewKnocks(NamedTuple):
    frequency_hz: float
    growth: float  # its first line's recent power, over the healthy power there


class Hearing(NamedTuple):
    family: NewKnocks | None  # in the recent average, and in this window too
    is_suspect: bool  # there are new lines, which the next windows may bear out


class LineWatch(msgspec.Struct):
    grid: Grid
    healthy: Packed = Packed()  # by band
    healthy_tones: Packed = Packed()
    recent: Packed = Packed()

    def learn(self, look: Look, weight: float) -> None:
        self.recent = self.healthy = _learned(self.healthy, look.lines, weight)
        self.healthy_tones = _learned(self.healthy_tones, look.tones(), weight)

    def judge(self, look: Look, shaft_hz: float | None) -> Hearing:
        lines = np.minimum(look.lines, MOST_PROMINENT)
        self.recent = self.recent.towards(lines, RECENT_WEIGHT, LEVEL_STEP)
        usual = _usual(self.healthy)
        growth = self.recent.values.reshape(usual.shape) / usual
        highest = growth[:, LOWEST_POINT:].max(initial=0)
        if highest > NEW_LINE and _scores(growth, NEW_LINE, self.grid).any():
            return self._weigh(look, growth, usual, shaft_hz)
        is_sudden = (lines / usual)[:, LOWEST_POINT:].max(initial=0) > SUDDEN_LINE
        is_faint = highest > FAINT_LINE and _scores(growth, FAINT_LINE, self.grid).any()
        return Hearing(None, bool(is_sudden or is_faint))

    def _weigh(
        self, look: Look, growth: Samples, usual: Samples, shaft_hz: float | None
    ) -> Hearing:
        """The strongest new family that no change of speed, nor another rhythm, explains."""
        speed_ratio = self._speed_ratio(look)
        if speed_ratio != 1:
            moved = usual.take(self.grid.index(self.grid.places / speed_ratio), axis=1, mode="clip")
            either = np.maximum(usual, _widened(moved, 1))
            growth, usual = growth * usual / either, either
        now = _widened(look.lines, 1) / usual
        recent = self.recent.values.reshape(usual.shape)
        is_peak = recent >= _widened(recent, FLANK_POINTS)
        rhythms = None
        for _ in range(MOST_FAMILIES):
            scores = _scores(growth, NEW_LINE, self.grid) * is_peak
            band, point = divmod(int(scores.argmax()), self.grid.points)
            if not scores[band, point]:
                break
            at = _harmonic_points(self.grid)[:, point]
            at = at[at < self.grid.points]
            # An average remembers one wild window for long, so each must speak for itself too.
            if now[band, at[growth[band, at] > NEW_HARMONIC / 2]].mean() < NEW_HARMONIC:
                return Hearing(None, True)
            frequency_hz = look.exact_hz(band, point, len(at))
            rhythms = rhythms or self._rhythms(look, shaft_hz, speed_ratio)
            if (cause_hz := rhythms.cause_hz(frequency_hz)) is None:
                return Hearing(NewKnocks(frequency_hz, growth.item(band, point)), True)
            reach = self.grid.places.item(-1) * look.unit_hz / cause_hz
            explained = np.zeros((1, self.grid.points + 1))
            explained[0, self.grid.index(np.arange(1, reach) * cause_hz / look.unit_hz)] = 1
            growth = growth * (1 - _widened(explained, 1)[:, :-1])
        return Hearing(None, False)

    def _speed_ratio(self, look: Look) -> float:
        """How much faster than when healthy the machine turns, by where its lost tones went."""
        before, now = self.healthy_tones.values, _widened(look.tones(), WANDER_POINTS)
        is_tone = (before > TONE) & (before >= _widened(before, 1))
        is_tone[: LOWEST_POINT // 2] = False
        if is_tone.any():
            is_tone &= before > PLAIN_TONE
        else:  # then the envelope's own lines must tell
            before = self.healthy.values.reshape(len(BANDS), -1).max(axis=0)
            now = _widened(look.lines.max(axis=0), WANDER_POINTS)
            is_tone = (before > NEW_LINE) & (before >= _widened(before, 1))
            is_tone[:LOWEST_POINT] = False
        lost = is_tone & (now < np.clip(TONE / 2, before / 30, before / 2))
        if not lost.any():
            return 1.0
        heights = np.append(np.log(np.maximum(now / (TONE / 2), 1)), 0)
        votes = heights[self.grid.index(np.outer(SPEED_RATIOS, self.grid.places[lost]))]
        votes = np.minimum(votes, np.log(before[lost])).sum(axis=1)
        if votes.max() <= LEAST_FOUND * np.log(before[lost] / (TONE / 2)).clip(0).sum():
            return 1.0  # they faded, as a resonance's do with wear, and went nowhere
        best = np.flatnonzero(votes == votes.max())
        run = best[best - best[0] == np.arange(len(best))]
        return float(SPEED_RATIOS[run[len(run) // 2]])

    def _lowest_tones_hz(self) -> list[float]:
        """Of the healthy machine. The first that is still there stands for the shaft."""
        places, tones = self.grid.places, self.healthy_tones.values
        is_tone = (tones > PLAIN_TONE) & (tones >= _widened(tones, FLANK_POINTS))
        is_tone[: LOWEST_POINT // 2] = False
        return [float(hz) for hz in places[is_tone] if hz <= FASTEST_SHAFT_HZ][:MOST_GUESSES]

    def _rhythms(self, look: Look, shaft_hz: float | None, speed_ratio: float) -> "_Rhythms":
        demodulator = look.demodulator
        guesses_hz = [shaft_hz] if shaft_hz else self._lowest_tones_hz()
        measured = (
            measured_shaft_hz([demodulator.spectrum], ratio * guess_hz)
            for guess_hz in guesses_hz
            for ratio in dict.fromkeys([speed_ratio, 1.0])
        )
        measured_hz = next(filter(None, measured), None)
        mains = [line_hz for line_hz, _ in mains_lines_hz(demodulator.spectrum, measured_hz)]
        for base_hz in [line_hz for line_hz in mains if look.prominence(line_hz) > TONE]:
            mains += [multiple * base_hz for multiple in range(2, 2 * HARMONICS)]
        slowest_hz = LOWEST_ORDER * (measured_hz or shaft_hz or 0.0) if shaft_hz else 0.0
        return _Rhythms(measured_hz or shaft_hz, mains, slowest_hz, demodulator.bin_hz)


class _Rhythms(NamedTuple):
    """What else knocks in a machine."""

    shaft_hz: float | None
    mains_hz: list[float]
    slowest_hz: float  # that a bearing can
    resolution_hz: float

    def cause_hz(self, frequency_hz: float) -> float | None:
        """The rhythm of which this frequency is a multiple, if that is no bearing's."""
        reach_hz = max(LOCKED * frequency_hz, 1.5 * LOCKED_RESOLUTION * self.resolution_hz)
        if self.shaft_hz and abs(math.remainder(frequency_hz, self.shaft_hz)) < reach_hz:
            return self.shaft_hz
        if frequency_hz < self.slowest_hz:
            return frequency_hz
        return next((hz for hz in self.mains_hz if abs(frequency_hz - hz) < reach_hz), None)


def _learned(healthy: Packed, values: Samples, weight: float) -> Packed:
    """The mean of the noise, and the peak of a plain line, which may show at one duty only."""
    values = np.minimum(values.ravel(), MOST_PROMINENT)
    before = healthy.values if healthy.below else values
    peak, mean = np.maximum(before, values), before + weight * (values - before)
    return Packed.of(np.where(peak > TONE, peak, mean), LEVEL_STEP)


def _scores(growth: Samples, first_line: float, grid: Grid) -> Samples:
    """For each band and point, the strength of the family that starts there. 0 where none does."""
    padded = np.zeros((len(growth), grid.points + 1))
    padded[:, :-1] = _widened(growth, 1)
    harmonics = padded[:, _harmonic_points(grid)[1:]]
    others = (np.sqrt(harmonics) * (harmonics > first_line * NEW_HARMONIC / NEW_LINE)).sum(axis=1)
    # A line whose harmonic would lie beyond the grid is too fast to count alone.
    is_lone = (growth > LONE_LINE * first_line) & (_harmonic_points(grid)[1] < grid.points)
    scores = (np.sqrt(growth) + others) * (is_lone | (growth > first_line) & (others > 0))
    scores[:, :LOWEST_POINT] = 0
    return np.asarray(scores)


@functools.lru_cache(maxsize=16)
def _harmonic_points(grid: Grid) -> NDArray[np.intp]:
    return grid.index(np.outer(range(1, HARMONICS + 1), grid.places))


@functools.lru_cache(maxsize=64)
def _usual(healthy: Packed) -> Samples:
    return np.maximum(_widened(healthy.values.reshape(len(BANDS), -1), WANDER_POINTS), 1)


def _widened(values: Samples, points: int) -> Samples:
    """The highest value within that many points, along the last axis."""
    widest = values.copy()
    for shift in range(1, points + 1):
        np.maximum(widest[..., shift:], values[..., :-shift], out=widest[..., shift:])
        np.maximum(widest[..., :-shift], values[..., shift:], out=widest[..., :-shift])
    return widest
