"""A channel's spectrum through its life: today's over the healthy one, and a waterfall."""

import math
from itertools import groupby, pairwise

import numpy as np

from wearwatch.diagnosis.waterfall import SpectralHistory
from wearwatch.plots.chart import Area, Chart, Line, Rectangle

GROWTHS = (1.5, 2.0, 4.0, 8.0)  # over the healthy spectrum; each has its own shade
LOWEST_SHARE = 1e-3  # of the highest frequency: the points below it lie far apart on a log axis
DECADES_SHOWN = 4


def history_charts(name: str, history: SpectralHistory) -> list[Chart]:
    charts = [_over_healthy(name, history)]
    return [*charts, _waterfall(name, history)] if len(history.times) > 1 else charts


def _over_healthy(name: str, history: SpectralHistory) -> Chart:
    amplitudes = [*history.recent, *history.healthy]
    top = math.ceil(math.log10(max(amplitudes)))
    bottom = min(max(math.floor(math.log10(min(amplitudes))), top - DECADES_SHOWN), top - 1)
    return Chart(
        title=f"Recent against healthy spectrum of {name}",
        note="Where the two lines part, the vibration has changed.",
        x_label="Frequency",
        x_unit="Hz, log scale",
        x_is_log=True,
        x_range=_frequency_range(history),
        y_label="Peak amplitude",
        y_unit=f"{history.unit}, log scale".removeprefix(", "),
        y_is_log=True,
        y_range=(10.0**bottom, 10.0**top),
        lines=[
            Line("recent", history.frequencies_hz, history.recent),
            Line("healthy", history.frequencies_hz, history.healthy, backdrop=True),
        ],
    )


def _waterfall(name: str, history: SpectralHistory) -> Chart:
    """Each row covers the time since the one before it."""
    healthy = np.reshape(history.healthy, (len(history.edges_hz) - 1, -1)).max(axis=1)
    shades = np.digitize(np.array(history.waterfall[1:]) / healthy, GROWTHS)
    cells: dict[int, list[Rectangle]] = {}
    for (start_s, end_s), row in zip(pairwise(history.times), shades.tolist(), strict=True):
        column = 0
        for shade, run in groupby(row):
            low_hz = history.edges_hz[column]
            column += len(list(run))
            cells.setdefault(shade, []).append((start_s, end_s, low_hz, history.edges_hz[column]))
    labels = ["as when healthy", *(f"{growth:g}× or more" for growth in GROWTHS)]
    return Chart(
        title=f"Waterfall of {name}",
        note="The spectrum through this life. The darker, the more it has grown.",
        x_label="Time",
        x_is_time=True,
        x_range=(min(history.times), max(history.times)),
        y_label="Frequency",
        y_unit="Hz, log scale",
        y_is_log=True,
        y_range=_frequency_range(history),
        areas=[Area(label, cells.get(shade, [])) for shade, label in enumerate(labels)],
    )


def _frequency_range(history: SpectralHistory) -> tuple[float, float]:
    return LOWEST_SHARE * history.edges_hz[-1], history.edges_hz[-1]
