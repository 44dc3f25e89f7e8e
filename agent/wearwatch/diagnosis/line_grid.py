"""One window's envelope lines and tones, on a grid that is small enough to store and to average."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.core.window import Samples
from wearwatch.diagnosis.envelope import POINTS_PER_LINE, Bands, Demodulator, local_median
from wearwatch.features.spectrum import fast_length

BANDS = ((1 / 32, 1 / 4), (3 / 16, 9 / 16), (1 / 2, 1))  # as shares of half the sample rate
HIGHEST_SHARE = 1 / 3  # of that too: the fastest line looked for
SURELY_REACHED_HZ = 1500.0  # a longer window's grid gives up fineness rather than this
# Evenly spaced points, then points a fixed share apart, since slip widens a line in proportion.
EVEN_POINTS, MOST_POINTS = 80, 400
FLOOR_POINTS = 40
INDEPENDENT_SHARE = 0.75  # of a spectrum's points: padding and the taper tie neighbours together
# Tones are cut to this, times the fourth root of the bins: the beat of two then sinks into the
# noise, while the comb of very regular knocks still adds up.
TONE = 0.6
FAINTEST_DEPTH = 0.012  # sound bearings have such lines, which a long window would show
_BEYOND = np.arange(MOST_POINTS - EVEN_POINTS)
_PLACES = np.concatenate([np.arange(EVEN_POINTS), EVEN_POINTS * (1 + 1 / EVEN_POINTS) ** _BEYOND])


class Grid(msgspec.Struct, frozen=True, array_like=True):
    """In orders of the shaft where its speed is measured, and otherwise in Hz."""

    step: float  # between its first points
    points: int

    @classmethod
    def fitting(cls, demodulator: Demodulator, unit_hz: float) -> "Grid":
        highest_hz = HIGHEST_SHARE * demodulator.nyquist_hz
        least_hz = min(highest_hz, SURELY_REACHED_HZ) / _PLACES.item(-1)
        step_hz = max(demodulator.bin_hz / POINTS_PER_LINE, least_hz)
        return cls(step_hz / unit_hz, int(_PLACES.searchsorted(highest_hz / step_hz)))

    @property
    def places(self) -> Samples:
        return np.asarray(_PLACES[: self.points] * self.step)

    def index(self, places: Samples) -> NDArray[np.intp]:
        """Of the nearest points. Beyond the last it is `points`."""
        steps = places / self.step
        beyond = np.log(np.maximum(steps / EVEN_POINTS, 1)) / math.log(1 + 1 / EVEN_POINTS)
        return np.asarray(
            np.rint(np.minimum(steps, EVEN_POINTS) + beyond).astype(np.intp).clip(0, self.points)
        )


@dataclass(frozen=True, slots=True)
class Look:
    """What one window shows. On the grid, each value is a power over that of the noise around."""

    demodulator: Demodulator
    grid: Grid
    unit_hz: float  # of the grid's axis, in this window
    power: Samples  # each band's envelope spectrum, at the window's own resolution
    lines: Samples  # the same on the grid

    @classmethod
    def of(cls, demodulator: Demodulator, grid: Grid, unit_hz: float) -> "Look":
        whitened = demodulator.whitened(TONE * len(demodulator.bins) ** 0.25)
        last = len(whitened) - 1
        rows = np.zeros((len(BANDS), fast_length(last // 2)), whitened.dtype)
        firsts = [round(low * last) for low, _ in BANDS]
        for row, first, (_, high) in zip(rows, firsts, BANDS, strict=True):
            bins = whitened[first : round(high * last)][: len(row)]
            row[: len(bins)] = bins
        highest_hz = 1.02 * _PLACES.item(grid.points - 1) * grid.step * unit_hz
        power = demodulator.envelopes(Bands(firsts, rows), highest_hz).power
        step = demodulator.bin_hz / POINTS_PER_LINE / unit_hz
        return cls(
            demodulator, grid, unit_hz, power, _on_grid(power, step, grid, FAINTEST_DEPTH**2)
        )

    def tones(self) -> Samples:
        """The lines of the plain spectrum, on the grid."""
        spectrum = self.demodulator.spectrum
        power = (spectrum.amplitudes(len(spectrum.bins) // 2) / spectrum.scale) ** 2
        return _on_grid(power, spectrum.resolution_hz / self.unit_hz, self.grid, 1e-12)

    def prominence(self, frequency_hz: float) -> float:
        """Of the envelope's line there, in the band that shows it best."""
        point = self.grid.index(np.array([frequency_hz / self.unit_hz])).item()
        return float(self.lines[:, max(point - 1, 0) : point + 2].max(initial=0))

    def exact_hz(self, band: int, point: int, harmonics: int) -> float:
        """The frequency near a point of the grid whose harmonics are strongest in this window."""
        step_hz = self.demodulator.bin_hz / POINTS_PER_LINE
        low, high = _PLACES.take([point - 1, point + 1], mode="clip") * self.grid.step
        tried = np.linspace(low, high, 129) * (self.unit_hz / step_hz)
        power = self.power[band]
        lines = np.interp(np.outer(tried, range(1, harmonics + 1)), np.arange(len(power)), power)
        return float(tried[np.sqrt(lines).sum(axis=1).argmax()]) * step_hz


def _on_grid(power: Samples, step: float, grid: Grid, least_floor: float) -> Samples:
    """Each cell's highest power over the noise's mean, less what noise gains by having many tries.

    The highest of n exponential powers is about ln n above one of them (Gumbel), so one threshold
    means the same in a narrow cell and in a wide one.
    """
    cells = _cells(grid.step / step, grid.points, power.shape[-1])
    peaks = np.maximum.reduceat(power, cells.starts, axis=-1)[..., :-1]
    floor = np.maximum(local_median(peaks / cells.noise_medians, FLOOR_POINTS), least_floor)
    heights = peaks / floor
    return np.asarray(np.maximum(heights - cells.noise_gains, heights / cells.tries))


class _Cells(NamedTuple):
    """The points of a spectrum that each point of the grid stands for."""

    starts: NDArray[np.intp]
    tries: Samples  # how many independent powers each holds
    noise_medians: Samples  # of their highest, where their mean is 1
    noise_gains: Samples


@functools.lru_cache(maxsize=16)
def _cells(stretch: float, points: int, length: int) -> _Cells:
    places = _PLACES[:points]
    edges = np.concatenate([[0], (places[:-1] + places[1:]) / 2, places[-1:] + 1]) * stretch
    starts = np.floor(edges + min(stretch, 1) / 2 + 1e-6).astype(np.intp).clip(0, length - 1)
    tries = np.maximum(np.diff(starts) * INDEPENDENT_SHARE, 1)
    return _Cells(starts, tries, -np.log(1 - 0.5 ** (1 / tries)), np.log(tries))
