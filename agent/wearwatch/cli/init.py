"""`wearwatch init`: a working, commented config to start from."""

from importlib.resources import files
from pathlib import Path

import click

from wearwatch.core.errors import InputError

DEFAULT_NAME = "wearwatch.yaml"


@click.command()
@click.argument("path", type=click.Path(path_type=Path), default=DEFAULT_NAME)
def init(path: Path) -> None:
    """Write a starter config to PATH (by default wearwatch.yaml). It never overwrites."""
    if path.is_dir():
        path /= DEFAULT_NAME
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(files("wearwatch.config").joinpath("starter.yaml").read_bytes())
    except FileExistsError:
        raise InputError(f"{path} exists. Name another file, or move that one away") from None
    click.echo(f"Wrote {path}. Edit it, then try: wearwatch check {path}")
