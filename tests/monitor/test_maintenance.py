import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.assets import Rig, noise, readings_source, waveform_source
from wearwatch.core.errors import InputError
from wearwatch.messages.commands import parse_command

HIGH = {"high": {"feature": "x.mean", "warning": 2, "critical": 4, "persistence": 1}}


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path, alarms=HIGH, actions={"look": {"alarm": "high"}})
    rig.feed(1, 3)
    return rig


def test_an_acknowledged_alarm_stands_and_needs_another_ack_when_it_worsens(rig):
    assert rig.command(command="ack")["message"] == "Acknowledged high, look."
    rig.feed(5)
    told = [(alarm["active"], alarm["acknowledged"]) for alarm in rig.on("alarm/high")]
    assert told == [(True, False), (True, True), (True, False)]


@pytest.mark.parametrize("clock_moves_s", [3601, -1e8])
def test_a_shelved_alarm_is_silent_until_the_shelf_ends(rig, clock_moves_s):
    rig.command(command="shelve", alarm="high", duration="1h")
    assert rig.on("alarm/high")[-1]["shelved_until"]
    assert rig.feed(5)["alarms"] == []
    rig.check_timeouts()
    assert [state for _, state in rig.changes("alarm/high")] == ["warning", False]
    rig.time += clock_moves_s
    rig.check_timeouts()
    assert rig.changes("alarm/high")[-1] == (3, "critical")


def test_maintained_closes_the_life_and_starts_anew(rig):
    assert rig.command(command="maintained", outcome="failed")["accepted"]
    closed = rig.change.closed
    assert (closed.life, closed.outcome, closed.age) == (1, "failed", 10)
    assert not rig.on("alarm/high")[-1]["active"]
    assert not rig.on("action/look")[-1]["active"]
    health = rig.feed(1)
    assert (health["life"], health["age"], health["state"], health["window"]) == (
        2,
        0,
        "learning",
        3,
    )


@pytest.mark.parametrize("fields", [{}, {"id": "order-7"}])
def test_a_repeated_command_is_not_applied_twice(rig, fields):
    assert rig.command(command="maintained", **fields)["accepted"]
    rig.feed(1)
    assert not rig.command(command="maintained", **fields)["accepted"]
    assert rig.feed(1)["life"] == 2


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"command": "maintained", "retained": True}, "retained"),
        ({"command": "akc"}, "Did you mean 'ack'"),
        ({"command": "ack", "alarm": "hihg"}, "Did you mean 'high'"),
        ({"command": "shelve", "alarm": "high"}, "duration"),
        ({"command": "shelve", "alarm": "high", "duration": "9y"}, "90 days"),
        ({"command": "ack", "note": "x" * 5000}, "too large"),
    ],
)
def test_a_bad_command_is_answered_and_changes_nothing(rig, fields, words):
    told = len(rig.messages)
    reply = rig.command(**fields)
    assert not reply["accepted"]
    assert words in reply["message"]
    assert len(rig.messages) == told + 1


JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=9), st.lists, max_leaves=3
)
FIELDS = st.fixed_dictionaries(
    {"command": st.sampled_from(["ack", "shelve", "maintained"])},
    optional=dict.fromkeys(["id", "alarm", "duration", "outcome", "other"], JSON),
)


@given(st.binary(max_size=40) | FIELDS.map(lambda fields: json.dumps(fields).encode()))
def test_any_payload_gives_a_command_or_a_clear_error(payload):
    with contextlib.suppress(InputError):
        assert parse_command(payload)


def test_a_removed_rule_clears_what_it_raised(rig):
    rig.configure(readings_source())
    rig.check_timeouts()
    assert not rig.on("alarm/high")[-1]["active"]
    assert not rig.on("action/look")[-1]["active"]


def test_a_baseline_survives_a_new_limit_but_not_a_new_calibration(tmp_path, caplog):
    rig = Rig(tmp_path, waveform_source())
    assert rig.feed(*(noise(0.5, seed) for seed in range(100)))["state"] == "healthy"
    rig.configure(waveform_source(), alarms=HIGH)
    assert rig.feed(noise(0.5, 100))["state"] == "healthy"
    rig.configure(waveform_source(unit="m/s2", source_unit="g"))
    health = rig.feed(noise(0.5, 101))
    assert (health["state"], health["age"]) == ("learning", 1010)
    assert "learned from now on; the history stays" in caplog.text


def test_recalibrating_one_channel_keeps_another_s_alarm(tmp_path):
    def source(offset):
        oil = {"kind": "temperature", "offset": offset}
        return readings_source({"x": {"kind": "vibration", "unit": "mm/s"}, "oil": oil})

    rig = Rig(tmp_path, source(0))
    assert rig.feed(*2 + noise(0.05, 0, 30), *[20] * 5, oil=40)["alarms"] == ["anomaly"]
    rig.configure(source(0.5))
    assert rig.feed(8, 8, oil=40)["alarms"] == ["anomaly"]


@pytest.mark.parametrize(("warning", "told"), [(3.1, (False, 2)), (2.5, (True, 2.5))])
def test_a_moved_limit_is_judged_afresh(rig, warning, told):
    rig.configure(readings_source(), alarms={"high": HIGH["high"] | {"warning": warning}})
    rig.feed(3)
    assert (rig.on("alarm/high")[-1]["active"], rig.on("alarm/high")[-1]["limit"]) == told


def test_relearn_keeps_a_limit_on_the_distance_from_new(tmp_path):
    fade = {"fade": {"feature": "x.deviation_rms", "warning": 1}}
    rig = Rig(tmp_path, readings_source({"x": {"kind": "voltage"}}), step_s=3600, alarms=fade)
    assert rig.feed(*22.3 + noise(0.02, 0, 60), *20.8 + noise(0.02, 1, 60))["alarms"] == ["fade"]
    assert rig.command(command="relearn")["accepted"]
    assert rig.feed(*20.8 + noise(0.02, 2, 60))["alarms"] == ["fade"]


def test_it_learns_anew_when_its_age_is_counted_in_cycles(tmp_path):
    rig = Rig(tmp_path, step_s=3600)
    rig.feed(*5 + noise(0.05, 0, 30))
    rig.configure(readings_source(cycle="n", interval=None))
    assert rig.feed(*5 + noise(0.05, 1, 40))["state"] == "healthy"
    assert rig.feed(*9 + noise(0.05, 2, 5))["alarms"] == ["anomaly"]
