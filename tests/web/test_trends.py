import pytest

from tests.support.plant import rul
from wearwatch.core.quantities import HOUR_S, YEAR_S
from wearwatch.store.reader import StoreReader
from wearwatch.web.trends import feature_chart, indicator_chart, rul_chart


def stored(plant, **fields):
    plant.add("pump", "degrading", **fields)
    with StoreReader(plant.state_dir) as reader:
        return plant.infos["pump"], reader.health("pump"), reader.history("pump")


def test_the_band_runs_from_the_present_value_to_the_failure_level(plant):
    chart = indicator_chart(*stored(plant, left=rul(8 * HOUR_S)))
    (band,), (_, forecast) = chart.bands, chart.lines
    assert (chart.x_unit, chart.y_unit) == ("h", "g")
    assert (forecast.x, forecast.y) == ([20, 28], [2, 5])
    assert (band.x, band.high, band.low) == ([20, 24, 36], [2, 5, 5], [2, 2.75, 5])
    assert chart.markers[0].y == 5


def test_without_a_forecast_there_is_no_band(plant):
    chart = indicator_chart(*stored(plant))
    assert (len(chart.lines), chart.bands) == (1, [])


def test_no_band_leads_back_to_a_level_that_is_passed(plant):
    info, health, history = stored(plant, left=rul(HOUR_S))
    health.indicator = 6
    assert indicator_chart(info, health, history).bands == []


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
