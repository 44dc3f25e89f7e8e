"""A real bearing's whole life, through the installed command."""

import json
import shutil
import subprocess
from datetime import datetime

import numpy as np
import pytest

from tests.support.assets import write_config
from tests.support.broker import Broker, Subscriber
from tests.support.processes import replay, wait_until, wearwatch

FILES = 2803
CHANNELS = {
    "horizontal": {"kind": "vibration", "unit": "g", "column": 5},
    "vertical": {"kind": "vibration", "unit": "g", "column": 6},
}
RULES = {
    "alarms": {"rough": {"feature": "horizontal.rms", "warning": 1.5, "critical": 4}},
    "rul": {"feature": "horizontal.rms", "fails_at": 5},
    "actions": {"inspect": {"rul_below": "1h"}, "replace": {"rul_below": "10min"}},
}


def config_for(folder, recording, clock=None, others=(), **top):
    source = {"type": "files", "path": f"{recording}/acc_*.csv", "sample_rate": 25600}
    source |= {**(clock or {"interval": "10s"}), "channels": CHANNELS}
    return write_config(folder, {"pump": {"sources": [source, *others], **RULES}}, **top)


def on(messages, leaf):
    return [payload for topic, payload in messages if topic.startswith(f"wearwatch/gw/pump/{leaf}")]


def alarm_story(messages):
    return [(m["name"], m["active"], m["severity"]) for m in on(messages, "alarm")]


def received_by_mosquitto_sub(folder, port, config):
    output = folder / "received.txt"
    command = [
        "mosquitto_sub",
        "-h",
        "127.0.0.1",
        "-p",
        str(port),
        "-t",
        "wearwatch/#",
        "-v",
        "-q",
        "1",
    ]
    with output.open("w") as file, subprocess.Popen(command, stdout=file) as listener:
        try:
            with Subscriber(port, "unused") as publisher:
                publisher.publish("wearwatch/ready", "{}", retain=True)
            wait_until(output.read_text, "mosquitto_sub to subscribe")
            wearwatch("run", config, "--until-done")
            wait_until(lambda: '"offline"' in output.read_text()[-500:], "the last message")
        finally:
            listener.terminate()
    pairs = (line.split(" ", 1) for line in output.read_text().splitlines())
    return [(topic, json.loads(payload)) for topic, payload in pairs]


@pytest.fixture(scope="module")
def recording(data):
    return data("pronostia/Bearing1_1")


@pytest.fixture(scope="module")
def replayed(recording, tmp_path_factory):
    return replay(config_for(tmp_path_factory.mktemp("replay"), recording))


def test_the_story_is_quiet_then_alarm_then_inspect_then_replace(replayed):
    first = {
        leaf: on(replayed, leaf)[0]["window"]
        for leaf in ("alarm", "action/inspect", "action/replace")
    }
    assert 1200 < first["alarm"] < first["action/inspect"] < first["action/replace"] < FILES
    health = on(replayed, "health")
    assert {(h["state"], h["rul"]) for h in health[100:1200]} == {("healthy", None)}
    assert all(h["rul_reason"] for h in health if h["rul"] is None)
    # It creeps for hours and then leaps, so the interval can narrow only at the leap.
    said = [(h["rul"], 10 * (FILES - h["window"])) for h in health if h["rul"]]
    widths = [rul["high"] - rul["low"] for rul, _ in said]
    assert widths[-10] < np.median(widths) / 20
    assert np.mean([rul["low"] <= left <= rul["high"] for rul, left in said]) > 0.7
    dates = set()
    for action in on(replayed, "action"):
        assert action["active"]
        due, said = (datetime.fromisoformat(action[key]) for key in ("due_by", "time"))
        assert due >= said or due in dates  # a date that was missed stays
        dates.add(due)


def test_peak5_passes_20_g_at_the_published_files(replayed):
    def first_above(feature):
        return next(m["window"] for m in on(replayed, "features") if m["features"][feature] > 20)

    assert (first_above("vertical.peak5"), first_above("horizontal.peak5")) == (1300, 2766)


def test_a_subscriber_receives_what_replay_prints(replayed, recording, tmp_path):
    with Broker(tmp_path) as broker:
        config = config_for(tmp_path, recording, mqtt={"host": "127.0.0.1", "port": broker.port})
        if shutil.which("mosquitto_sub"):
            received = received_by_mosquitto_sub(tmp_path, broker.port, config)
        else:
            with Subscriber(broker.port) as subscriber:
                wearwatch("run", config, "--until-done")
                subscriber.wait_for("/health", lambda health: health["window"] == FILES)
            received = subscriber.unique()

    def undated(messages):
        dated = ("time", "since", "due_by", "message")
        return [{k: v for k, v in m.items() if k not in dated} for m in on(messages, "")]

    assert len(on(received, "features")) == FILES
    assert undated(received) == undated(replayed)
    assert list((tmp_path / "state/captures/pump").glob("*/at-horizontal.wav"))


def test_its_own_clock_which_jumps_six_hours_gives_the_same_alarms(replayed, recording, tmp_path):
    clocked = replay(config_for(tmp_path, recording, {"time": [1, 2, 3, 4]}))
    assert alarm_story(clocked) == alarm_story(replayed)
    assert on(clocked, "health")[-1]["age"] == pytest.approx((FILES - 1) * 10, abs=30)


def test_stops_change_neither_the_alarms_nor_the_rul(replayed, recording, tmp_path):
    still = tmp_path / "still.txt"
    np.savetxt(still, np.random.default_rng(0).normal(0, 0.02, (2560, 6)), "%.3f", ",")
    sequence = []
    for number, file in enumerate(sorted(recording.glob("acc_*.csv"))):
        sequence += [still] * (40 if number % 450 == 30 else 0) + [file]
    for number, file in enumerate(sequence):
        (tmp_path / f"acc_{number}.csv").symlink_to(file)
    stopped = replay(config_for(tmp_path, tmp_path))
    running = [health for health in on(stopped, "health") if health["state"] != "stopped"]
    assert len(running) == FILES < len(sequence)
    assert alarm_story(stopped) == alarm_story(replayed)
    assert [(h["age"], h["rul"]) for h in running] == [
        (h["age"], h["rul"]) for h in on(replayed, "health")
    ]


def test_vibration_and_temperature_files_run_together(data, tmp_path):
    recording = data("pronostia/Bearing1_4")
    temperatures = {
        "type": "files",
        "path": f"{recording}/temp_*.csv",
        "sample_rate": 10,
        "interval": "60s",
        "channels": {"bearing": {"kind": "temperature", "column": 5}},
    }
    messages = replay(config_for(tmp_path, recording, others=[temperatures]))
    celsius = [m["features"]["bearing.mean"] for m in on(messages, "features")]
    seventh_file = np.loadtxt(recording / "temp_00007.csv", delimiter=";")[:, 4].mean()
    assert celsius[36:42] == [pytest.approx(seventh_file, abs=1e-3)] * 6
    assert len(celsius) == 1428
    assert {alarm["cause"] for alarm in on(messages, "alarm")} == {"wear"}
    assert "anomaly" in on(messages, "health")[-1]["alarms"]
