"""One connection to a broker, from CONNECT to its end, driven by a single thread.

Each has a new paho client. A reused one would resend its own queue all at once after a
reconnect, behind newer messages and beside the outbox's copies.
"""

import math
import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from wearwatch.messages.topics import Outgoing
from wearwatch.mqtt import failures
from wearwatch.mqtt.credentials import read_password, tls_context
from wearwatch.mqtt.failures import BrokerError, HungUp, Ignored
from wearwatch.mqtt.settings import BrokerSettings, MqttSettings

CONNECT_TIMEOUT_S = 10.0
MOST_IN_FLIGHT = 20
LARGEST_PACKET_BYTES = 268_435_455
PUBLISH_HEADER_BYTES = 10  # at most, beside the topic and the payload
READ_AHEAD_BYTES, READ_BYTES = 1024, 131_072
NEVER_SUBSCRIBED = "wearwatch/-"

OnMessage = Callable[[str, bytes, bool], None]  # topic, payload, retained
NextWill = Callable[[], Outgoing | None]


class Delivery(NamedTuple):
    """The most that a message may ask of the broker."""

    retain: bool = True
    qos: int = 1

    @classmethod
    def allowed_by(cls, settings: BrokerSettings) -> "Delivery":
        return cls(settings.retain, settings.qos) if isinstance(settings, MqttSettings) else cls()

    @property
    def shortfall(self) -> str:
        """What is lacking and what that costs, or "" for nothing."""
        costs = [
            "no retained messages, so a new subscriber learns of a standing alarm only from the "
            "next `health`" * (not self.retain),
            "no QoS 1, so a message can be lost between the broker and a subscriber"
            * (not self.qos),
        ]
        return "; and ".join(filter(None, costs))


class _Client(paho.Client):
    """Keeps the socket's error, which paho only logs, and bounds the memory of one packet."""

    error: OSError | None = None
    most_inbound_bytes = 0
    read_ahead = b""  # paho reads each answer in three parts, and one call can fetch dozens

    def _sock_recv(self, bufsize: int) -> bytes:
        del self._in_packet["packet"][self.most_inbound_bytes + READ_BYTES :]
        try:
            wanted_bytes = min(max(bufsize, READ_AHEAD_BYTES), READ_BYTES)
            data = self.read_ahead or super()._sock_recv(wanted_bytes)
        except OSError as error:
            if not isinstance(error, BlockingIOError):
                self.error = error
            raise
        self.read_ahead = data[bufsize:]
        return data[:bufsize]


