"""`wearwatch replay`: what the daemon would publish, as JSON lines or in short."""

import gc
import logging
import sys
from pathlib import Path

import click
import msgspec

from wearwatch.cli.arguments import config_argument
from wearwatch.config.load import load_config
from wearwatch.trials import replay as recordings
from wearwatch.trials.summary import summarise


@click.command()
@config_argument
@click.option(
    "--summary",
    is_flag=True,
    help="Say each raise, the time in alarm and notice, and which channels look like conditions.",
)
def replay(config_path: Path, summary: bool) -> None:
    """Print every message of CONFIG's recordings, with no broker and no stored state."""
    logging.getLogger("wearwatch").setLevel(logging.WARNING)
    config = load_config(config_path, check_sources=True)
    if summary:
        for each in summarise(recordings.replay(config)):
            click.echo("\n".join(each.lines()))
        return
    gc.freeze()
    for _, change in recordings.replay(config):
        for message in change.messages:
            line = {"topic": message.topic, "payload": msgspec.Raw(message.payload)}
            sys.stdout.buffer.write(msgspec.json.encode(line) + b"\n")
    sys.stdout.buffer.flush()
