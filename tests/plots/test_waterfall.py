from wearwatch.diagnosis.waterfall import SpectralHistory
from wearwatch.plots.page import charts
from wearwatch.plots.waterfall import history_charts


def history(*rows):
    """Two columns, of two points each; the high one is ten times as loud in health."""
    return SpectralHistory(
        unit="g",
        frequencies_hz=[25, 75, 300, 800],
        healthy=[0.01, 0.005, 0.1, 0.1],
        recent=[rows[-1][0]] * 2 + [rows[-1][1]] * 2,
        edges_hz=[0, 100, 1000],
        times=[1e9 + 3600 * hour for hour in range(len(rows))],
        waterfall=list(rows),
    )


def test_the_waterfall_shades_what_grew_and_when_not_what_was_always_loud():
    shown = history_charts("x", history([0.01, 0.1], [0.01, 0.1], [0.05, 0.1]))
    shaded = {area.label: area.rectangles for area in shown[1].areas if area.rectangles}
    assert shaded == {
        "as when healthy": [(1e9, 1e9 + 3600, 0, 1000), (1e9 + 3600, 1e9 + 7200, 100, 1000)],
        "4× or more": [(1e9 + 3600, 1e9 + 7200, 0, 100)],
    }
    assert [line.y[0] for line in shown[0].lines] == [0.05, 0.01]
    assert "nan" not in charts(*shown)


def test_one_spectrum_makes_no_waterfall():
    assert len(history_charts("x", history([0.01, 0.1]))) == 1
