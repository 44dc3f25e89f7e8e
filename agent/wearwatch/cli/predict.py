"""`wearwatch predict`"""

import csv
import logging
import sys
from pathlib import Path

import click

from wearwatch.cli.data_options import confidence_option, data_options, model_argument
from wearwatch.core.quantities import describe_span
from wearwatch.core.spreadsheet import csv_text
from wearwatch.models.file import read_model
from wearwatch.status.wording import shares
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.evaluate.prediction import follow_fleet

log = logging.getLogger(__name__)


@click.command()
@model_argument
@confidence_option
@click.option("--why", is_flag=True, help="Add a column of the features that carry the indicator.")
@data_options
def predict(
    model_path: Path, data: tuple[Path, ...], reading: Reading, confidence: float, why: bool
) -> None:
    """Print each unit's remaining life at its last row, as CSV: unit,rul,low,high.

    MODEL is a file, or the name of a shipped model. Lives are in seconds or cycles, as the data is.
    """
    model = read_model(model_path)
    fleet = read_fleet(data, reading, keep_copies=True)
    units = follow_fleet(model_path, fleet, confidence, reading.jobs)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["unit", "rul", "low", "high", *["indicator_shares"] * why])
    for unit in units:
        name, rul = unit.life.name, unit.last.rul
        figures = [f"{x:.12g}" for x in (rul.estimate, rul.low, rul.high)] if rul else [""] * 3
        named = shares(unit.last.indicator_shares)
        writer.writerow([csv_text(name), *figures, *[csv_text(named)] * why])
        if named and not why:  # scripts count on the four columns
            log.info("unit %s: the indicator's rise comes from %s", name, named)
        if unit.doubt:
            log.warning("unit %s: %s", name, unit.doubt)
    if any(unit.last.rul and unit.last.rul.high >= model.cap for unit in units):
        log.info(
            "%s is the model's cap: read it as 'at least'", describe_span(model.cap, model.age_unit)
        )
    if model.intervals.note:
        log.warning("%s", model.intervals.note)
