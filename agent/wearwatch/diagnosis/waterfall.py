"""A channel's spectrum through one life: when healthy, of late, and at even steps between."""

import functools
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.diagnosis.packed import Packed
from wearwatch.features.spectrum import Spectrum

POINTS = 256
MERGED = 2  # points, in each of a row of the waterfall
MOST_ROWS = 24
FIRST_WINDOWS_A_ROW = 16
LEVEL_STEP = 0.04  # which spans 88 dB
RECENT_WEIGHT = 0.3
# The points lie closer together low down, as the shaft's lines do.
_EDGES = np.linspace(0, 1, POINTS + 1) ** 2


class WaterfallRow(msgspec.Struct, frozen=True, array_like=True):
    time: float
    levels: Packed


class SpectrumLog(msgspec.Struct):
    unit: str
    nyquist_hz: float
    healthy: Packed = Packed()
    recent: Packed = Packed()
    time: float = 0.0  # of the recent one
    rows: list[WaterfallRow] = []
    windows_a_row: int = FIRST_WINDOWS_A_ROW
    next_row_at: int = 0  # in windows

    def take(self, spectrum: Spectrum, time: float, window: int, healthy_weight: float) -> None:
        """`healthy_weight` is this spectrum's share in the healthy one: 0 once that is learned."""
        amplitudes = spectrum.amplitudes()
        peaks = np.maximum.reduceat(amplitudes, _starts(len(amplitudes)))
        self.recent = self.recent.towards(peaks, healthy_weight or RECENT_WEIGHT, LEVEL_STEP)
        self.time = time
        if healthy_weight:
            self.healthy = self.recent
        if window < self.next_row_at:
            return
        if len(self.rows) == MOST_ROWS:
            self.rows, self.windows_a_row = self.rows[::2], 2 * self.windows_a_row
        self.rows.append(self.recent_row)
        self.next_row_at = window + self.windows_a_row

    @property
    def recent_row(self) -> WaterfallRow:
        merged = self.recent.values.reshape(-1, MERGED).max(axis=1)
        return WaterfallRow(self.time, Packed.of(merged, LEVEL_STEP))


@functools.lru_cache(maxsize=16)
def _starts(bins: int) -> NDArray[np.intp]:
    return np.rint(_EDGES[:-1] * bins).astype(np.intp).clip(1, bins - 1)


@dataclass(frozen=True, slots=True)
class SpectralHistory:
    """Peak amplitudes in `unit`, all above 0: the highest line in each stretch of frequency."""

    unit: str
    frequencies_hz: list[float]
    healthy: list[float]  # the mean over the first windows of the life
    recent: list[float]
    edges_hz: list[float]  # of the waterfall's columns, so one more than there are of those
    times: list[float]  # of its rows, in UTC epoch seconds; the last row is the recent spectrum
    waterfall: list[list[float]]

    @classmethod
    def of(cls, log: SpectrumLog) -> "SpectralHistory":
        rows = [*(row for row in log.rows if row.time != log.time), log.recent_row]
        edges_hz = _EDGES * log.nyquist_hz
        return cls(
            unit=log.unit,
            frequencies_hz=((edges_hz[:-1] + edges_hz[1:]) / 2).tolist(),
            healthy=log.healthy.values.tolist(),
            recent=log.recent.values.tolist(),
            edges_hz=edges_hz[::MERGED].tolist(),
            times=[row.time for row in rows],
            waterfall=[row.levels.values.tolist() for row in rows],
        )
