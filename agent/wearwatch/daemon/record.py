"""An asset's stored state, and the stamping of its messages."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from wearwatch.core.arrays import pack_array
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import format_time
from wearwatch.forecast.base import Prognosis
from wearwatch.messages.payloads import ActionPayload, AssetPayload, ConditionPayload, HealthPayload
from wearwatch.messages.topics import Outgoing, outgoing
from wearwatch.monitor.board import Events
from wearwatch.monitor.plan import SENSOR_PREFIX
from wearwatch.monitor.state import MonitorState
from wearwatch.store.records import ClosedLife
from wearwatch.timeline.arrival import Bookmark

STATE_VERSION = 3


class Applied(NamedTuple):
    """A command that was carried out."""

    key: str
    time: float


class Outage(msgspec.Struct):
    """What a failing source has changed since the last window."""

    prognosis: Prognosis  # as it stood before
    channels: list[str] = []  # whose sensor alarms it raised


class _Versioned(msgspec.Struct):
    version: int = STATE_VERSION


class Record(_Versioned):
    monitor: MonitorState = msgspec.field(default_factory=MonitorState)
    gateway: str | None = None  # the name under which it last spoke; empty once retired
    messages: int = 0
    bookmarks: dict[str, Bookmark] = {}
    applied: list[Applied] = []
    outage: Outage | None = None
    repairs_read_to: dict[str, float] = {}  # by clock, the last of `maintenance` that was applied
    is_last_repair_logged: bool = False  # else a command closed the last life
    unfinished: ClosedLife | None = None  # a life that ended after the last window so far

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self, enc_hook=pack_array)

    def is_unheard_on(self, gateway: str) -> bool:
        """Whether it or the gateway was renamed, or it has come back into the config."""
        return self.gateway not in (None, gateway)

    def announce(self) -> Events:
        """All that stands or is shelved, told again."""
        board = self.monitor.board
        events = board.announce()
        for shelf in list(board.shelves.values()):
            events += board.shelve(shelf.blank, shelf.since, shelf.until - shelf.since)
        return events

    def note_outage(self, channels: Iterable[str]) -> None:
        """Call this before their sensor alarms are raised."""
        self.outage = self.outage or Outage(self.monitor.prognosis)
        alarms = self.monitor.board.alarms
        self.outage.channels += [name for name in channels if SENSOR_PREFIX + name not in alarms]

    def stamp(
        self, events: Events, gateway: str, asset: str, time: float, occasion: object
    ) -> list[Outgoing]:
        """`occasion` sets these messages apart from those of any other run of the same asset.

        Ids follow from the data alone, so work that is redone after a crash gives the same ones.
        """
        stem = hashlib.blake2b(msgspec.msgpack.encode((gateway, asset, occasion)), digest_size=8)
        stamped_time = format_time(time)
        self.gateway = gateway
        for event in events:
            self.messages += 1
            digest = stem.copy()
            digest.update(msgspec.msgpack.encode(_gist(event)))
            event.id = f"{digest.hexdigest()}-{self.messages}"
            event.time, event.gateway, event.asset = stamped_time, gateway, asset
            event.window = self.monitor.window
            if (
                isinstance(event, HealthPayload)
                and event.window
                and time != self.monitor.ageing.time
            ):
                event.time = format_time(self.monitor.ageing.time)  # its RUL counts from then
        return [outgoing(event) for event in events]


def _gist(event: AssetPayload) -> object:
    """What another config would say differently of the same data, without any date."""
    if isinstance(event, ConditionPayload):
        return event.name, event.active, event.severity, event.limit
    if isinstance(event, ActionPayload):
        return event.name, event.active, event.rul
    return (event.state, event.rul) if isinstance(event, HealthPayload) else None


def decode_record(asset: str, stored: bytes | None) -> Record:
    if stored is None:
        return Record()
    if (version := msgspec.msgpack.decode(stored, type=_Versioned).version) > STATE_VERSION:
        raise InputError(
            f"the stored state of {asset} has version {version}, and this wearwatch reads "
            f"{STATE_VERSION}. Upgrade wearwatch, or choose another `state_dir`"
        )
    # Earlier versions differ only within their stages, which the history then teaches anew.
    record = msgspec.msgpack.decode(stored, type=Record)
    record.version = STATE_VERSION
    return record
