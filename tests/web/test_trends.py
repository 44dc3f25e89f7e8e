import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.plant import rul
from wearwatch.core.quantities import HOUR_S, YEAR_S
from wearwatch.plots.markup import join
from wearwatch.status.summary import summarise
from wearwatch.status.terminal import summary_text
from wearwatch.store.reader import StoreReader
from wearwatch.web.detail import Detail, asset_view
from wearwatch.web.trends import feature_chart, indicator_chart, rul_chart


def stored(plant, **fields):
    plant.add("pump", "degrading", **fields)
    with StoreReader(plant.state_dir) as reader:
        return plant.infos["pump"], reader.health("pump"), reader.history("pump")


def test_the_forecast_leaves_the_trend_at_its_pace_and_bends_to_the_failure_level(plant):
    info, health, history = stored(plant, left=rul(8 * HOUR_S))
    health.curve = (1.9, 0.1 / HOUR_S)
    chart = indicator_chart(info, health, history)
    (band,), (_, forecast) = chart.bands, chart.lines
    assert (chart.x_unit, chart.y_unit, chart.markers[0].y) == ("h", "g", 5)
    assert [*forecast.x[[0, -1]], *forecast.y[[0, -1]]] == pytest.approx([20, 28, 1.9, 5])
    assert np.diff(forecast.y)[0] / np.diff(forecast.x)[0] == pytest.approx(0.1, rel=0.05)
    reached = [band.x[np.argmax(edge > 5 - 1e-9)] for edge in (band.high, band.low)]
    assert reached == pytest.approx([24, 36])
    between = np.interp(band.x, forecast.x, forecast.y)
    assert np.all((band.low <= between + 0.01) & (between <= band.high + 0.01))


@pytest.mark.parametrize(
    ("of_health", "of_rul"),
    [
        ({"curve": None}, {}),
        ({"fails_at": None}, {}),
        ({"indicator": None}, {}),
        ({"indicator": 6}, {}),  # past the failure level
        ({}, {"method": "age"}),
        ({}, {"at_least": True}),
    ],
)
def test_a_forecast_that_implies_no_path_is_drawn_as_a_time(plant, of_health, of_rul):
    info, health, history = stored(plant, left=replace(rul(8 * HOUR_S), **of_rul))
    chart = indicator_chart(info, replace(health, **{"curve": (1.9, 1e-5)} | of_health), history)
    (band,), (_,) = chart.bands, chart.lines
    assert band.x == pytest.approx([24, 36], abs=1) and chart.markers[-1].x == pytest.approx(28)
    assert band.low[0] == band.low[1] < band.high[0] == band.high[1]
    assert ("or later" in chart.markers[-1].label) == ("at_least" in of_rul)


def test_the_page_and_the_terminal_name_what_carries_the_indicator(plant):
    plant.add("pump", "degrading")
    with StoreReader(plant.state_dir) as reader:
        summary, detail = summarise(reader, 0), Detail.read(reader, plant.infos["pump"], {}, 0)
    summary.assets = [detail.summary]

    def page():
        return join(asset_view(detail, "", linked=False))

    assert "comes from" not in page() + summary_text(summary)
    detail.summary.health.indicator_shares = {"<i>.rms": 0.75, "oil.mean": 0.25}
    assert "comes from &lt;i&gt;.rms (75%), oil.mean (25%)" in page()
    assert "comes from <i>.rms (75%), oil.mean (25%)" in summary_text(summary)


def test_without_a_forecast_there_is_no_band(plant):
    chart = indicator_chart(*stored(plant))
    assert (len(chart.lines), chart.bands) == (1, [])


def test_a_distant_forecast_leaves_room_for_the_history(plant):
    chart = indicator_chart(*stored(plant, left=rul(YEAR_S)))
    assert chart.lines[0].x[-1] / chart.x_range[1] > 0.15


def test_remaining_life_is_charted_in_the_unit_that_a_person_would_use(plant):
    chart = rul_chart(*stored(plant, left=rul(72 * HOUR_S)))
    assert chart.y_unit == "days"
    assert (chart.bands[0].low[-1], chart.lines[0].y[-1], chart.bands[0].high[-1]) == (1.5, 3, 6)


@pytest.mark.parametrize(("feature", "levels"), [("x.rms", [1.5]), ("x.kurtosis", [])])
def test_a_trend_shows_its_own_limits(plant, feature, levels):
    info, _, history = stored(plant)
    assert [marker.y for marker in feature_chart(info, feature, history).markers] == levels


def test_a_trend_shows_expected_against_read_with_gaps_where_it_was_not_judged(plant):
    info, _, history = stored(plant, expected={"x.rms": "x.rms_expected"})
    assert len(feature_chart(info, "x.rms", history).lines) == 1
    for row in history[5:]:
        row.features["x.rms_expected"] = 1.25
    read, expected = feature_chart(info, "x.rms", history).lines
    assert (read.label, read.y[-1]) == ("read", 2)
    assert (expected.label, expected.y) == ("expected", [None] * 5 + [1.25] * 15)
