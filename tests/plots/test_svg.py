import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwatch.plots.chart import Band, Chart, Line, Marker
from wearwatch.plots.shapes import HEIGHT, MOST_POINTS, WIDTH
from wearwatch.plots.svg import figure, svg_document

UNIT_SQUARE = {"x_range": (0, 1), "y_range": (0, 1)}


def drawn(**parts):
    chart = Chart(**{"title": "title", "x_label": "across", "y_label": "up"} | parts)
    return ElementTree.fromstring(svg_document(chart))


def paths(svg):
    return [path for path in svg.findall(".//{*}path") if path.get("vector-effect")]


def points(path):
    return np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", path.get("d")), dtype=float)


def texts(svg):
    return {text.text: text for text in svg.findall(".//{*}text")}


def test_a_line_lands_where_the_axes_say():
    (line,) = paths(drawn(lines=[Line("a", [0, 0.5, 1], [0, 0.25, 1])], **UNIT_SQUARE))
    assert points(line).tolist() == [[0, HEIGHT], [WIDTH / 2, 0.75 * HEIGHT], [WIDTH, 0]]


def test_a_log_axis_gives_each_decade_the_same_room():
    svg = drawn(lines=[Line("a", [1, 10, 100], [0, 0, 0])], x_is_log=True, x_range=(1, 100))
    assert points(*paths(svg))[:, 0].tolist() == [0, WIDTH / 2, WIDTH]
    assert texts(svg)["10"].get("x") == "50.00%"


def test_missing_values_break_a_line_and_a_lone_reading_is_a_dot():
    (line,) = paths(drawn(lines=[Line("a", range(7), [1, 2, None, 3, math.nan, 2, 1])]))
    assert line.get("d").count("M") == 3
    assert line.get("d").count("h0") == 1


def test_thinning_keeps_a_single_spike():
    values = np.zeros(200_000)
    values[123_456] = 1
    (line,) = paths(drawn(lines=[Line("a", np.linspace(0, 1, values.size), values)], **UNIT_SQUARE))
    assert len(points(line)) <= MOST_POINTS + 2
    assert [round(0.61728 * WIDTH, 1), 0] in points(line).tolist()


def test_lines_differ_by_more_than_colour_and_have_a_legend():
    svg = drawn(lines=[Line(name, [0, 1], [0, 1]) for name in "abcdef"])
    assert len({line.get("stroke-dasharray") for line in paths(svg)}) == 6
    assert set("abcdef") <= set(texts(svg))


def test_axes_are_labelled_with_their_units():
    assert {"across (Hz)", "up (g)"} <= set(texts(drawn(x_unit="Hz", y_unit="g")))


def test_the_axis_stretches_to_a_level_and_close_labels_do_not_collide():
    markers = [Marker("warning", y=10), Marker("critical", y=10.01)]
    labels = texts(drawn(lines=[Line("a", [0, 1], [0, 1])], markers=markers))
    assert float(labels["warning"].get("y")) - float(labels["critical"].get("y")) >= 12


def test_close_upright_labels_take_separate_rows_and_those_off_the_axis_are_left_out():
    markers = [Marker("BPFO", x=0.3), Marker("BPFI", x=0.31), Marker("far", x=7)]
    labels = texts(drawn(markers=markers, **UNIT_SQUARE))
    assert labels["BPFO"].get("y") != labels["BPFI"].get("y")
    assert "far" not in labels


def test_an_empty_chart_says_so():
    assert "No data yet" in texts(drawn(lines=[Line("a", [], [])]))


def test_markup_stays_text():
    name = '</text><script>alert("x")</script>&'
    parts = {"title": name, "lines": [Line(name, [0], [0])] * 2, "markers": [Marker(name, y=0)]}
    assert name in texts(drawn(**parts))
    assert "<script" not in figure(Chart(x_label=name, y_label=name, **parts))


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@given(st.lists(st.tuples(st.floats(), st.floats() | st.none()), max_size=6), st.booleans())
def test_any_numbers_give_a_well_formed_picture(pairs, x_is_time):
    x, y = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    svg = drawn(lines=[Line("a", x, y)], bands=[Band("b", x, y, y)], x_is_time=x_is_time)
    assert not re.search(r"\b(nan|inf)\b", ElementTree.tostring(svg, encoding="unicode"))
