"""Topic names, and a message ready to send."""

from typing import NamedTuple

import msgspec

from wearwatch.messages.payloads import (
    ActionPayload,
    AlarmPayload,
    AssetPayload,
    ConditionPayload,
    FeaturesPayload,
    HealthPayload,
    NoticePayload,
    ReplyPayload,
)

ROOT = "wearwatch"


class Route(NamedTuple):
    leaf: str  # the topic below the asset; `{name}` is the alarm's, notice's or action's
    retain: bool
    event: bool


ROUTES: dict[type[AssetPayload], Route] = {
    FeaturesPayload: Route("features", retain=False, event=False),
    HealthPayload: Route("health", retain=True, event=False),
    AlarmPayload: Route("alarm/{name}", retain=True, event=True),
    NoticePayload: Route("notice/{name}", retain=True, event=True),
    ActionPayload: Route("action/{name}", retain=True, event=True),
    ReplyPayload: Route("reply", retain=False, event=True),
}
COMMAND_LEAF = "command"


class Outgoing(NamedTuple):
    topic: str
    payload: bytes  # empty, with `retain`, removes the retained topic
    retain: bool
    event: bool  # unlike telemetry, it is logged, synced to disk before it is sent, and never shed


def status_topic(gateway: str) -> str:
    return f"{ROOT}/{gateway}/status"


def asset_topic(gateway: str, asset: str, leaf: str) -> str:
    return f"{ROOT}/{gateway}/{asset}/{leaf}"


def removal(topic: str) -> Outgoing:
    """Takes a retained topic off the broker."""
    return Outgoing(topic, b"", retain=True, event=True)


def outgoing(payload: AssetPayload) -> Outgoing:
    """Address and encode a stamped payload."""
    leaf, retain, event = ROUTES[type(payload)]
    if isinstance(payload, ConditionPayload | ActionPayload):
        leaf = leaf.format(name=payload.name)
    topic = asset_topic(payload.gateway, payload.asset, leaf)
    return Outgoing(topic, msgspec.json.encode(payload), retain, event)
