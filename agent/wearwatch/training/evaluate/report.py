"""An evaluation as one self-contained HTML page."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.core.quantities import DAY_S, HOUR_S, MINUTE_S
from wearwatch.forecast.indicator.ranking import FeatureRank
from wearwatch.models.curves import FAILS_AT, fit_exponential
from wearwatch.models.model import Model
from wearwatch.plots.chart import Band, Chart, Line, Marker
from wearwatch.plots.markup import Content, tag
from wearwatch.plots.page import bar, charts, heading, page, paragraph, table
from wearwatch.training.evaluate.evaluation import Case, Evaluation
from wearwatch.training.evaluate.scores import ALPHA
from wearwatch.training.evaluate.tabulate import (
    comparison_rows,
    cost_protocol,
    cost_rows,
    evaluation_rows,
    protocol,
)
from wearwatch.training.fit.curves import RATES

UNITS_SHOWN, FEATURES_SHOWN = 6, 24


def report(model: Model, evaluation: Evaluation, cases: Sequence[Case]) -> str:
    size, unit = _readable_unit(model)
    cap, cases = model.cap / size, [_rescaled(case, size) for case in cases]
    # From the unit followed closest to its failure to the one cut earliest; then by length.
    ordered = sorted(cases, key=lambda case: (case.truths[-1], case.truths[0]))
    shown = [
        ordered[at] for at in np.unique(np.linspace(0, len(cases) - 1, UNITS_SHOWN).astype(int))
    ]
    scores, comparison = evaluation_rows(evaluation), comparison_rows(model)
    origin, worth = model.provenance, []
    if costs := evaluation.costs:
        rows = cost_rows(costs, model.age_unit)
        worth = [heading("Costs"), paragraph(cost_protocol(costs)), table(rows[0], rows[1:])]
    return page(
        "Evaluation of a remaining-life model",
        [tag("p", f"Warning: {words}.", class_="warning") for words in evaluation.warnings],
        paragraph(protocol(evaluation), " ", model.intervals.note or ""),
        table(scores[0], scores[1:]),
        charts(_overview(cases, cap, unit)),
        *worth,
        heading("Training"),
        paragraph(
            f"Trained on {origin.failed_units} failed and {origin.censored_units} censored units "
            f"from {', '.join(origin.sources)}, at {origin.created}. Cross-validation gave:"
        ),
        table(comparison[0], comparison[1:]),
        heading("Feature ranking"),
        _ranking(model),
        heading("Health indicators"),
        charts(*(_indicator(case, unit) for case in shown)),
        heading("Remaining life"),
        charts(*(_remaining(case, cap, unit, evaluation.confidence) for case in shown)),
        heading("α-λ"),
        charts(
            *(
                alpha_lambda_chart(
                    f"α-λ, unit {case.followed.life.name}",
                    case.followed.life.ages,
                    np.minimum(case.truths, cap),
                    case.followed.estimates,
                    unit,
                )
                for case in shown
            )
        ),
    )


def alpha_lambda_chart(
    title: str, ages: Array, truths: Array, estimates: Array, unit: str
) -> Chart:
    """The estimates against the cone of ±α around the truth."""
    return Chart(
        title=title,
        x_label="Age",
        x_unit=unit,
        y_label="RUL",
        y_unit=unit,
        lines=[Line("truth", ages, truths), Line("estimate", ages, estimates)],
        bands=[Band(f"±{ALPHA:.0%}", ages, (1 - ALPHA) * truths, (1 + ALPHA) * truths)],
    )


def _readable_unit(model: Model) -> tuple[float, str]:
    """The unit of the charts' ages: its size and its name."""
    if model.age_unit == "cycle":
        return 1.0, "cycles"
    units = ((DAY_S, "days"), (HOUR_S, "h"), (MINUTE_S, "min"))
    return next((unit for unit in units if model.cap >= 3 * unit[0]), (1.0, "s"))


def _rescaled(case: Case, size: float) -> Case:
    unit = case.followed
    life = replace(unit.life, ages=unit.life.ages / size)
    estimates, lows, highs = unit.estimates / size, unit.lows / size, unit.highs / size
    return Case(
        replace(unit, life=life, estimates=estimates, lows=lows, highs=highs), case.truths / size
    )


def _ranking(model: Model) -> Content:
    """A row for each feature, as names of any length and number must stay readable."""
    ranks, scores = model.ranking[:FEATURES_SHOWN], FeatureRank.__struct_fields__[1:]
    rows = [[rank.feature, *(bar(getattr(rank, name)) for name in scores)] for rank in ranks]
    caption = f"The best {len(ranks)} of {len(model.ranking)}. Each score runs from 0 to 1."
    return paragraph(caption), tag("div", table(("feature", *scores), rows), class_="ranking")


def _overview(cases: Sequence[Case], cap: float, unit: str) -> Chart:
    """Units that were cut short show their last row; whole lives show ten rows each."""
    truths, estimates = [], []
    for case in cases:
        rows = [-1] if case.truths[-1] else case.followed.life.spread_rows(10)
        truths += case.truths[rows].tolist()
        estimates += case.followed.estimates[rows].tolist()
    ideal = [0.0, min(cap, max(truths)), max(truths)]
    return Chart(
        title="Estimate against truth",
        x_label="True RUL",
        x_unit=unit,
        y_label="Estimate",
        y_unit=unit,
        lines=[
            Line("ideal", ideal, np.minimum(ideal, cap)),
            Line("units", truths, estimates, dots=True),
        ],
    )


def _indicator(case: Case, unit: str) -> Chart:
    known = ~np.isnan(case.followed.indicator)
    ages, values = case.followed.life.ages[known], case.followed.indicator[known]
    times, free = ages / (ages[-1] or 1), np.full(3, np.inf)
    floor, size, rate = fit_exponential(times, values, np.ones(len(ages)), RATES, -free, free)
    return Chart(
        title=f"Indicator, unit {case.followed.life.name}",
        x_label="Age",
        x_unit=unit,
        y_label="Indicator",
        lines=[
            Line("indicator", ages, values),
            Line("fitted exponential", ages, floor + size * np.exp(rate * times)),
        ],
        markers=[Marker("the fleet's failure", y=FAILS_AT, tone="critical")],
    )


def _remaining(case: Case, cap: float, unit: str, confidence: float) -> Chart:
    followed, ages = case.followed, case.followed.life.ages
    return Chart(
        title=f"RUL, unit {followed.life.name}",
        x_label="Age",
        x_unit=unit,
        y_label="RUL",
        y_unit=unit,
        lines=[Line("truth", ages, case.truths), Line("estimate", ages, followed.estimates)],
        bands=[
            Band(f"{confidence:.0%} interval", ages, followed.lows, followed.highs, like_line=1)
        ],
        markers=[Marker("cap", y=cap)],
    )
