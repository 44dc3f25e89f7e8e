"""What a chart shows. `plots.svg` draws it.

Chart(
    title="Vibration", x_label="Time", y_label="x.rms", y_unit="g", x_is_time=True,
    lines=[Line("measured", times, values)],
    markers=[Marker("warning", y=1.5, tone="warning")],
)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from wearwatch.core.window import Samples

Values = Sequence[float | None] | Samples  # None or NaN leaves a gap
Rectangle = tuple[float, float, float, float]  # left, right, bottom, top
Tone = Literal["neutral", "warning", "critical"]


@dataclass(frozen=True, slots=True)
class Line:
    """Each line of a chart gets its own colour and dashes. A long one is thinned, peaks kept."""

    label: str  # "" keeps it out of the legend
    x: Values
    y: Values
    dots: bool = False  # separate points, as in a scatter plot
    backdrop: bool = False  # plain and grey behind the others, to compare them with


@dataclass(frozen=True, slots=True)
class Band:
    """The area between two lines."""

    label: str
    x: Values
    low: Values
    high: Values
    like_line: int = 0  # the index of the line whose colour it takes


@dataclass(frozen=True, slots=True)
class Area:
    """One step of a heat map. Each of a chart's five at most is darker than the one before."""

    label: str
    rectangles: Sequence[Rectangle]


@dataclass(frozen=True, slots=True)
class Marker:
    """A labelled rule: upright at `x`, or level at `y`. The y axis stretches to show it."""

    label: str
    x: float | None = None
    y: float | None = None
    tone: Tone = "neutral"


@dataclass(frozen=True, slots=True, kw_only=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    x_unit: str = ""
    y_unit: str = ""
    x_is_time: bool = False  # x is in epoch seconds, and is shown in UTC
    x_is_log: bool = False  # needs an `x_range` that starts above 0
    y_is_log: bool = False  # needs a whole `y_range` above 0
    lines: Sequence[Line] = ()
    bands: Sequence[Band] = ()
    areas: Sequence[Area] = ()  # they need both ranges
    markers: Sequence[Marker] = ()
    x_range: tuple[float | None, float | None] = (None, None)  # None follows the data
    y_range: tuple[float | None, float | None] = (None, None)
    note: str = ""  # a sentence under the title
