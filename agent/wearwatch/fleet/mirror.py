"""A copy of the broker's retained messages, in bounded memory."""

import threading
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from wearwatch.config.settings import LONGEST_NAME
from wearwatch.core.quantities import parse_timestamp
from wearwatch.fleet.decoding import Payload, decode
from wearwatch.messages.payloads import HealthPayload, StatusPayload

MOST_BYTES = 100_000_000
GATEWAY_SHARE = 0.1  # of them, so that one runaway gateway cannot shut out the others
MOST_GATEWAYS = 5_000
TOPIC_BYTES = 1000  # what a topic costs beside its payload


class Place(NamedTuple):
    """A topic below its gateway."""

    asset: str
    kind: str  # health, alarm, notice or action
    name: str = ""

    @property
    def path(self) -> str:
        return "/".join(filter(None, self))


class Held(NamedTuple):
    payload: Payload | None  # None where it could not be read
    size: int
    serial: int  # the count of messages when it last came


@dataclass(slots=True)
class GatewayCopy:
    status: StatusPayload | None = None
    confirmed: bool = False  # whether the status has come over the present connection
    heard_at_s: float | None = None  # when it last showed itself alive
    topics: dict[Place, Held] = field(default_factory=dict)
    size: int = 0
    incomplete: bool = False  # a message was left out for want of room


class Mirror:
    """The broker's thread writes. Other threads take a `snapshot`."""

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self.serial = 0  # messages so far
        self.left_out = 0  # of them, for want of room
        self.gateways: dict[str, GatewayCopy] = {}
        self._most_bytes, self._size = most_bytes, 0
        self._lock = threading.Lock()

    def snapshot(self) -> dict[str, GatewayCopy]:
        with self._lock:
            return {
                name: replace(gateway, topics=dict(gateway.topics))
                for name, gateway in self.gateways.items()
            }

    def reconnected(self) -> None:
        """What is held stays, so that a gateway which a restarted broker forgot is still missed."""
        with self._lock:
            for gateway in self.gateways.values():
                gateway.confirmed = False

    def hear(self, topic: str, body: bytes, retained: bool, now_s: float) -> str | None:
        """Gives the gateway's name if it is new or has come back, and so has more to tell."""
        _, *levels = topic.split("/")
        if not all(0 < len(level) <= LONGEST_NAME + len("sensor-") for level in levels):
            return None
        match levels:
            case [name, "status"]:
                place = None
            case [name, asset, "health"]:
                place = Place(asset, "health")
            case [name, asset, "alarm" | "notice" | "action" as kind, leaf]:
                place = Place(asset, kind, leaf)
            case _:
                return None
        payload = decode(place.kind if place else "status", body) if body else None
        with self._lock:
            self.serial += 1
            known = self.gateways.get(name)
            gateway = known or GatewayCopy()
            if body and not known and len(self.gateways) >= MOST_GATEWAYS:
                self.left_out += 1
                return None
            was_online = _online(gateway)
            if place is None:
                _take_status(gateway, payload, now_s, retained)
            elif body and _stands(payload):
                self._hold(gateway, place, payload, len(body))
            else:
                self._release(gateway, place)
            if not retained and isinstance(payload, HealthPayload):
                gateway.heard_at_s = now_s
            if not (gateway.status or gateway.topics):
                self.gateways.pop(name, None)
                return None
            self.gateways[name] = gateway
            return name if not known or (_online(gateway) and not was_online) else None

    def unheard(self, name: str, since_serial: int) -> list[Place]:
        """An online gateway's topics that have not come since. It restores all that it means."""
        gateway = self.gateways.get(name)
        if gateway is None or not _online(gateway):
            return []
        return [place for place, held in gateway.topics.items() if held.serial <= since_serial]

    def forget(self, name: str, place: Place) -> None:
        with self._lock:
            self._release(self.gateways[name], place)

    def _hold(self, gateway: GatewayCopy, place: Place, payload: Payload | None, size: int) -> None:
        was_held = self._release(gateway, place)
        size = TOPIC_BYTES + (size if payload else 0)
        room = min(self._most_bytes - self._size, GATEWAY_SHARE * self._most_bytes - gateway.size)
        if size > room:
            self.left_out += 1
            gateway.incomplete = True
            if not was_held:
                return
            payload, size = None, TOPIC_BYTES  # the older payload no longer holds
        gateway.topics[place] = Held(payload, size, self.serial)
        gateway.size += size
        self._size += size

    def _release(self, gateway: GatewayCopy, place: Place) -> bool:
        if held := gateway.topics.pop(place, None):
            gateway.size -= held.size
            self._size -= held.size
        return held is not None


def _online(gateway: GatewayCopy) -> bool:
    return gateway.confirmed and gateway.status is not None and gateway.status.state == "online"


def _stands(payload: Payload | None) -> bool:
    """What was cleared needs no room. What cannot be read may stand."""
    return bool(getattr(payload, "active", True) or getattr(payload, "shelved_until", None))


def _take_status(
    gateway: GatewayCopy, status: Payload | None, now_s: float, retained: bool
) -> None:
    if not isinstance(status, StatusPayload):
        gateway.status = None
        return
    if status.state == "online" and not retained:
        gateway.heard_at_s = now_s
    elif status.time and status != gateway.status:
        # A retained `online` may be weeks old. Only here is the gateway's own clock believed.
        sent_at_s = min(parse_timestamp(status.time), now_s)
        gateway.heard_at_s = max(gateway.heard_at_s or sent_at_s, sent_at_s)
    elif gateway.heard_at_s is None and status.state == "online":
        gateway.heard_at_s = now_s
    gateway.status, gateway.confirmed = status, True
