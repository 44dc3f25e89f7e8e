"""Readings or waveforms that another device publishes: each message on a topic is a window."""

import threading
import time
from collections import deque
from collections.abc import Mapping
from threading import Event
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, field

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, SourceError
from wearwatch.core.settings import ByteSize, Count, Duration, Frequency
from wearwatch.core.window import MAX_WINDOW_SAMPLES, Cursor, Signal, Skipped, Window
from wearwatch.mqtt.connection import Connection
from wearwatch.mqtt.settings import BrokerSettings
from wearwatch.sources.base import Source, SourceSettings, Windows
from wearwatch.sources.devices.access import STOP_CHECK_S
from wearwatch.sources.devices.mqtt.payload import (
    SampleType,
    parse_binary,
    parse_text,
    pick,
    signal_of,
)
from wearwatch.sources.devices.readings import read_each

MOST_WAITING, MOST_WAITING_BYTES = 1000, 8_000_000
FIRST_CONNECTION_S = 3.0
DROPS_REPORTED_EVERY_S = 10.0


class MqttChannel(Channel, frozen=True, kw_only=True):
    key: str | None = None  # in JSON, such as ENERGY.Power or axes.0; by default the channel's name
    column: Count = 1  # in a binary message, which of the interleaved signals


class MqttSourceSettings(SourceSettings, frozen=True, kw_only=True):
    channels: Mapping[str, MqttChannel]
    topic: Annotated[str, Meta(min_length=1)]  # one device's topic
    broker: BrokerSettings | None = None  # by default the gateway's own
    sample_rate_hz: Frequency | None = field(default=None, name="sample_rate")  # for waveforms
    binary: SampleType | None = None  # for messages of raw samples, not text
    byte_order: Literal["little", "big"] = "little"  # of binary samples
    columns: Count = 1  # how many signals a binary message interleaves
    interval_s: Duration | None = field(default=None, name="interval")  # how often one is expected
    # A flood is slowed to this, so that it cannot starve other assets or wear out the disk.
    min_interval_s: Duration = field(default=0.02, name="min_interval")
    max_size_bytes: ByteSize = field(default=1_000_000, name="max_size")  # of one message

    def __post_init__(self) -> None:
        if "+" in self.topic or "#" in self.topic or len(self.topic.encode()) > 0xFFFF:
            raise SettingError(
                "write one topic, with no + or #. Give each other topic a source of its own",
                "topic",
            )
        if not 1 <= self.max_size_bytes <= MAX_WINDOW_SAMPLES:
            raise SettingError(f"choose a size up to {MAX_WINDOW_SAMPLES / 1e6:g}MB", "max_size")
        if self.binary and not self.sample_rate_hz:
            raise SettingError("binary messages are waveforms. Give `sample_rate` too", "binary")
        for name, channel in self.channels.items():
            if self.binary and channel.key:
                raise SettingError("binary messages have no keys. Use `column`", "channels", name)
            if channel.column > (self.columns if self.binary else 1):
                raise SettingError(
                    "there is no such column. Set `binary` and `columns`, or for JSON use `key`",
                    "channels",
                    name,
                    "column",
                )


class Inbox:
    """The messages that wait their turn, in bounded memory: when it is full, the oldest go."""

    def __init__(self) -> None:
        self.dropped = 0
        self._payloads: deque[bytes] = deque()
        self._bytes = 0
        self._changed = threading.Condition()

    def put(self, _topic: str, payload: bytes, retained: bool) -> None:
        if retained:  # the broker's stored copy, of unknown age
            return
        with self._changed:
            while self._payloads and (
                len(self._payloads) >= MOST_WAITING
                or self._bytes + len(payload) > MOST_WAITING_BYTES
            ):
                self._bytes -= len(self._payloads.popleft())
                self.dropped += 1
            self._payloads.append(payload)
            self._bytes += len(payload)
            self._changed.notify()

    def take(self, wait_s: float) -> bytes | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._payloads, wait_s):
                return None
            self._bytes -= len(self._payloads[0])
            return self._payloads.popleft()


class MqttSource(Source[MqttSourceSettings]):
    settings_type = MqttSourceSettings

    @property
    def period_s(self) -> float | None:
        return self.settings.interval_s

    def sample_rate_hz(self, channel: str) -> float | None:
        return self.settings.sample_rate_hz

    def windows(self, cursor: Cursor | None, stop: Event) -> Windows:
        settings, inbox = self.settings, Inbox()
        connection = Connection(
            settings.broker or BrokerSettings(),
            [settings.topic],
            inbox.put,
            most_inbound_bytes=settings.max_size_bytes,
        )
        connection.start()
        try:
            yield from self._listen(connection, inbox, stop)
        finally:
            connection.stop(timeout_s=0.5)

    def _listen(self, connection: Connection, inbox: Inbox, stop: Event) -> Windows:
        give_up_at = time.monotonic() + FIRST_CONNECTION_S
        reported, report_at = 0, 0.0
        while not stop.is_set():
            if (payload := inbox.take(STOP_CHECK_S)) is not None:
                yield self.window_of(payload)
                stop.wait(self.settings.min_interval_s)
            now = time.monotonic()
            if (problem := connection.problem) is None:
                if connection.connected:  # a broker's restart is no fault until the data is stale
                    give_up_at = now + self.patience_s()
            elif connection.connected or now > give_up_at:  # connected, the topic was refused
                raise SourceError(problem)
            if (dropped := inbox.dropped - reported) and now > report_at:
                reported, report_at = reported + dropped, now + DROPS_REPORTED_EVERY_S
                yield Skipped(
                    f"{dropped} messages on {self.settings.topic} came too fast, and were dropped. "
                    "Slow the sender down, or lower `min_interval`"
                )

    def window_of(self, payload: bytes) -> Window | Skipped:
        settings = self.settings
        try:
            if len(payload) > settings.max_size_bytes:
                raise ValueError(
                    f"it is larger than {settings.max_size_bytes:,} bytes. Raise `max_size`"
                )
            if settings.binary:
                return self._binary_window(payload, np.dtype(settings.binary))
            return self._text_window(parse_text(payload))
        except ValueError as cause:
            return Skipped(f"a message on {settings.topic} was passed over: {cause}")

    def _binary_window(self, payload: bytes, sample_type: np.dtype[Any]) -> Window:
        settings = self.settings
        rows = parse_binary(
            payload, sample_type.newbyteorder(settings.byte_order), settings.columns
        )
        return Window(
            {
                name: Signal(rows[:, channel.column - 1].copy(), settings.sample_rate_hz)
                for name, channel in settings.channels.items()
            }
        )

    def _text_window(self, document: Any) -> Window:
        channels = self.settings.channels
        is_the_value = len(channels) == 1 and not isinstance(document, dict)
        keys = {
            name: channel.key or (None if is_the_value else name)
            for name, channel in channels.items()
        }

        def read(key: str | None) -> Signal:
            return signal_of(pick(document, key) if key else document, self.settings.sample_rate_hz)

        return read_each(keys, read)
