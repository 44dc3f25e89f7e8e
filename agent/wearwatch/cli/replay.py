"""`wearwatch replay`: what the daemon would publish, as JSON lines."""

import logging
import sys
from pathlib import Path

import click
import msgspec

from wearwatch.cli.arguments import config_argument
from wearwatch.config.load import load_config
from wearwatch.trials import replay as recordings


@click.command()
@config_argument
def replay(config_path: Path) -> None:
    """Print every message of CONFIG's recordings, with no broker and no stored state."""
    logging.getLogger("wearwatch").setLevel(logging.WARNING)
    config = load_config(config_path, check_sources=True)
    for _, change in recordings.replay(config):
        for message in change.messages:
            line = {"topic": message.topic, "payload": msgspec.Raw(message.payload)}
            sys.stdout.buffer.write(msgspec.json.encode(line) + b"\n")
    sys.stdout.buffer.flush()
