import json
import re
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.support.plant import alarm, worn_bearing
from tests.support.processes import wearwatch
from wearwatch.config.schema import config_schema
from wearwatch.integrations.asyncapi import asyncapi_document
from wearwatch.integrations.schemas import message_schemas
from wearwatch.messages.topics import outgoing

ROOT = Path(__file__).parents[2]


def contents(folder):
    return {path.name: json.loads(path.read_text()) for path in folder.iterdir()}


def test_the_published_schemas_are_current_and_well_formed(tmp_path):
    wearwatch("schema", "--write", tmp_path)
    fresh = contents(tmp_path)
    assert contents(ROOT / "docs/schemas") == fresh, "run: wearwatch schema --write docs/schemas"
    del fresh["asyncapi.json"]
    for schema in fresh.values():
        Draft202012Validator.check_schema(schema)


def test_a_mistyped_name_gets_the_nearest():
    assert "Did you mean 'health'?" in wearwatch("schema", "helth", status=2).stderr


def test_the_example_configs_meet_the_schema_and_a_mistyped_key_does_not():
    validator = Draft202012Validator(config_schema())
    examples = sorted(ROOT.glob("config/*.yaml"))
    assert examples
    for example in examples:
        validator.validate(yaml.safe_load(example.read_text(encoding="utf-8")))
    assert validator.is_valid({"assets": {"pump": worn_bearing(seed=1)}})
    assert not validator.is_valid({"assets": {"pump": worn_bearing(sede=1)}})


def test_a_payload_must_be_whole_but_may_gain_fields():
    validator = Draft202012Validator(message_schemas()["alarm"])
    payload = json.loads(outgoing(alarm()).payload)
    assert validator.is_valid(payload | {"added_later": 1})
    assert not validator.is_valid(payload | {"severity": "dire"})
    del payload["id"]
    assert not validator.is_valid(payload)


@pytest.mark.parametrize(
    ("command", "valid"),
    [
        ({"command": "ack"}, True),
        ({"command": "shelve", "alarm": "rough", "duration": "8h"}, True),
        ({"command": "maintained", "outcome": "failed", "id": "wo-17"}, True),
        ({"command": "shelve", "alarm": "rough"}, False),
        ({"command": "ack", "alram": "rough"}, False),
        ({"command": "reboot"}, False),
    ],
)
def test_commands(command, valid):
    assert Draft202012Validator(message_schemas()["command"]).is_valid(command) == valid


def test_asyncapi_names_the_real_topics_and_every_reference_resolves():
    document = asyncapi_document()
    payload = alarm(gateway="g", asset="a")
    address = document["channels"]["alarm"]["address"]
    assert address.format(gateway="g", asset="a", name=payload.name) == outgoing(payload).topic
    assert document["operations"]["send_alarm"]["bindings"]["mqtt"] == {"qos": 1, "retain": True}
    references = re.findall(r'"\$ref": "#/([^"]+)"', json.dumps(document))
    assert references
    for reference in references:
        assert reduce(getitem, reference.split("/"), document)
