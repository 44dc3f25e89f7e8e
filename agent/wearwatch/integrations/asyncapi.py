"""The MQTT interface as an AsyncAPI 3 document, generated from the routes and the types."""

import re
from typing import Any

import msgspec

from wearwatch.integrations.schemas import PAYLOADS, Schema, output_definitions
from wearwatch.messages.commands import COMMAND_NAMES
from wearwatch.messages.payloads import SCHEMA, StatusPayload
from wearwatch.messages.topics import COMMAND_LEAF, ROUTES, asset_topic, status_topic

_REFERENCE = "#/components/schemas/{name}"
_PARAMETERS = {
    "gateway": "The `gateway` of the config.",
    "asset": "The asset's name in the config.",
    "name": "The name of the alarm, notice or action.",
}


def asyncapi_document() -> Schema:
    channels, operations = {}, {}
    for name, payload in PAYLOADS.items():
        if payload is StatusPayload:
            address, retain = status_topic("{gateway}"), True
        else:
            address, retain = _address(ROUTES[payload].leaf), ROUTES[payload].retain
        channels[name] = _channel(address, {name: payload})
        operations[f"send_{name}"] = _operation("send", name, retain)
    commands: dict[str, type] = {name: command for command, name in COMMAND_NAMES.items()}
    channels[COMMAND_LEAF] = _channel(_address(COMMAND_LEAF), commands)
    operations["receive_command"] = _operation("receive", COMMAND_LEAF, retain=False) | {
        "reply": {"channel": {"$ref": "#/channels/reply"}}
    }
    schemas = output_definitions(list(PAYLOADS.values()), _REFERENCE)
    schemas |= msgspec.json.schema_components(commands.values(), ref_template=_REFERENCE)[1]
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "wearwatch",
            "version": str(SCHEMA),
            "description": "What a gateway sends and receives. The version is the `schema` field.",
        },
        "servers": {"broker": {"host": "localhost:1883", "protocol": "mqtt"}},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
        "components": {"schemas": _as_draft_7(schemas)},
    }


def _address(leaf: str) -> str:
    return asset_topic("{gateway}", "{asset}", leaf)


def _channel(address: str, messages: dict[str, type]) -> Schema:
    return {
        "address": address,
        "parameters": {
            name: {"description": _PARAMETERS[name]} for name in re.findall(r"{(\w+)}", address)
        },
        "messages": {
            name: {"payload": {"$ref": _REFERENCE.format(name=struct.__name__)}}
            for name, struct in messages.items()
        },
    }


def _operation(action: str, channel: str, retain: bool) -> Schema:
    return {
        "action": action,
        "channel": {"$ref": f"#/channels/{channel}"},
        "bindings": {"mqtt": {"qos": 1, "retain": retain}},
    }


def _as_draft_7(schema: Any) -> Any:
    """AsyncAPI's schemas are of draft 7, where a tuple is a list of `items`."""
    if isinstance(schema, list):
        return [_as_draft_7(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    converted = {key: _as_draft_7(part) for key, part in schema.items()}
    if "prefixItems" in converted:
        converted["items"] = converted.pop("prefixItems")
    return converted
