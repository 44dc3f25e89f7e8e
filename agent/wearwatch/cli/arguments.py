"""Arguments that several subcommands share."""

from pathlib import Path

import click

config_argument = click.argument("config_path", metavar="CONFIG", type=click.Path(path_type=Path))