class Session:
    """Its methods raise BrokerError once the connection is over."""

    def __init__(
        self,
        settings: BrokerSettings,
        client_id: str,
        version: MQTTProtocolVersion,
        delivery: Delivery,
    ) -> None:
        self.delivery = delivery
        self.version = "5" if version == paho.MQTTv5 else "3.1.1"
        self.most_in_flight = MOST_IN_FLIGHT
        self.answers: deque[tuple[int, ReasonCode]] = deque()  # to publishes, by packet id
        self.refused_subscription: str | None = None
        self._settings = settings
        self._most_packet_bytes = LARGEST_PACKET_BYTES
        self._accepted = self._corked = False
        self._ended: BrokerError | None = None
        self._subscribing: dict[int | None, str] = {}
        self._unconfirmed: list[int] = []
        self._confirming: dict[int | None, list[int]] = {}  # by the id of the request after them
        self._client = _Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=version, reconnect_on_failure=False
        )
        self._client.max_inflight_messages = 0  # the sender counts them
        self._client.on_connect = self._on_connect
        self._client.on_disconnect = self._on_disconnect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_unsubscribe = self._on_unsubscribe
        self._client.on_publish = self._on_publish

    def connect(self, will: NextWill | None, answer_timeout_s: float) -> None:
        settings, client = self._settings, self._client
        if settings.username:
            client.username_pw_set(settings.username, read_password(settings))  # type: ignore[arg-type]
        if settings.tls:
            client.tls_set_context(tls_context(settings.tls))
        if will:  # paho calls this between the TLS handshake and CONNECT
            client.on_socket_open = lambda *_: self._set_will(will())
        client.connect_timeout = min(CONNECT_TIMEOUT_S, settings.keepalive)
        try:
            client.connect(settings.host, settings.tcp_port, math.ceil(settings.keepalive))
            deadline = time.monotonic() + min(answer_timeout_s, settings.keepalive)
            while not self._accepted:
                if time.monotonic() > deadline:
                    raise Ignored(failures.NO_ANSWER)
                self.poll(0.5)
        except OSError as error:
            raise failures.explain_socket_error(error) from None
        except UnicodeError:
            raise BrokerError("that is not a host name. Check `host`") from None

    def subscribe(self, topics: list[str], on_message: OnMessage, most_bytes: int) -> None:
        """A payload above `most_bytes` may be cut short, though never to that length or less."""
        self._client.most_inbound_bytes = most_bytes
        self._client.on_message = lambda _client, _data, message: on_message(
            message.topic, bytes(message.payload), bool(message.retain)
        )
        self.add_subscriptions(topics, qos=1)

    def add_subscriptions(self, topics: Sequence[str], qos: int) -> None:
        """For the `on_message` of `subscribe`. The broker sends their retained messages anew."""
        for topic in topics:
            self._subscribing[self._client.subscribe(topic, min(qos, self.delivery.qos))[1]] = topic

    def unsubscribe(self, topics: Sequence[str]) -> None:
        self._client.unsubscribe(list(topics))

    @property
    def subscribing(self) -> bool:
        """Whether the broker has yet to answer a subscription."""
        return bool(self._subscribing)

    @property
    def congested(self) -> bool:
        """Whether the socket has yet to take something that was published."""
        return self._client.want_write()

    def fits(self, message: Outgoing) -> bool:
        size = PUBLISH_HEADER_BYTES + len(message.topic.encode()) + len(message.payload)
        return size <= self._most_packet_bytes

    def publish(self, message: Outgoing, qos: int = 1) -> int:
        """The packet id under which `answers` will show the broker's answer.

        With a `qos` of 0, the answer may say only that the message was written to the socket.
        """
        qos, retain = min(qos, self.delivery.qos), message.retain and self.delivery.retain
        self._cork(True)
        packet_id = self._client.publish(message.topic, message.payload, qos, retain).mid
        if not self.delivery.qos:
            self._unconfirmed.append(packet_id)
        return packet_id

    def poll(self, timeout_s: float, waker: socket.socket | None = None) -> None:
        """Wait until the broker or the waker has something, and deal with the traffic."""
        client = self._client
        if self._unconfirmed:
            # Nothing answers QoS 0. A broker reads in order, so its answer to a harmless request
            # shows that it has what came before, and only then may the outbox let go of that.
            self._confirming[client.unsubscribe(NEVER_SUBSCRIBED)[1]] = self._unconfirmed
            self._unconfirmed = []
        self._cork(False)
        if (connection := client.socket()) is not None:
            if client.read_ahead or (
                isinstance(connection, ssl.SSLSocket) and connection.pending()
            ):
                timeout_s = 0.0
            waiting = select.poll()
            waiting.register(connection, select.POLLIN | (select.POLLOUT * client.want_write()))
            if waker:
                waiting.register(waker, select.POLLIN)
            waiting.poll(max(timeout_s, 0.0) * 1000)
            try:
                client.loop_read()
            except UnicodeDecodeError as error:  # the one bad packet that paho lets through
                raise HungUp(f"its answer is not valid MQTT {self.version}") from error
            if client.want_write():
                client.loop_write()
            client.loop_misc()
        if self._ended or client.socket() is None:
            raise self._ended or HungUp("it closed the connection")

    def close(self, *, orderly: bool) -> None:
        """Unless it is orderly, the broker publishes the will."""
        self._cork(False)
        if orderly:
            self._client.disconnect()
        if (connection := self._client.socket()) is not None:
            with suppress(OSError):
                connection.close()

    def disconnect_with_will(self) -> None:
        """MQTT 3.1.1 cannot ask for the will, so there the caller publishes it first."""
        reason = ReasonCode(PacketTypes.DISCONNECT, "Disconnect with will message")
        self._client.disconnect(reason if self.version == "5" else None)

    def _cork(self, corked: bool) -> None:
        """What is published between two polls leaves in as few packets as it fills."""
        connection = self._client.socket()
        if corked != self._corked and isinstance(connection, socket.socket):
            self._corked = corked
            with suppress(OSError, AttributeError):  # only Linux has it
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, corked)

    def _set_will(self, will: Outgoing | None) -> None:
        if will:
            retain, qos = self.delivery
            self._client.will_set(will.topic, will.payload, qos, will.retain and retain)

    def _on_connect(
        self, client: paho.Client, _data: Any, _flags: Any, reason: ReasonCode, limits: Any
    ) -> None:
        if reason.is_failure:
            self._ended = failures.explain_refusal(reason)
            return
        self._accepted = True
        self.most_in_flight = min(MOST_IN_FLIGHT, getattr(limits, "ReceiveMaximum", MOST_IN_FLIGHT))
        self._most_packet_bytes = getattr(limits, "MaximumPacketSize", LARGEST_PACKET_BYTES)
        self.delivery = Delivery(
            self.delivery.retain and bool(getattr(limits, "RetainAvailable", True)),
            min(self.delivery.qos, getattr(limits, "MaximumQoS", 1)),
        )
        if isinstance(connection := client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _on_disconnect(
        self,
        _client: paho.Client,
        _data: Any,
        flags: paho.DisconnectFlags,
        reason: ReasonCode,
        _properties: Properties | None,
    ) -> None:
        if self._ended:
            return
        if flags.is_disconnect_packet_from_server:
            self._ended = failures.explain_disconnect(reason)
        elif reason == "Keep alive timeout":
            self._ended = Ignored(failures.NO_ANSWER)
        elif self._client.error:
            self._ended = failures.explain_socket_error(self._client.error)

    def _on_publish(
        self, _client: paho.Client, _data: Any, packet_id: int, reason: ReasonCode, _properties: Any
    ) -> None:
        if self.delivery.qos:
            self.answers.append((packet_id, reason))

    def _on_unsubscribe(
        self, _client: paho.Client, _data: Any, packet_id: int, _reasons: Any, _properties: Any
    ) -> None:
        taken = ReasonCode(PacketTypes.PUBACK)
        self.answers.extend((each, taken) for each in self._confirming.pop(packet_id, ()))

    def _on_subscribe(
        self,
        _client: paho.Client,
        _data: Any,
        packet_id: int,
        reasons: list[ReasonCode],
        _properties: Properties | None,
    ) -> None:
        topic = self._subscribing.pop(packet_id, None)
        if any(reason.is_failure for reason in reasons):
            self.refused_subscription = (
                f"the MQTT broker refused the subscription to {topic} ({reasons[0]}). "
                "Allow it in the broker's ACL"
            )
