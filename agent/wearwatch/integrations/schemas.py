"""JSON Schemas of the payloads and commands, generated from their types."""

from typing import Any

import msgspec

from wearwatch.messages.commands import Command
from wearwatch.messages.payloads import StatusPayload
from wearwatch.messages.topics import COMMAND_LEAF, ROUTES

DIALECT = "https://json-schema.org/draft/2020-12/schema"
# Each is named after its topic.
PAYLOADS: dict[str, type] = {
    "status": StatusPayload,
    **{route.leaf.split("/")[0]: payload for payload, route in ROUTES.items()},
}

Schema = dict[str, Any]


def message_schemas() -> dict[str, Schema]:
    schemas = {name: output_schema(payload) for name, payload in PAYLOADS.items()}
    return schemas | {COMMAND_LEAF: {"$schema": DIALECT, **msgspec.json.schema(Command)}}


def output_schema(struct: type) -> Schema:
    """The schema of something that wearwatch writes."""
    definitions = output_definitions([struct], "#/$defs/{name}")
    schema = {"$schema": DIALECT, **definitions.pop(struct.__name__)}
    return schema | {"$defs": definitions} if definitions else schema


def output_definitions(structs: list[type], ref_template: str) -> dict[str, Schema]:
    """By type name. A field with a default is written like any other, so all are required."""
    _, definitions = msgspec.json.schema_components(structs, ref_template=ref_template)
    for definition in definitions.values():
        definition["required"] = list(definition["properties"])
        for field in definition["properties"].values():
            field.pop("default", None)
    return definitions
