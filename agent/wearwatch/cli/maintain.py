"""`wearwatch ack`, `shelve`, `relearn` and `maintained`: commands at the gateway's own prompt."""

import contextlib
import copy
import json
import logging
import os
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from wearwatch.cli.arguments import config_argument
from wearwatch.config.formerly import pending_renaming
from wearwatch.config.load import Config
from wearwatch.config.tolerant import load_tolerantly
from wearwatch.core.errors import InputError, require_name
from wearwatch.daemon.archive import Archive
from wearwatch.daemon.asset import Asset
from wearwatch.daemon.commands import Request, leave_command
from wearwatch.messages.commands import parse_command
from wearwatch.messages.payloads import ReplyPayload
from wearwatch.store.database import StateInUse, Store
from wearwatch.store.reader import StoreReader

ANSWER_WAIT_S = 15.0
EVENTS_SEARCHED = 200

CallbackT = TypeVar("CallbackT", bound=Callable[..., Any])


def _common(callback: CallbackT) -> CallbackT:
    callback = click.option(
        "--note", help="A remark for the event log, of up to 1,000 characters."
    )(callback)
    callback = click.option("--by", help="Who gives the command, in up to 200 characters.")(
        callback
    )
    return config_argument(click.argument("asset")(callback))


@click.command()
@_common
@click.option("--alarm", help="Only this alarm.")
@click.option("--action", help="Only this action.")
def ack(config_path: Path, asset: str, **fields: str | None) -> None:
    """Acknowledge the alarms and actions that stand on ASSET."""
    _send(config_path, asset, "ack", fields)


@click.command()
@_common
@click.option("--alarm", required=True, help="The alarm to silence.")
@click.option("--duration", required=True, help="How long, such as 8h; 0 ends the shelf.")
def shelve(config_path: Path, asset: str, **fields: str | None) -> None:
    """Silence one alarm of ASSET for a while."""
    _send(config_path, asset, "shelve", fields)


@click.command()
@_common
@click.option(
    "--outcome",
    type=click.Choice(["failed", "replaced"]),
    required=True,
    help="Whether the part failed, or was replaced while it still worked.",
)
@click.option(
    "--life", type=click.IntRange(min=1), help="Correct this closed life's outcome, and close none."
)
@click.option("--at", metavar="TIME", help="When it was done, such as 2026-03-06T14:00+01:00.")
def maintained(config_path: Path, asset: str, **fields: str | int | None) -> None:
    """Close ASSET's life, clear its alarms and actions, and start a new baseline."""
    _send(config_path, asset, "maintained", fields)


@click.command()
@_common
def relearn(config_path: Path, asset: str, **fields: str | None) -> None:
    """Take the way ASSET runs now as usual. Its life, age and history are kept."""
    _send(config_path, asset, "relearn", fields)


def _send(config_path: Path, asset: str, name: str, fields: Mapping[str, object]) -> None:
    logging.getLogger("wearwatch").setLevel(logging.WARNING)
    config = load_tolerantly(config_path)
    require_name("asset", asset, config.asset_names)
    if asset not in config.assets:
        raise InputError(config.faults[asset].problem)
    command_id = uuid.uuid4().hex
    command = {"command": name, "id": command_id, **fields}
    payload = json.dumps(command, ensure_ascii=False).encode(errors="replace")
    parse_command(payload)
    if not config.state_dir.is_dir():
        raise InputError(
            f"{config.state_dir} does not exist. Start the daemon with `wearwatch run`; if it runs "
            "already, set `state_dir` to the folder that it uses"
        )
    _become_owner_of(config.state_dir)
    # Until the daemon has carried out `formerly`, it knows the asset by its old name.
    known = copy.copy(config.assets[asset])
    asset = known.name = pending_renaming(config).stored_name(asset)
    try:
        with contextlib.closing(Store(config.state_dir, config.storage)) as store:
            watched = Asset(config.gateway, known, store.load(asset), Archive(config.state_dir))
            # An asset that has come back into the config must first announce what stands.
            announced = filter(None, [watched.check_timeouts({}, time.time())])
            store.commit([*announced, watched.obey(payload, time.time())])
        click.echo("The daemon is not running. It tells the broker when it starts.", err=True)
    except StateInUse:
        leave_command(config.state_dir, Request(asset, payload))
    reply = _await_reply(config, asset, command_id)
    if not reply.accepted:
        raise InputError(reply.message)
    click.echo(reply.message)


def _become_owner_of(state_dir: Path) -> None:
    """Files that root made there would lock the daemon's own user out."""
    owner = state_dir.stat()
    if os.geteuid() == 0 and owner.st_uid != 0:
        os.setgroups([])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)


def _await_reply(config: Config, asset: str, command_id: str) -> ReplyPayload:
    deadline = time.monotonic() + ANSWER_WAIT_S
    while time.monotonic() < deadline:
        with StoreReader(config.state_dir) as reader:
            for event in reader.events(asset, EVENTS_SEARCHED):
                if isinstance(event, ReplyPayload) and event.command_id == command_id:
                    return event
        time.sleep(0.1)
    raise InputError(
        "the daemon has not answered. Read its log; if the asset is new in the config, reload it"
    )
