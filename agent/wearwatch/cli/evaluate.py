"""`wearwatch evaluate`"""

from pathlib import Path

import click
import msgspec

from wearwatch.cli.data_options import (
    confidence_option,
    data_options,
    model_argument,
    output_option,
)
from wearwatch.core.quantities import parse_number
from wearwatch.models.file import read_model
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.data.tables import read_truths
from wearwatch.training.evaluate.costs import check_costs
from wearwatch.training.evaluate.evaluation import evaluate_fleet
from wearwatch.training.evaluate.report import report
from wearwatch.training.evaluate.tabulate import evaluation_text


@click.command()
@model_argument
@click.option(
    "--truth",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="For units cut before failure: each one's true RUL at its last row.",
)
@click.option(
    "--planned-cost",
    type=parse_number,
    metavar="COST",
    help="Of a replacement in time.  [default: 1]",
)
@click.option(
    "--failure-cost", type=parse_number, metavar="COST", help="Of a failure.  [default: 10]"
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
@output_option("--report", "report_path", metavar="FILE", help="Write an HTML report with plots.")
@confidence_option
@data_options
def evaluate(
    model_path: Path,
    data: tuple[Path, ...],
    reading: Reading,
    truth: Path | None,
    planned_cost: float | None,
    failure_cost: float | None,
    as_json: bool,
    report_path: Path | None,
    confidence: float,
) -> None:
    """Score a model on units that it has not seen, beside an age-only baseline.

    Each unit is taken to fail at its last row, unless --truth says how long it had left. Whole
    lives also give the cost of replacing by the forecast, beside other ways to choose the time.
    """
    costs = check_costs(planned_cost, failure_cost, cut=truth is not None)
    model = read_model(model_path)
    fleet = read_fleet(data, reading, keep_copies=truth is not None)
    left_at_end = read_truths(truth, [life.name for life in fleet.lives]) if truth else None
    result, cases = evaluate_fleet(model_path, fleet, left_at_end, confidence, costs, reading.jobs)
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(result)))
    else:
        click.echo(evaluation_text(result))
    if report_path:
        report_path.write_text(report(model, result, cases), encoding="utf-8")
