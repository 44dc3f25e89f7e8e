"""An asset's history as charts."""

import statistics

import numpy as np

from wearwatch.core.quantities import describe_number, describe_span, parse_duration
from wearwatch.core.settings import AgeUnit
from wearwatch.forecast.statement.ahead import curve_points
from wearwatch.messages.payloads import HealthPayload
from wearwatch.plots.chart import Band, Chart, Line, Marker
from wearwatch.store.records import AssetInfo, HistoryRow

# A distant forecast is cut off at this many times the history, which would otherwise vanish.
FURTHEST_AHEAD = 5
_AGE_LABELS: dict[AgeUnit, str] = {"s": "Running time", "cycle": "Age"}


def indicator_chart(info: AssetInfo, health: HealthPayload, history: list[HistoryRow]) -> Chart:
    """Against running time, not the calendar, because the forecast is in running time."""
    feature = health.indicator_feature or info.indicator_feature
    unit = info.feature_units.get(feature or "", "")
    rul, level, span = health.rul, health.fails_at, health.age - history[0].age
    ahead = 0.0
    if rul:
        ahead = min(1.05 * rul.high, max(2 * rul.estimate, span), FURTHEST_AHEAD * span)
    size, age_unit = _scale(health.age + ahead, info.age_unit)
    now = health.age / size
    lines = [Line("so far", [row.age / size for row in history], [r.indicator for r in history])]
    bands, markers = [], []
    notes = [] if feature else ["Several features combined into one number."]
    if level is not None:
        name = "ISO zone D from" if rul and rul.until == "zone_d" else "failure level"
        label = f"{name} {describe_number(level, unit)}"
        markers.append(Marker(label, y=level, tone="critical"))
    if rul and ahead:
        markers.append(Marker("now", x=now))
        if level is not None and (curve := _curve_to_draw(health, history)):
            early, likely, late = (
                np.transpose(curve_points(curve, level, left))
                for left in (rul.low, rul.estimate, rul.high)
            )
            lines.append(Line("forecast", now + likely[0] / size, likely[1]))
            ages = np.union1d(early[0], late[0])
            edges = np.interp(ages, late[0], late[1]), np.interp(ages, early[0], early[1])
            bands.append(Band(_range_label(health), now + ages / size, *edges, like_line=1))
        else:
            notes.append("The forecast says when it will fail, but not how this line will go on.")
            shown = [y for y in (level, *lines[0].y) if y is not None]
            ends = [now + rul.low / size, now + (ahead if rul.at_least else rul.high) / size]
            label = f"failure, {_range_label(health)}"
            bands.append(Band(label, ends, [min(shown)] * 2, [max(shown)] * 2, like_line=1))
            label = "failure here or later" if rul.at_least else "likely failure"
            markers.append(Marker(label, x=now + rul.estimate / size, tone="warning"))
    return Chart(
        title="Health indicator",
        note=" ".join(notes),
        x_label=_AGE_LABELS[info.age_unit],
        x_unit=age_unit,
        x_range=(None, now + ahead / size if ahead else None),
        y_label=feature or "Indicator",
        y_unit=unit,
        lines=lines,
        bands=bands,
        markers=markers,
    )


def rul_chart(info: AssetInfo, health: HealthPayload, history: list[HistoryRow]) -> Chart:
    """Needs a history with at least one forecast."""
    known = [row.rul for row in history if row.rul]
    # The first forecasts can be very wide, and would flatten the ones that matter.
    typical = statistics.median(estimate for _, estimate, _ in known)
    top = 1.05 * min(max(high for *_, high in known), max(4 * typical, known[-1][2]))
    size, unit = _scale(top, info.age_unit)
    age_size, age_unit = _scale(health.age, info.age_unit)
    ages = [row.age / age_size for row in history]
    low, estimate, high = (
        [row.rul[part] / size if row.rul else None for row in history] for part in range(3)
    )
    return Chart(
        title="Remaining life, as forecast at the time",
        x_label=_AGE_LABELS[info.age_unit],
        x_unit=age_unit,
        x_range=(next(age for age, row in zip(ages, history, strict=True) if row.rul), None),
        y_label="Life left",
        y_unit=unit,
        y_range=(0, top / size),
        lines=[Line("estimate", ages, estimate)],
        bands=[Band(_range_label(health), ages, low, high)],
    )


def feature_chart(info: AssetInfo, feature: str, history: list[HistoryRow]) -> Chart:
    unit, in_time = info.feature_units.get(feature, ""), info.age_unit == "s"
    x = [row.time if in_time else row.age for row in history]
    markers = [
        Marker(
            f"{limit.alarm}: {limit.severity} at {describe_number(limit.level, unit)}",
            y=limit.level,
            tone=limit.severity,
        )
        for limit in info.limits
        if limit.feature == feature
    ]
    lines = [Line("read", x, [row.features.get(feature) for row in history])]
    expected = [row.features.get(info.expected.get(feature, "")) for row in history]
    if judged := any(value is not None for value in expected):
        lines.append(Line("expected", x, expected))
    return Chart(
        title=feature,
        note="Where nothing is expected, it was not judged." if judged and None in expected else "",
        x_label="Time" if in_time else _AGE_LABELS["cycle"],
        x_unit="" if in_time else "cycles",
        x_is_time=in_time,
        y_label=feature,
        y_unit=unit,
        lines=lines,
        markers=markers,
    )


def _curve_to_draw(health: HealthPayload, history: list[HistoryRow]) -> tuple[float, float] | None:
    """None where the life left does not come from the indicator's way to the failure level."""
    rul, level, present = health.rul, health.fails_at, health.indicator
    if rul is None or level is None or present is None or rul.at_least or rul.method == "age":
        return None
    first = next(row.indicator for row in history if row.indicator is not None)
    return health.curve if (level - present) * (level - first) > 0 else None


def _range_label(health: HealthPayload) -> str:
    return f"{100 * health.rul.confidence:g}% range" if health.rul else "range"


def _scale(amount: float, unit: AgeUnit) -> tuple[float, str]:
    """The size and the name of the unit in which a person would say this amount."""
    if unit == "cycle":
        return 1.0, "cycles"
    name = describe_span(amount).split()[-1]
    return parse_duration(f"1 {name}"), name
