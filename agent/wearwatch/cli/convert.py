"""`wearwatch convert`"""

import logging
from pathlib import Path

import click

from wearwatch.cli.data_options import cap_in, cap_option, data_options, output_option
from wearwatch.core.settings import Span
from wearwatch.models.file import write_model
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.evaluate.tabulate import summary
from wearwatch.training.fit.convert import convert_pipeline, load_pipeline

log = logging.getLogger(__name__)


@click.command()
@click.argument("pipeline", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@output_option("-o", "--output", required=True, metavar="MODEL", help="The model file to write.")
@click.option(
    "--feature",
    "features",
    multiple=True,
    metavar="NAME",
    help="The pipeline's inputs in order, unless it knows their names. `age` is the unit's age.",
)
@cap_option
@data_options
def convert(
    pipeline: Path,
    data: tuple[Path, ...],
    reading: Reading,
    output: Path,
    features: tuple[str, ...],
    cap: Span | None,
) -> None:
    """Convert your own joblib pipeline (scaler, PCA, SVR) that predicts RUL to a model file.

    Loading PIPELINE runs the code in it: convert only files that you trust. DATA are failure
    histories that it was not fitted to, and calibrate its intervals.
    """
    if output.exists() and any(map(output.samefile, (pipeline, *data))):
        raise click.UsageError(f"{output} is an input. Give the model another name")
    fleet = read_fleet(data, reading)
    log.warning("loading a pickle runs the code in it: convert only files that you trust")
    loaded = load_pipeline(pipeline)
    model = convert_pipeline(loaded, list(features), fleet, cap_in(cap, fleet.age_unit))
    write_model(model, output)
    click.echo(summary(model, output), err=True)
