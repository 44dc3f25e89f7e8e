"""The commands of the maintenance loop, and their validation."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from wearwatch.core.errors import InputError, suggest
from wearwatch.core.quantities import DAY_S, describe_span, parse_duration, parse_timestamp
from wearwatch.messages.text import LONGEST_TEXT

MAX_COMMAND_BYTES = 4096
LONGEST_SHELF_S = 90 * DAY_S

Word = Annotated[str, Meta(min_length=1, max_length=200)]
Outcome = Literal["failed", "replaced"]


class _Command(
    msgspec.Struct,
    frozen=True,
    kw_only=True,
    tag_field="command",
    forbid_unknown_fields=True,
    omit_defaults=True,
):
    id: Word | None = None  # a command is applied once per id
    by: Word | None = None
    note: Annotated[str, Meta(max_length=LONGEST_TEXT)] | None = None


class Ack(_Command, frozen=True, kw_only=True, tag="ack"):
    """Acknowledge one alarm or action, or all that stand."""

    alarm: Word | None = None
    action: Word | None = None


class Shelve(_Command, frozen=True, kw_only=True, tag="shelve"):
    """Silence an alarm for a duration (`8h`, or seconds); 0 takes it off the shelf."""

    alarm: Word
    duration: Word | float

    def __post_init__(self) -> None:
        if not 0 <= self.duration_s <= LONGEST_SHELF_S:
            raise ValueError(f"`duration` must be from 0 to {describe_span(LONGEST_SHELF_S)}")

    @property
    def duration_s(self) -> float:
        return parse_duration(self.duration) if isinstance(self.duration, str) else self.duration


class Maintained(_Command, frozen=True, kw_only=True, tag="maintained"):
    """Close the life: the part `failed`, or was `replaced` while it still worked."""

    outcome: Outcome = "replaced"
    life: Annotated[int, Meta(ge=1)] | None = None  # a closed one, whose outcome this corrects
    at: Word | None = None  # when it was done, if not now: ISO 8601, by default in UTC

    def __post_init__(self) -> None:
        if self.at is not None and self.life is not None:
            raise ValueError(
                "the time of a closed life cannot be changed. Leave `at` or `life` out"
            )
        if self.at is not None:
            parse_timestamp(self.at)


class Relearn(_Command, frozen=True, kw_only=True, tag="relearn"):
    """Take the present as usual. The life, its age and its history are kept."""


Command = Ack | Shelve | Maintained | Relearn
COMMAND_NAMES: dict[type[Command], str] = {
    Ack: "ack",
    Shelve: "shelve",
    Maintained: "maintained",
    Relearn: "relearn",
}


def parse_command(payload: bytes) -> Command:
    if len(payload) > MAX_COMMAND_BYTES:
        raise InputError(f"the command is too large. Send at most {MAX_COMMAND_BYTES} bytes")
    example = 'Send a JSON object such as {"command": "ack", "id": "wo-17"}'
    try:
        fields = msgspec.json.decode(payload)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise InputError(f"the command is not JSON. {example}") from None
    if not isinstance(fields, dict) or not isinstance(name := fields.get("command"), str):
        raise InputError(f"there is no `command`. {example}")
    for kind, known in COMMAND_NAMES.items():
        if name == known:
            try:
                return msgspec.convert(fields, kind)
            except msgspec.ValidationError as error:
                raise InputError(f"`{name}` is not valid: {error}") from None
    raise InputError(f"there is no command '{name[:40]}'. {suggest(name, COMMAND_NAMES.values())}")
