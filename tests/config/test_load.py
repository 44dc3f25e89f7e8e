import codecs
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.recordings import CHECKOUT
from wearwatch.config.load import load_config
from wearwatch.core.errors import InputError
from wearwatch.core.settings import Span

GOOD = """\
gateway: plant-a
assets:
  pump-1:
    sources:
      - type: files
        path: acc_*.csv
        sample_rate: 25.6kHz
        interval: 10min
        channels:
          horizontal: {kind: vibration, unit: g, column: 5}
          oil: {kind: temperature, unit: °C, column: "7"}
    alarms:
      rough: {feature: horizontal.rms, warning: 1e-3, critical: 4}
    rul: {feature: horizontal.rms, fails_at: 5}
    actions:
      inspect: {rul_below: 1h}
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        path = tmp_path / "plant.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return write_and_load


def test_values_read_as_people_type_them(load, tmp_path):
    config = load(GOOD)
    asset = config.assets["pump-1"]
    assert asset.sources[0].period_s == 600
    assert asset.sources[0].sample_rate_hz("horizontal") == 25600
    assert [channel.column for channel in asset.channels.values()] == [5, "7"]
    assert asset.settings.alarms["rough"].warning == 0.001
    assert asset.settings.actions["inspect"].rul_below == Span(3600, "s")
    assert config.state_dir == tmp_path / "state"


@pytest.mark.parametrize("name", ["no", "010", "1.10", "2026-13-45", "12:30"])
def test_a_name_that_yaml_would_convert_stays_text(load, name):
    assert list(load(GOOD.replace("pump-1", name)).assets) == [name]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.encode("utf-16"),
        GOOD.encode("cp1252"),
        GOOD.replace("\n", "\r\n").encode(),
        GOOD.replace("  ", "\N{NO-BREAK SPACE}\N{NO-BREAK SPACE}").encode(),
    ],
)
def test_an_editor_s_encoding_changes_nothing(load, saved):
    assert load(saved).assets["pump-1"].channels == load(GOOD).assets["pump-1"].channels


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("alarms:", "alarm:", 12, "Did you mean 'alarms'"),
        ("type: files", "type: file", 5, "Did you mean 'files'"),
        ("unit: g,", "unit: V,", 10, "not a unit of vibration"),
        ("kind: vibration", "kind: vibraton", 10, "Did you mean 'vibration'"),
        ("{feature: horizontal.rms, w", "{feature: horizontal.rsm, w", 13, "'horizontal.rms'"),
        ("{feature: horizontal.rms, f", "{feature: horizonal.rms, f", 14, "'horizontal.rms'"),
        ("10min", "10 mni", 8, "not a duration"),
        ("10min", "-1", 8, "more than 0"),
        ("critical: 4", "critical: 4,5", 13, "decimal comma"),
        ("critical: 4", "critical: .nan", 13, "not a number"),
        ("critical: 4", "critical: 4, direction: below", 13, "`critical` must be below"),
        ("rough:", "anomaly:", 13, "built-in"),
        ("rul_below: 1h", "rul_below: 9 cycles", 16, "ages in time"),
        ("rul_below: 1h", "alarm: ruogh", 16, "Did you mean 'rough'"),
        ("pump-1", "pump/1", 3, "MQTT topics"),
        ("plant-a", "'#'", 1, "MQTT topics"),
        ("    actions:", "    rul: {}\n    actions:", 15, "duplicate key 'rul': it is at line 14"),
        ("    alarms:", "\talarms:", 12, "not tabs"),
        ("        path: acc_*.csv\n", "", 5, "`path` is missing"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(load, right, wrong, line, words):
    with pytest.raises(InputError) as refusal:
        load(GOOD.replace(right, wrong))
    assert f"plant.yaml, line {line}:" in str(refusal.value)
    assert words in str(refusal.value)


def test_assets_can_share_settings_through_anchors(load):
    text = GOOD.replace("pump-1:", "pump-1: &pump") + "  pump-2: {<<: *pump, actions: {}}\n"
    second = load(text).assets["pump-2"].settings
    assert list(second.alarms) == ["rough"]
    assert not second.actions


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "`assets` is missing"),
        ("#" * 1_000_001, "at most"),
        ("a: &a [*a]", "repeats itself"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "repeats itself",
        ),
        ("[\n" * 2000 + "]" * 2000, "not valid YAML"),
    ],
    ids=["empty", "huge", "cycle", "alias explosion", "deep"],
)
def test_an_absurd_file_is_refused(load, text, words, monkeypatch):
    monkeypatch.setattr("wearwatch.config.document.MAX_VALUES", 5000)
    with pytest.raises(InputError, match=words):
        load(text)


EXAMPLES = sorted((CHECKOUT / "config").glob("*.yaml"))
ODD_VALUES = st.sampled_from(
    [
        "",
        "[]",
        "{}",
        "~",
        "0",
        "-1",
        "1e999",
        "0x",
        "[1, 2]",
        "{a: b}",
        '"\\0"',
        '"\\ud800"',
        "*x",
        "!!x y",
        "1e-320",
    ]
)


@given(st.data())
def test_any_edit_of_an_example_gives_a_config_or_a_clear_error(load, data):
    example = data.draw(st.sampled_from(EXAMPLES))
    lines = [line for line in example.read_text().splitlines() if not line.startswith("#")]
    at = data.draw(st.integers(0, len(lines) - 1))
    value = data.draw(ODD_VALUES | st.text(max_size=8))
    lines[at] = data.draw(st.sampled_from([f"{lines[at].partition(':')[0]}: {value}", value]))
    with contextlib.suppress(InputError):
        assert load("\n".join(lines)).assets
