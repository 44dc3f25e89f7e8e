"""Reads payloads that anyone on the broker may have written."""

import msgspec

from wearwatch.core.quantities import parse_timestamp
from wearwatch.messages.payloads import (
    SCHEMA,
    ActionPayload,
    AlarmPayload,
    HealthPayload,
    NoticePayload,
    StatusPayload,
)

MOST_PAYLOAD_BYTES = 32_000
LARGEST_AGE = 1e15  # keeps the difference of two ages finite
TIME_FIELDS = ("time", "since", "due_by", "shelved_until")

Payload = StatusPayload | HealthPayload | AlarmPayload | NoticePayload | ActionPayload


class _Health(HealthPayload, kw_only=True):
    # A newer gateway may know more flags.
    flags: dict[str, str] = msgspec.field(default_factory=dict)  # type: ignore[assignment]


DECODERS: dict[str, msgspec.json.Decoder[Payload]] = {
    "status": msgspec.json.Decoder(StatusPayload),
    "health": msgspec.json.Decoder(_Health),
    "alarm": msgspec.json.Decoder(AlarmPayload),
    "notice": msgspec.json.Decoder(NoticePayload),
    "action": msgspec.json.Decoder(ActionPayload),
}


def decode(kind: str, body: bytes) -> Payload | None:
    """None unless everything in it can be shown."""
    if len(body) > MOST_PAYLOAD_BYTES:
        return None
    try:
        payload = DECODERS[kind].decode(body)
        for name in TIME_FIELDS:
            if (timestamp := getattr(payload, name, None)) is not None:
                parse_timestamp(timestamp)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
    ages = (getattr(payload, name, None) or 0.0 for name in ("age", "due_at_age"))
    return payload if payload.schema == SCHEMA and max(map(abs, ages)) < LARGEST_AGE else None
