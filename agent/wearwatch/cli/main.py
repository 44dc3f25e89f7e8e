"""The entry point. A subcommand is imported only when it runs, to keep the daemon light."""

import logging
import os
import pkgutil
import sys

import click

from wearwatch import __version__
from wearwatch.core.errors import InputError, SourceError

BAD_INPUT = 2
REUSED_HEAP_BYTES = 2_000_000
COMMANDS = {
    "demo": "demo:demo",
    "init": "init:init",
    "check": "check:check",
    "run": "run:run",
    "replay": "replay:replay",
    "status": "status:status",
    "report": "report:report",
    "fleet": "fleet:fleet",
    "ack": "maintain:ack",
    "shelve": "maintain:shelve",
    "maintained": "maintain:maintained",
    "relearn": "maintain:relearn",
    "export": "export:export",
    "recover": "recover:recover",
    "analyze": "analyze:analyze",
    "train": "train:train",
    "predict": "predict:predict",
    "evaluate": "evaluate:evaluate",
    "convert": "convert:convert",
    "schema": "schema:schema",
    "bench": "bench:bench",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = pkgutil.resolve_name(f"wearwatch.cli.{COMMANDS[cmd_name]}")
        return command


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
@click.version_option(__version__, prog_name="wearwatch")
def wearwatch() -> None:
    """Watch machines wear: alarms, remaining useful life and maintenance actions over MQTT."""


def main() -> None:
    # Before NumPy loads: a gateway's cores are shared, and the matrices are small.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Once it has freed a block this large, glibc keeps NumPy's temporaries on its heap, instead of
    # mapping and zeroing fresh pages for each: a fifth of the work on a window.
    bytes(REUSED_HEAP_BYTES)
    logging.basicConfig(format="%(levelname)s %(message)s", level=logging.WARNING)
    logging.getLogger("wearwatch").setLevel(logging.INFO)
    try:
        wearwatch(prog_name="wearwatch")
    except (InputError, SourceError) as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(BAD_INPUT)
    except OSError as error:
        place = "" if error.filename is None else f"{error.filename}: "
        click.echo(
            f"error: {place}{error.strerror or error}. Check the path and the disk", err=True
        )
        sys.exit(BAD_INPUT)
