"""A client that stays connected: it retries for ever, and says why it cannot without spamming."""

import logging
import random
import secrets
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from wearwatch.messages.topics import Outgoing
from wearwatch.mqtt.failures import BrokerError
from wearwatch.mqtt.negotiation import open_session
from wearwatch.mqtt.reminders import Reminders
from wearwatch.mqtt.session import OnMessage, Session
from wearwatch.mqtt.settings import BrokerSettings

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 15.0
LONGEST_RETRY_AFTER_A_SESSION_S = 2.0
STEADY_AFTER_S = 10.0
IDLE_POLL_S = 1.0
GATHER_S = 0.05  # waking for each commit would cost more than sending does


class Publisher(Protocol):
    """What sends over a connection. It is called only on the connection's thread."""

    def next_will(self) -> Outgoing | None:
        """Called once for each CONNECT packet, just before it is sent."""

    def begin(self, session: Session) -> None: ...

    def pump(self, session: Session) -> float:
        """Send what is due. Gives the seconds after which to call again at the latest."""

    def interrupted(self, session: Session, error: BrokerError) -> None: ...

    def finish(self, session: Session, deadline: float) -> bool:
        """Say goodbye by this monotonic time. False leaves that to the will."""


def random_client_id() -> str:
    """23 letters and digits, which every broker must accept."""
    return f"wearwatch{secrets.token_hex(7)}"


def derived_client_id(settings: BrokerSettings, suffix: str | None = None) -> str:
    """For a second connection: of the form that `client_id` has, without displacing its owner."""
    if settings.client_id is None:
        return random_client_id()
    return f"{settings.client_id}-{suffix or secrets.token_hex(3)}"


class Connection:
    """Subscribes to `topics` after each connect, and calls `on_message` on its own thread.

    A payload above `most_inbound_bytes` may arrive cut short, but still above that size.
    """

    def __init__(
        self,
        settings: BrokerSettings,
        topics: Sequence[str],
        on_message: OnMessage,
        *,
        most_inbound_bytes: int = 1_000_000,
        client_id: str | None = None,
        publisher: Publisher | None = None,
    ) -> None:
        self.connected = False
        self.problem: str | None = None  # why it is not connected, or not subscribed
        self._settings, self._topics, self._on_message = settings, list(topics), on_message
        self._most_inbound_bytes, self._publisher = most_inbound_bytes, publisher
        self._client_id = client_id or derived_client_id(settings)
        self._reminders = Reminders()
        self._announce, self._speaks_5 = True, False
        self._stopping = threading.Event()
        self._deadline = 0.0
        self._wake_sender, self._wake_receiver = socket.socketpair()
        self._wake_sender.setblocking(False)
        self._wake_receiver.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """Have the publisher pumped within `GATHER_S`."""
        if self.connected:
            with suppress(OSError):
                self._wake_sender.send(b"!")

    def stop(self, timeout_s: float = 2.0) -> None:
        self._deadline = time.monotonic() + timeout_s
        self._stopping.set()
        self.wake()
        if self.alive:  # an attempt to connect may take long, and has nothing to finish
            self._thread.join(timeout_s + 0.5 if self.connected else 0.2)

    def _run(self) -> None:
        retry_s = FIRST_RETRY_S
        with self._wake_sender, self._wake_receiver:
            while not self._stopping.is_set():
                connected_at = None
                try:
                    session = self._open()
                    connected_at = time.monotonic()
                    self._serve(session)
                except BrokerError as error:
                    self._report(str(error))
                except Exception as error:
                    self._report(f"an unexpected {type(error).__name__} ({error})")
                if connected_at is not None:
                    retry_s = min(retry_s, LONGEST_RETRY_AFTER_A_SESSION_S)
                    if time.monotonic() - connected_at > STEADY_AFTER_S:
                        retry_s = FIRST_RETRY_S
                # Gateways that lost the same broker should not all return at the same instant.
                self._stopping.wait(retry_s * random.uniform(0.7, 1.0))
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    def _open(self) -> Session:
        will = self._publisher.next_will if self._publisher else None
        session = open_session(self._settings, self._client_id, will)
        spoke_5, self._speaks_5 = self._speaks_5, session.version == "5"
        if spoke_5 and not self._speaks_5:  # it may only have come back between the two tries
            session.close(orderly=True)
            return self._open()
        return session

    def _serve(self, session: Session) -> None:
        publisher, orderly = self._publisher, False
        try:
            if self._stopping.is_set():
                orderly = True
                return
            if self._announce:
                log.info(
                    "connected to the broker %s (MQTT %s)%s",
                    self._settings.address,
                    session.version,
                    "".join(f", listening on {topic}" for topic in self._topics),
                )
            self.connected, self.problem, self._announce = True, None, False
            session.subscribe(self._topics, self._deliver, self._most_inbound_bytes)
            if publisher:
                publisher.begin(session)
            steady_at = time.monotonic() + STEADY_AFTER_S
            while not self._stopping.is_set():
                wait_s = publisher.pump(session) if publisher else IDLE_POLL_S
                waker = self._wake_receiver if wait_s > GATHER_S else None
                session.poll(min(wait_s, IDLE_POLL_S), waker)
                with suppress(BlockingIOError):
                    self._wake_receiver.recv(4096)
                if session.refused_subscription and not self.problem:
                    self.problem = session.refused_subscription
                    if self._reminders.due(self.problem):
                        log.error("%s", self.problem)
                if steady_at and time.monotonic() > steady_at:
                    steady_at = 0.0
                    self._reminders.forget()  # the next outage is news again
            orderly = publisher.finish(session, self._deadline) if publisher else True
        except BrokerError as error:
            if publisher:
                publisher.interrupted(session, error)
            raise
        finally:
            self.connected = False
            session.close(orderly=orderly)

    def _deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        try:
            self._on_message(topic, payload, retained)
        except Exception as error:
            if self._reminders.due(type(error).__name__):
                log.error("an inbound message on %r could not be handled: %r", topic, error)

    def _report(self, cause: str) -> None:
        self.problem = f"no connection to the MQTT broker {self._settings.address}: {cause}"
        if self._reminders.due(cause):
            self._announce = True
            log.warning("%s. Retries go on", self.problem)
