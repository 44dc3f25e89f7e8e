"""Draws a chart, for a page (`figure`) or as a file of its own (`svg_document`).

In a page only the data stretches with the width. Text is placed in percent and keeps its size,
so that it can be read on a phone.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wearwatch.plots.axes import Axis
from wearwatch.plots.chart import Chart, Marker, Tone
from wearwatch.plots.markup import Markup, tag
from wearwatch.plots.shapes import HEIGHT, WIDTH, Frame

# After Okabe and Ito's palette, which holds for colour-blind readers; dashes tell lines apart too.
COLOURS = ("#0072b2", "#c25400", "#008561", "#a8508a", "#4d4d4d", "#8a7400")
DASHES = (None, "7 5", "1 5", "10 5 1 5", "14 6", "3 7")
SHADES = ("#eef2f6", "#fbdca8", "#f2a04e", "#c9462b", "#5e1020")  # darker in grey too
BACKDROP = "#98a2ad"
TONES: dict[Tone, tuple[str, str]] = {
    "neutral": ("#59636e", "2 3"),
    "warning": ("#8a5a00", "5 4"),
    "critical": ("#b3202c", "10 3"),
}
INK, GRID = "#39424c", "#e1e5ea"
FONT_PX, LETTER_PX, ROW_PX = 12, 6.8, 14
NARROWEST_PX = 280  # the frame on a phone, where labels must still not collide
MOST_LABEL_ROWS = 4
ABOVE_PX, BELOW_PX, SIDE_PX = 24, 42, 22

Style = dict[str, str | float | None]


class _Series(NamedTuple):
    label: str
    path: str
    style: Style
    swatch: str  # the path that stands for it in the legend


def figure(chart: Chart) -> Markup:
    """The chart with its title and legend, for a page made by `plots.page`."""
    frame = Frame.around(chart)
    series = list(_series(chart, frame))
    keys = [
        tag("li", tag("svg", _swatch(one), width=28, height=12, aria_hidden="true"), one.label)
        for one in _legend(series)
    ]
    plot = tag(
        "svg",
        _plot(chart, frame, series),
        class_=f"plot inset-{min(-(-_tick_letters(frame) // 3), 4)}",
        height=ABOVE_PX + HEIGHT + BELOW_PX,
        role="img",
        aria_label=f"{chart.title}: {chart.y_label} against {chart.x_label}",
    )
    caption = tag("figcaption", chart.title, tag("small", chart.note) if chart.note else None)
    return tag("figure", caption, plot, tag("ul", keys, class_="legend") if keys else None)


def svg_document(*charts: Chart) -> str:
    """The text of an .svg file with the charts one below the other."""
    frames = [Frame.around(chart) for chart in charts]
    left_px = round(max(map(_tick_letters, frames)) * LETTER_PX) + SIDE_PX
    parts, top_px = [], 0
    for chart, frame in zip(charts, frames, strict=True):
        series = list(_series(chart, frame))
        top_px += 2 * ROW_PX
        parts.append(_text(chart.title, left_px, top_px, font_size=15, font_weight="bold"))
        if chart.note:
            top_px += ROW_PX + 4
            parts.append(_text(chart.note, left_px, top_px))
        plot = _plot(chart, frame, series)
        parts.append(tag("svg", plot, x=left_px, y=top_px + 4, width=WIDTH, overflow="visible"))
        top_px += ABOVE_PX + HEIGHT + BELOW_PX + 4
        for one in _legend(series):
            key = (_swatch(one), _text(one.label, 34, 10))
            parts.append(tag("g", key, transform=f"translate({left_px} {top_px})"))
            top_px += ROW_PX + 4
    width_px, height_px = left_px + WIDTH + 2 * SIDE_PX, top_px + ROW_PX
    return tag(
        "svg",
        tag("rect", width="100%", height="100%", fill="white"),
        parts,
        xmlns="http://www.w3.org/2000/svg",
        width=width_px,
        height=height_px,
        viewBox=f"0 0 {width_px} {height_px}",
        font_family="sans-serif",
        font_size=FONT_PX,
        fill=INK,
    )


def _series(chart: Chart, frame: Frame) -> Iterator[_Series]:
    block = "M2,1h24v10h-24Z"
    style: Style
    for area, shade in zip(chart.areas, SHADES, strict=False):
        style = {"fill": shade, "shape_rendering": "crispEdges"}
        yield _Series(area.label, frame.area_path(area), style, block)
    for band in chart.bands:
        style = {"fill": COLOURS[band.like_line % len(COLOURS)], "fill_opacity": 0.2}
        yield _Series(band.label, frame.band_path(band), style, block)
    for index, line in sorted(enumerate(chart.lines), key=lambda one: not one[1].backdrop):
        path = frame.line_path(line)
        only_dots = path.count("h0") == path.count("M")
        style = {
            "fill": "none",
            "stroke": BACKDROP if line.backdrop else COLOURS[index % len(COLOURS)],
            "stroke_width": 6 if only_dots else 1.2 if len(line.x) > WIDTH else 2,
            "stroke_dasharray": None if only_dots or line.backdrop else DASHES[index % len(DASHES)],
            "stroke_linecap": "round",
            "stroke_linejoin": "round",
        }
        yield _Series(line.label, path, style, "M14,6h0" if only_dots else "M2,6h24")


def _legend(series: Sequence[_Series]) -> list[_Series]:
    """Lines come first, though they are drawn last. One series alone is named by the axis."""
    drawn = [one for one in series if one.path]
    drawn.sort(key=lambda one: one.style["fill"] != "none")
    return [one for one in drawn if one.label] if len(drawn) > 1 else []


def _swatch(series: _Series) -> Markup:
    return tag("path", d=series.swatch, **series.style)


def _plot(chart: Chart, frame: Frame, series: Sequence[_Series]) -> Markup:
    paths = [
        tag("path", d=one.path, vector_effect="non-scaling-stroke", **one.style)
        for one in series
        if one.path
    ]
    data = tag(
        "svg",
        paths,
        width="100%",
        height=HEIGHT,
        viewBox=f"0 0 {WIDTH} {HEIGHT}",
        preserveAspectRatio="none",
    )
    x_title = _with_unit(chart.x_label, frame.x.unit or chart.x_unit)
    return tag(
        "g",
        _text(_with_unit(chart.y_label, chart.y_unit), 0, -9),
        _text(x_title, "50%", HEIGHT + 36, text_anchor="middle"),
        _grid(frame),
        _rules(chart.markers, frame),
        data if paths else _text("No data yet", "50%", HEIGHT / 2, text_anchor="middle"),
        tag(
            "g",
            _level_labels(chart.markers, frame.y),
            _upright_labels(chart.markers, frame.x),
            stroke="white",
            stroke_width=3,
            paint_order="stroke",
        ),
        transform=f"translate(0 {ABOVE_PX})",
        font_size=FONT_PX,
        fill=INK,
    )


def _grid(frame: Frame) -> Iterator[Markup]:
    for value, label in frame.y.ticks:
        y = _down(frame.y, value)
        yield tag("line", x1=0, x2="100%", y1=y, y2=y, stroke=GRID)
        yield _text(label, -6, y + 4, text_anchor="end")
    yield tag("line", x1=0, x2="100%", y1=HEIGHT, y2=HEIGHT, stroke=INK)
    for value, label in frame.x.ticks:
        x = _across(frame.x, value)
        yield tag("line", x1=x, x2=x, y1=HEIGHT, y2=HEIGHT + 4, stroke=INK)
        yield _text(label, x, HEIGHT + 17, text_anchor="middle")


def _rules(markers: Sequence[Marker], frame: Frame) -> Iterator[Markup]:
    for marker in markers:
        colour, dashes = TONES[marker.tone]
        if marker.y is not None and 0 <= frame.y.share(marker.y) <= 1:
            y = _down(frame.y, marker.y)
            yield tag("line", x1=0, x2="100%", y1=y, y2=y, stroke=colour, stroke_dasharray=dashes)
        if marker.x is not None and 0 <= frame.x.share(marker.x) <= 1:
            x = _across(frame.x, marker.x)
            yield tag("line", x1=x, x2=x, y1=0, y2=HEIGHT, stroke=colour, stroke_dasharray=dashes)


def _level_labels(markers: Sequence[Marker], axis: Axis) -> Iterator[Markup]:
    """Each above its rule, or pushed down where the one before is in the way."""
    free_px = 10.0
    for level, marker in sorted(
        ((marker.y, marker) for marker in markers if marker.y is not None), key=lambda one: -one[0]
    ):
        if marker.label and 0 <= axis.share(level) <= 1:
            y = max(_down(axis, level) - 4, free_px)
            free_px = y + ROW_PX
            yield _text(marker.label, 4, y, fill=TONES[marker.tone][0])


def _upright_labels(markers: Sequence[Marker], axis: Axis) -> Iterator[Markup]:
    """Each in the first row with room. Earlier markers win; a label with no room is left out."""
    rows: list[list[tuple[float, float]]] = [[] for _ in range(MOST_LABEL_ROWS)]
    for marker in markers:
        if marker.x is None or not marker.label or not 0 <= axis.share(marker.x) <= 1:
            continue
        at_px, width_px = axis.share(marker.x) * NARROWEST_PX, len(marker.label) * LETTER_PX + 3
        leftward = at_px + width_px > NARROWEST_PX and at_px > NARROWEST_PX / 2
        start, stop = (at_px - width_px, at_px) if leftward else (at_px, at_px + width_px)
        for index, row in enumerate(rows):
            if all(stop <= taken[0] or start >= taken[1] for taken in row):
                row.append((start, stop))
                yield _text(
                    marker.label,
                    _across(axis, marker.x),
                    11 + index * ROW_PX,
                    dx=-3 if leftward else 3,
                    text_anchor="end" if leftward else None,
                    fill=TONES[marker.tone][0],
                )
                break


def _text(words: str, x: str | float, y: float, **style: str | float | None) -> Markup:
    return tag("text", words, x=x, y=round(y, 1), **style)


def _across(axis: Axis, value: float) -> str:
    return f"{100 * axis.share(value):.2f}%"


def _down(axis: Axis, value: float) -> float:
    return round(HEIGHT * (1 - axis.share(value)), 1)


def _tick_letters(frame: Frame) -> int:
    return max((len(label) for _, label in frame.y.ticks), default=1)


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
