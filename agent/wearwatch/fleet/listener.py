"""Keeps the mirror complete, although a broker drops what overflows a client's queue.

Mosquitto queues 1,000 messages by default, so one wide subscription loses most of a large plant,
and says nothing. Beside the wide ones, the listener therefore asks again and again for the retained
messages of a few gateways at a time. That also mends a live message that was dropped.
"""

import time
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

from wearwatch.fleet.mirror import Mirror
from wearwatch.messages.topics import ROOT, asset_topic, status_topic
from wearwatch.mqtt.failures import BrokerError
from wearwatch.mqtt.session import Session

QOS = 0  # goes straight into the socket's buffer, where QoS 1 would wait in the queue
GATEWAYS_AT_ONCE, TOPICS_AT_ONCE = 5, 50
SAFE_ANSWER = 500  # messages. A longer answer may have been cut short.
QUIET_S = 0.03  # MQTT does not mark the end of the retained messages
REST_S = 0.25
FIRST_PAUSE_S, LONGEST_PAUSE_S, PAUSE_GROWTH = 4.0, 120.0, 3.0

Waits = Iterator[float]  # a job, which gives the seconds to wait before it goes on


class _Turn(NamedTuple):
    at_s: float
    pause_s: float = FIRST_PAUSE_S  # until the one after

    def next(self) -> "_Turn":
        longer_s = min(PAUSE_GROWTH * self.pause_s, LONGEST_PAUSE_S)
        return _Turn(time.monotonic() + self.pause_s, longer_s)


class Listener:
    """The `Publisher` of a `Connection`, though it sends nothing but subscriptions."""

    def __init__(self, mirror: Mirror) -> None:
        self.loading = True  # until every gateway has been read over the present connection
        self._mirror = mirror
        self._turns: dict[str, _Turn] = {}
        self._job: Waits = iter(())
        self._retained = 0  # messages so far

    def hear(self, topic: str, body: bytes, retained: bool) -> None:
        self._retained += retained
        if name := self._mirror.hear(topic, body, retained, time.time()):
            self._turns[name] = _Turn(time.monotonic())
        elif (name := topic.split("/")[1]) not in self._mirror.gateways:
            self._turns.pop(name, None)

    def next_will(self) -> None:
        return None

    def begin(self, session: Session) -> None:
        self.loading = True
        self._mirror.reconnected()
        self._turns = dict.fromkeys(self._mirror.gateways, _Turn(time.monotonic()))
        self._job = self._listen(session)

    def pump(self, session: Session) -> float:
        return next(self._job)

    def interrupted(self, session: Session, error: BrokerError) -> None:
        """The next session starts afresh."""

    def finish(self, session: Session, deadline: float) -> bool:
        return True

    def _listen(self, session: Session) -> Waits:
        for topic in (status_topic("+"), *_asset_filters("+")):
            yield from self._subscribe(session, [topic])
        roll_call, began_at_s = _Turn(0.0).next(), time.monotonic()
        while True:
            if roll_call.at_s <= time.monotonic():
                yield from self._subscribe(session, [status_topic("+")])
                roll_call = roll_call.next()
            by_turn = sorted(self._turns, key=self._turns.__getitem__)
            now_s = time.monotonic()
            if not by_turn or self._turns[by_turn[0]].at_s > began_at_s:
                self.loading = False
            if due := [n for n in by_turn[:GATEWAYS_AT_ONCE] if self._turns[n].at_s <= now_s]:
                self._turns |= {name: self._turns[name].next() for name in due}
                yield from self._read(session, due)
            else:
                while (left_s := now_s + REST_S - time.monotonic()) > 0:
                    yield left_s

    def _read(self, session: Session, gateways: Sequence[str]) -> Waits:
        """Ask for all that these retain, and forget what they have removed unheard."""
        serial = self._mirror.serial
        filters = [status_topic(name) for name in gateways]
        yield from self._ask(session, filters + [f for n in gateways for f in _asset_filters(n)])
        for name in gateways:
            # One gateway alone can overflow the queue, so ask for each by name before forgetting.
            missed = self._mirror.unheard(name, serial)
            for start in range(0, len(missed), TOPICS_AT_ONCE):
                places = missed[start : start + TOPICS_AT_ONCE]
                yield from self._ask(session, [f"{ROOT}/{name}/{place.path}" for place in places])
            for place in set(missed).intersection(self._mirror.unheard(name, serial)):
                self._mirror.forget(name, place)

    def _ask(self, session: Session, filters: Sequence[str]) -> Waits:
        answers = yield from self._subscribe(session, filters)
        session.unsubscribe(filters)
        if answers >= SAFE_ANSWER and (half := len(filters) // 2):
            yield from self._ask(session, filters[:half])
            yield from self._ask(session, filters[half:])

    def _subscribe(self, session: Session, filters: Sequence[str]) -> Generator[float, None, int]:
        """Gives the number of retained messages that came."""
        before = self._retained
        session.add_subscriptions(filters, QOS)
        while True:
            while session.subscribing:
                yield QUIET_S
            seen, quiet_at_s = self._retained, time.monotonic() + QUIET_S
            while self._retained == seen and (left_s := quiet_at_s - time.monotonic()) > 0:
                yield left_s
            if self._retained == seen:
                return seen - before


def _asset_filters(gateway: str) -> list[str]:
    """All that is retained, and not the `features`, which are most of the traffic."""
    return [asset_topic(gateway, "+", "health"), asset_topic(gateway, "+", "+/+")]
