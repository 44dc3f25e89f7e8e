"""`wearwatch train`"""

from pathlib import Path
from typing import get_args

import click

from wearwatch.cli.data_options import cap_in, cap_option, data_options, output_option
from wearwatch.core.quantities import parse_number
from wearwatch.core.settings import Span
from wearwatch.forecast.settings import Smoothing
from wearwatch.models.file import write_model
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.evaluate.tabulate import summary
from wearwatch.training.fit.recipe import METHODS, Recipe, method_named
from wearwatch.training.fit.train import train_model


def _warning(text: str) -> tuple[str, float]:
    feature, _, level = text.rpartition("=")
    if not feature:
        raise ValueError(f"'{text}' is not a warning. Write one such as vertical.peak5=20")
    return feature, parse_number(level)


@click.command()
@output_option("-o", "--output", required=True, metavar="MODEL", help="The model file to write.")
@click.option(
    "--method",
    "methods",
    type=method_named,
    multiple=True,
    metavar="NAME",
    help=f"One of {', '.join(METHODS)}. Repeat it to choose among several.  [default: all]",
)
@click.option(
    "--feature",
    "features",
    multiple=True,
    metavar="NAME",
    help="A feature of the indicator. Repeat for more.  [default: those that rank well]",
)
@click.option(
    "--setting",
    "settings",
    multiple=True,
    metavar="NAME",
    help="A column that tells the operating regime, such as load.  [default: setting_*]",
)
@cap_option
@click.option(
    "--smoothing",
    type=click.Choice(get_args(Smoothing)),
    help="Smooth the indicator by a trailing mean or by wavelets.  [default: a mean over age]",
)
@click.option("--temperature", metavar="NAME", help="A second input for svr_curve.")
@click.option(
    "--warning",
    "warnings",
    type=_warning,
    multiple=True,
    metavar="NAME=LEVEL",
    help="For two_warnings: give the first, then the second.  [default: on the indicator]",
)
@data_options
def train(
    data: tuple[Path, ...],
    reading: Reading,
    output: Path,
    methods: tuple[str, ...],
    features: tuple[str, ...],
    settings: tuple[str, ...],
    cap: Span | None,
    smoothing: Smoothing | None,
    temperature: str | None,
    warnings: tuple[tuple[str, float], ...],
) -> None:
    """Train a remaining-life model on failure histories.

    DATA are tables with a unit and a time or cycle column, C-MAPSS files, or folders of raw
    windows, one per life. Methods are compared and combined by cross-validation over whole units.
    """
    if len(warnings) not in (0, 2):
        raise click.UsageError("give --warning twice: the first warning, then the second")
    if output.exists() and any(map(output.samefile, data)):
        raise click.UsageError(f"{output} is the data. Give the model another name")
    fleet = read_fleet(data, reading)
    recipe = Recipe.chosen(
        fleet,
        methods=methods,
        features=features,
        settings=settings,
        cap=cap_in(cap, fleet.age_unit),
        smoothing=smoothing,
        temperature=temperature,
        warnings=warnings,
    )
    model = train_model(fleet, recipe, reading.jobs)
    write_model(model, output)
    click.echo(summary(model, output), err=True)
