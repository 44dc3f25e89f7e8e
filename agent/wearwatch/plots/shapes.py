"""A chart's data as SVG paths, in a frame of WIDTH by HEIGHT."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearwatch.core.window import Samples
from wearwatch.plots.axes import LARGEST, Axis, extent, log_axis, number_axis, time_axis
from wearwatch.plots.chart import Area, Band, Chart, Line, Values

WIDTH, HEIGHT = 680, 190
MOST_POINTS = 2 * WIDTH
HEADROOM, ROOM_FOR_A_DOT = 0.08, 0.01  # shares of the y and of the x axis


@dataclass(frozen=True, slots=True)
class Frame:
    x: Axis
    y: Axis

    @classmethod
    def around(cls, chart: Chart) -> "Frame":
        return cls(_x_axis(chart), _y_axis(chart))

    def line_path(self, line: Line) -> str:
        x, y = _thinned(_numbers(line.x), _numbers(line.y), keep_all=line.dots)
        runs = [self._points(x[run], y[run]) for run in _unbroken(x, y)]
        if line.dots:
            runs = [[point] for point in dict.fromkeys(point for run in runs for point in run)]
        # With round caps, a stroke of no length is a dot, so a lone reading is still seen.
        return "".join("M" + " ".join(run) + ("h0" if len(run) == 1 else "") for run in runs)

    def band_path(self, band: Band) -> str:
        x, low, high = _numbers(band.x), _numbers(band.low), _numbers(band.high)
        outlines = (
            self._points(x[run], high[run]) + self._points(x[run], low[run])[::-1]
            for run in _unbroken(x, low, high)
        )
        return "".join(f"M{' '.join(outline)}Z" for outline in outlines)

    def area_path(self, area: Area) -> str:
        sides = np.reshape(area.rectangles, (-1, 4))
        corners = self._points(sides[:, [0, 0, 1, 1]].ravel(), sides[:, [2, 3, 3, 2]].ravel())
        return "".join(f"M{' '.join(corners[at : at + 4])}Z" for at in range(0, len(corners), 4))

    def _points(self, x: Samples, y: Samples) -> list[str]:
        across = np.clip(self.x.shares(x), -100, 100) * WIDTH
        down = np.clip(1 - self.y.shares(y), -100, 100) * HEIGHT
        return [f"{a:.1f},{d:.1f}" for a, d in zip(across.tolist(), down.tolist(), strict=True)]


def _x_axis(chart: Chart) -> Axis:
    parts = [line.x for line in chart.lines] + [band.x for band in chart.bands]
    low, high = extent(_all(parts), chart.x_range)
    margin = ROOM_FOR_A_DOT * (high - low)
    low -= margin if chart.x_range[0] is None and not chart.x_is_time else 0  # it names its start
    high += margin if chart.x_range[1] is None else 0
    if chart.x_is_log:
        return log_axis(low, high)
    return time_axis(low, high) if chart.x_is_time else number_axis(low, high)


def _y_axis(chart: Chart) -> Axis:
    parts: list[Values] = [[marker.y for marker in chart.markers]]
    parts += [line.y for line in chart.lines]
    parts += [edge for band in chart.bands for edge in (band.low, band.high)]
    low, high = extent(_all(parts), chart.y_range)
    if chart.y_is_log:
        return log_axis(low, high)
    margin = HEADROOM * (high - low)
    if chart.y_range[0] is None:
        low = max(low - margin, 0.0) if low >= 0 else low - margin
    return number_axis(low, high + margin if chart.y_range[1] is None else high)


def _numbers(values: Values) -> Samples:
    numbers = np.asarray(values, dtype=np.float64)
    return np.where(np.abs(numbers) < LARGEST, numbers, np.nan)


def _all(parts: list[Values]) -> Samples:
    return np.concatenate([np.empty(0), *map(_numbers, parts)])


def _unbroken(*columns: Samples) -> Iterator[slice]:
    """The stretches in which every column has a value."""
    known = np.logical_and.reduce([np.isfinite(column) for column in columns])
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
    return map(slice, edges[::2], edges[1::2])


def _thinned(x: Samples, y: Samples, keep_all: bool) -> tuple[Samples, Samples]:
    """The lowest and the highest point of each pixel's worth of a long line."""
    if keep_all or y.size <= MOST_POINTS:
        return x, y
    kept = {0, y.size - 1}
    edges = np.linspace(0, y.size, MOST_POINTS // 2 + 1).astype(int)
    for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        part = y[start:stop]
        if np.isnan(part).all():
            kept.add(start)
        else:
            kept.update((start + int(np.nanargmin(part)), start + int(np.nanargmax(part))))
    return x[sorted(kept)], y[sorted(kept)]
