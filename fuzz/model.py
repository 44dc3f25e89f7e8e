"""A model file with any edits, under a true checksum, is refused or gives finite forecasts.

An input is edits, one a line: two bytes that pick a place in the model, then JSON to put there.
"""

import hashlib
import json
import math
from contextlib import suppress
from pathlib import Path

from wearwatch.core.errors import InputError
from wearwatch.forecast.base import Context
from wearwatch.models.file import FORMAT, parse_model, shipped_models
from wearwatch.models.load import ModelPrognoser

WORDS = ["null", "true", "[]", "[[]]", "{}", "0", "-1", "1e59", "-1e59", "1e-300", "1e300", '""']
FILES = [Path("tests/fixtures/version-1.model"), shipped_models()["pronostia-bearing"]]
DOCUMENTS = [path.read_text() for path in FILES]
ITEMS_VISITED = 2  # of each list


def places(node):
    keys = node if isinstance(node, dict) else range(min(len(node), ITEMS_VISITED))
    for key in keys:
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def seeds():
    """Every word in every place, which random bytes would be slow to reach."""
    for number, text in enumerate(DOCUMENTS):
        for place, _ in enumerate(places(json.loads(text)["model"])):
            yield from (bytes([number]) + place.to_bytes(2) + word.encode() for word in WORDS)


def check(data):
    if not data:
        return
    document = json.loads(DOCUMENTS[data[0] % len(DOCUMENTS)])
    found = list(places(document["model"]))
    for edit in data[1:].split(b"\n"):
        node, key = found[int.from_bytes(edit[:2]) % len(found)]
        try:
            node[key] = json.loads(edit[2:])
        except (ValueError, RecursionError):
            return
    body = json.dumps(document["model"])
    digest = hashlib.sha256(body.encode()).hexdigest()
    head = f'"format":"{FORMAT}","version":{document["version"]},"sha256":"{digest}"'
    with suppress(InputError):
        follow(parse_model(f'{{{head},"model":{body}}}'.encode(), Path("fuzzed.model")))


def follow(model):
    units = {name: known.unit or "" for name, known in model.inputs.items()}
    prognoser = ModelPrognoser(model, "", Context(age_unit=model.age_unit, units=units), 0.9)
    state = prognoser.start()
    for step in range(6):
        rul = prognoser.step(state, 20.0 * step, dict.fromkeys(units, 1.0 + step), ()).rul
        assert rul is None or (0 <= rul.low <= rul.estimate and not math.isnan(rul.high or 0))
