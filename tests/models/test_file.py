import hashlib
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fleets import VERSION_1_MODEL, cut, last_rul, prognoses, simulated_fleet
from wearwatch.core.errors import InputError
from wearwatch.models.file import (
    LARGEST_FILE_BYTES,
    parse_model,
    read_model,
    shipped_models,
    write_model,
)

CONTENT = VERSION_1_MODEL.read_bytes()
FLEET = simulated_fleet(1, seed=7, regimes=True)
JSON_VALUES = st.sampled_from(
    [
        None,
        True,
        0,
        -1,
        99,
        1e-300,
        1e59,
        -1e300,
        10**30,
        "",
        "svr",
        [],
        [[]],
        [1],
        [[1], [1, 2]],
        {},
    ]
)


def sealed(body, version=1):
    text = json.dumps(body)
    digest = hashlib.sha256(text.encode()).hexdigest()
    head = f'"format":"wearwatch-model","version":{version},"sha256":"{digest}"'
    return f'{{{head},"model":{text}}}'.encode()


def test_a_first_version_file_still_gives_its_figures():
    rul = last_rul(read_model(VERSION_1_MODEL), FLEET, cut(FLEET.lives[0], 0.7))
    assert (rul.estimate, rul.low, rul.high) == pytest.approx(
        (36.53203, 28.34856, 46.76044), abs=1e-4
    )


def test_writing_loses_nothing(tmp_path):
    model = read_model(VERSION_1_MODEL)
    write_model(model, tmp_path / "copy")
    life = FLEET.lives[0]
    assert last_rul(read_model(tmp_path / "copy"), FLEET, life) == last_rul(model, FLEET, life)
    assert [path.name for path in tmp_path.iterdir()] == ["copy"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a model file"),
        (b"unit,cycle\n1,2\n", "not a model file"),
        (CONTENT[:5000], "damaged"),
        (CONTENT.replace(b'"cap":', b'"cap":1'), "checksum does not match"),
        (sealed({"anything": "new"}, version=3), "version 3 model file, newer"),
        (sealed(json.loads(CONTENT)["model"] | {"cap": 1e300}), "absurdly large"),
        (sealed({}), "damaged: Object missing required field"),
        (pickle.dumps({"a": 1}), "wearwatch convert"),
        (CONTENT + b" " * LARGEST_FILE_BYTES, "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "pump.model").write_bytes(content)
    with pytest.raises(InputError, match=f"pump.model.*{cause}"):
        read_model(tmp_path / "pump.model")


@given(st.integers(0, len(CONTENT) - 2), st.binary(max_size=8), st.integers(1, 50))
def test_changed_bytes_are_refused(at, inserted, removed):
    changed = CONTENT[:at] + inserted + CONTENT[at + removed :]
    if changed.translate(None, b" \t\r\n") != CONTENT.strip():
        with pytest.raises(InputError):
            parse_model(changed, Path("model"))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(st.lists(st.integers(0, 99), min_size=1, max_size=7), JSON_VALUES)
def test_any_value_under_a_good_checksum_gives_a_sound_figure_or_a_clear_error(choices, value):
    body = json.loads(CONTENT)["model"]
    node = [body["members"], body["tracking"], body][choices[0] % 3]
    for choice in choices:
        holder, keys = node, list(node if isinstance(node, dict) else range(len(node)))
        node = holder[key := keys[choice % len(keys)]]
        if not (node and isinstance(node, dict | list)):
            break
    holder[key] = value
    try:
        said = prognoses(parse_model(sealed(body), Path("model")), FLEET, cut(FLEET.lives[0], 0.05))
    except InputError:
        return
    for each in said:
        assert 0 <= each.rul.low <= each.rul.estimate <= each.rul.high < math.inf
        assert np.isfinite(each.indicator)


def test_shipped_models_are_found_by_name_small_and_carded(tmp_path):
    shipped = shipped_models()
    assert set(shipped) == {"turbofan", "pronostia-bearing", "demo-bearing"}
    for name, path in shipped.items():
        model, card = read_model(tmp_path / name), path.with_suffix(".md").read_text("utf-8")
        assert path.stat().st_size < 1_000_000
        assert f"-o models/{path.name}" in card
        assert all(f"`{member.method}`" in card for member in model.members)


def test_a_file_of_the_same_name_goes_before_a_shipped_model(tmp_path):
    (tmp_path / "turbofan").write_bytes(CONTENT)
    assert read_model(tmp_path / "turbofan").provenance.sources == ["simulated"]


def test_an_unknown_name_gets_the_nearest(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'turbofan'"):
        read_model(tmp_path / "turbofn")
