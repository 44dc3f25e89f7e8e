"""`wearwatch evaluate`"""

import logging
from pathlib import Path

import click
import msgspec

from wearwatch.cli.data_options import (
    confidence_option,
    data_options,
    model_argument,
    output_option,
)
from wearwatch.models.file import read_model
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.data.tables import read_truths
from wearwatch.training.evaluate import evaluation
from wearwatch.training.evaluate.prediction import follow_fleet
from wearwatch.training.evaluate.report import report
from wearwatch.training.evaluate.tabulate import aligned, evaluation_rows, protocol

log = logging.getLogger(__name__)


@click.command()
@model_argument
@click.option(
    "--truth",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="For units cut before failure: each one's true RUL at its last row.",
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
    as_json: bool,
    report_path: Path | None,
    confidence: float,
) -> None:
    """Score a model on units that it has not seen, beside an age-only baseline.

    Each unit is taken to fail at its last row, unless --truth says how long it had left.
    """
    model = read_model(model_path)
    fleet = read_fleet(data, reading, keep_copies=truth is not None)
    if fleet.sha256 == model.provenance.data_sha256:
        log.warning("the model was trained on this data, so these figures flatter it")
    left_at_end = read_truths(truth, [life.name for life in fleet.lives]) if truth else None
    followed = follow_fleet(model_path, fleet, confidence, reading.jobs)
    cases = evaluation.cases_of(followed, left_at_end)
    result = evaluation.evaluate(model, cases, confidence, cut=truth is not None)
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(result)))
    else:
        click.echo(f"{protocol(result)}\n\n{aligned(evaluation_rows(result))}")
    if report_path:
        report_path.write_text(report(model, result, cases), encoding="utf-8")
