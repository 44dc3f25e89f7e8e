"""Finds a value in a JSON message by its `key`, such as ENERGY.Power, axes.0 or tags.id=oil.v."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from wearwatch.core.errors import suggest
from wearwatch.sources.devices.mqtt.labels import Step

# What gateways call a list item's name, the likeliest first. SenML's is `n`.
NAME_FIELDS = ("name", "tag", "tagname", "tagid", "n", "key", "label", "sensor", "nodeid", "id")
MOST_SUGGESTED = 100
_SERIAL_NUMBER = re.compile(r"[0-9a-f-]{24,}|\d{7,}", re.IGNORECASE)  # of a message, not a name


class Found(NamedTuple):
    value: Any
    by_name: str  # the same key, with each list item that has a name picked by that name
    path: tuple[Step, ...]


class Absent(Exception):
    """The message does not have the key."""

    def __init__(self, within: Any, path: str) -> None:
        self._within, self._path = within, path

    @property
    def is_misspelt(self) -> bool:
        """Whether it is there but for its case."""
        step = self._path.partition(".")[0]
        return any(name != step and name.lower() == step.lower() for name in self._choices())

    def __str__(self) -> str:
        step = self._path.partition(".")[0]
        if step == "$" or re.search(r"\[\d+\]$", step):
            return f"the message has no '{step}'. Write `key` with dots alone, as in `axes.0.rms`"
        return f"the message has no '{step}'. Check `key`. {suggest(step, self._choices())}"

    def _choices(self) -> list[str]:
        within = self._within
        if isinstance(within, dict):
            return [_shown(name) for name in list(within)[:MOST_SUGGESTED]]
        items = within[:MOST_SUGGESTED] if isinstance(within, list) else []
        return [name for item in items if (name := _selector_of(item))]


def find(document: Any, key: str) -> Found:
    """Raises Absent. A name may hold dots of its own, so each way to split the key is tried."""
    absent = Absent(document, key)
    for step, value, by_name in _steps(document, key):
        if step == key:
            return Found(value, by_name, (Step(document, step),))
        try:
            found = find(_unwrapped(value), key[len(step) + 1 :])
            path = (Step(document, step), *found.path)
            return Found(found.value, f"{by_name}.{found.by_name}", path)
        except Absent as deeper:
            absent = deeper
    raise absent


def _steps(document: Any, key: str) -> Iterator[tuple[str, Any, str]]:
    """The starts of `key` that lead somewhere, the longest first: start, value, start by name."""
    parts = key.split(".")
    for step in (".".join(parts[:count]) for count in range(len(parts), 0, -1)):
        field, selects, wanted = step.partition("=")
        if isinstance(document, dict) and step in document:
            yield step, document[step], step
        elif selects:  # a message that is a single item is a list of one
            for item in reversed(document) if isinstance(document, list) else [document]:
                if isinstance(item, dict) and _text(item.get(field)) == wanted:
                    yield step, item, step
                    break
        elif isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            yield step, document[int(step)], _selector_of(document[int(step)]) or step


def _unwrapped(value: Any) -> Any:
    """Some servers pass a decoder's JSON on as a string."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        with suppress(ValueError, RecursionError):
            return json.loads(value, parse_int=float)
    return value


def _selector_of(item: Any) -> str | None:
    """Such as id=oil, for an item that has a name."""
    fields = {name.lower().replace("_", ""): name for name in item} if type(item) is dict else {}
    for field in (fields[known] for known in NAME_FIELDS if known in fields):
        name = _text(item[field])
        # A number is a count of something, unless it is called an id.
        is_name = isinstance(item[field], str) or field.lower().endswith("id")
        if name and is_name and not _SERIAL_NUMBER.fullmatch(name):
            return f"{field}={_shown(name)}"
    return None


def _text(value: Any) -> str | None:
    if isinstance(value, float):
        return f"{value:.17g}" if value.is_integer() else repr(value)
    return value if isinstance(value, str) else None


def _shown(name: str) -> str:
    return name[:120].encode(errors="replace").decode()  # JSON can hold half a character
