"""Results as rows of text, for the terminal and for the report."""

from collections.abc import Callable, Sequence
from pathlib import Path

from wearwatch.core.quantities import DAY_S, describe_number, describe_span
from wearwatch.core.settings import AgeUnit
from wearwatch.models.model import Model
from wearwatch.training.evaluate.costs import Costs
from wearwatch.training.evaluate.evaluation import Evaluation

Rows = list[list[str]]  # the first is the header


def amount(value: float, unit: AgeUnit) -> str:
    return f"{value:.2f}" if unit == "cycle" or value < 100 else f"{value:,.0f}"


def comparison_rows(model: Model) -> Rows:
    weights = {member.method: f"{member.weight:.1f}" for member in model.members}
    rows = [["method", "loss", "RMSE", "MAE", "90% coverage", "width", "weight"]]
    for trial in model.scores:
        rmse, mae, width = (amount(x, model.age_unit) for x in (trial.rmse, trial.mae, trial.width))
        figures = [f"{trial.loss:.3f}", rmse, mae, f"{trial.coverage:.0%}", width]
        rows.append([trial.method, *figures, weights.get(trial.method, "")])
    return rows


def summary(model: Model, path: Path) -> str:
    """What an analyst is told about a new model."""
    return description(model, f"Wrote {path}")


def description(model: Model, title: str) -> str:
    origin, regimes = model.provenance, model.tracking.indicator.regimes
    lines = [
        f"{title}: {model.method}, from {origin.failed_units} failed and "
        f"{origin.censored_units} censored units.",
        f"Cap: {describe_span(model.cap, model.age_unit)}. "
        f"Operating regimes: {len(regimes.centres) if regimes else 1}.",
        f"Inputs: {', '.join(model.inputs)}.",
    ]
    if model.scores:
        caption = f"On held-out units, over whole lives, with the truth capped ({model.age_unit}):"
        lines = [caption, "", aligned(comparison_rows(model)), "", *lines]
    if len(model.scores) > 1 and model.members[0].method == "age":
        lines.append(
            "Note: the features told less than age did. Check that each unit's last row is its "
            "failure, and mark those that did not fail with 0 in a column `failed`."
        )
    if model.intervals.note:
        lines.append(f"Note: {model.intervals.note}.")
    return "\n".join(lines)


def evaluation_rows(evaluation: Evaluation) -> Rows:
    unit = evaluation.age_unit

    def span(value: float) -> str:
        return amount(value, unit)

    measures: list[tuple[str, str, Callable[[float], str]]] = [
        (f"RMSE ({unit})", "rmse", span),
        (f"RMSE, truth uncapped ({unit})", "rmse_uncapped", span),
        (f"MAE ({unit})", "mae", span),
        ("MAPE", "mape", "{:.1f}%".format),
        ("NASA score", "nasa_score", "{:.4g}".format),
        ("PHM 2012 score", "phm2012_score", "{:.3f}".format),
        ("α-λ accuracy, ±20%", "alpha_lambda", "{:.1%}".format),
        (f"prognostic horizon ({unit})", "prognostic_horizon", span),
        (f"coverage of the {evaluation.confidence:.0%} interval", "coverage", "{:.1%}".format),
        (f"interval width ({unit})", "width", span),
    ]
    rows = [["measure", evaluation.method, "age only"]]
    for label, name, shown in measures:
        values = (getattr(scores, name) for scores in (evaluation.model, evaluation.age_only))
        rows.append([label, *("-" if value is None else shown(value) for value in values)])
    return rows


def cost_rows(costs: Costs, unit: AgeUnit) -> Rows:
    size, span = (1000.0, "1,000 cycles") if unit == "cycle" else (DAY_S, "running day")
    interval = describe_span(costs.interval, unit)
    policies = {
        "when the action is due": costs.forecast,
        "at failure": costs.run_to_failure,
        f"at the best fixed interval ({interval})": costs.fixed_interval,
        "with perfect foresight": costs.perfect_foresight,
    }
    rows = [["replace", f"cost per {span}", "× perfect", "failures", "life used"]]
    for name, policy in policies.items():
        ratio = policy.cost_rate / costs.perfect_foresight.cost_rate
        figures = [f"{ratio:.2f}", str(policy.failures), f"{policy.life_used:.0%}"]
        rows.append([name, describe_number(policy.cost_rate * size), *figures])
    return rows


def cost_protocol(costs: Costs) -> str:
    return (
        f"A planned replacement costs {costs.planned_cost:,.12g}, and a failure "
        f"{costs.failure_cost:,.12g}. The fixed interval is chosen in hindsight, on these units."
    )


def evaluation_text(evaluation: Evaluation) -> str:
    parts = [protocol(evaluation), aligned(evaluation_rows(evaluation))]
    if costs := evaluation.costs:
        parts += [cost_protocol(costs), aligned(cost_rows(costs, evaluation.age_unit))]
    return "\n\n".join(parts)


def protocol(evaluation: Evaluation) -> str:
    return (
        f"Units: {evaluation.units}, each scored at {evaluation.scored}, with the truth capped at "
        f"{describe_span(evaluation.cap, evaluation.age_unit)}."
    )


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Names to the left, figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]).rstrip()
        for name, *figures in rows
    )
