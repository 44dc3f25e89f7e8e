"""`wearwatch schema`: the machine-readable descriptions of the config and the messages."""

import json
from pathlib import Path

import click

from wearwatch.config.schema import config_schema
from wearwatch.core.errors import InputError, suggest
from wearwatch.integrations.asyncapi import asyncapi_document
from wearwatch.integrations.schemas import message_schemas, output_schema
from wearwatch.status.summary import Summary


@click.command()
@click.argument("name", required=False)
@click.option(
    "--write",
    "folder",
    metavar="FOLDER",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write FOLDER/NAME.json instead of printing; with no NAME, write them all.",
)
def schema(name: str | None, folder: Path | None) -> None:
    """Print a JSON Schema, or the AsyncAPI document. With no NAME, list the names."""
    documents = {
        "config": config_schema(),
        **message_schemas(),
        "summary": output_schema(Summary),
        "asyncapi": asyncapi_document(),
    }
    if name is not None and name not in documents:
        raise InputError(f"there is no schema '{name}'. {suggest(name, documents)}")
    for chosen in [name] if name else documents:
        text = json.dumps(documents[chosen], indent=2)
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{chosen}.json").write_text(text + "\n")
        else:
            click.echo(text if name else chosen)
