"""`wearwatch status`: the status page's summary, in the terminal."""

import time
from pathlib import Path

import click
import msgspec

from wearwatch.cli.arguments import config_argument
from wearwatch.config.load import load_config
from wearwatch.core.errors import InputError
from wearwatch.status.summary import summarise
from wearwatch.status.terminal import summary_text
from wearwatch.store.reader import StoreReader


@click.command()
@config_argument
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
def status(config_path: Path, as_json: bool) -> None:
    """Show every asset, worst first: state, life left, alarms and what to do.

    It reads the stored state, whether or not the daemon is running.
    """
    state_dir = load_config(config_path).state_dir
    with StoreReader(state_dir) as reader:
        summary = summarise(reader, time.time())
    if not summary.assets:
        raise InputError(
            f"{state_dir} holds nothing yet. Start `wearwatch run {config_path}`; if the daemon "
            "runs already, set `state_dir` to the folder that it uses"
        )
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(summary)))
    else:
        click.echo(summary_text(summary))
