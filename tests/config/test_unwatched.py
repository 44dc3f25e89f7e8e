"""A config that watches nothing fails `check`, and still runs."""

import pytest

from tests.support.assets import readings_source, write_config
from tests.support.broker import Broker, Subscriber
from tests.support.processes import wearwatch
from wearwatch.config.load import load_config

CHANNELS = {"load": {"kind": "value"}, "oil": {"kind": "temperature"}}
ALL_CONDITIONS = {"conditions": ["load.mean", "oil.mean"]}


def write(folder, rules, **top):
    (folder / "data.csv").write_text("load,oil\n1,50\n2,51\n3,52\n")
    sources = [readings_source(CHANNELS)]
    assets = {"fan": {"sources": sources}, "pump": {"sources": sources, **rules}}
    return write_config(folder, assets, **top)


def test_check_fails_with_the_place_the_cause_and_the_fix(tmp_path):
    config = write(tmp_path, ALL_CONDITIONS)
    line = config.read_text().splitlines().index("  pump:") + 1
    done = wearwatch("check", config, "--features", status=3)
    (error,) = done.stderr.splitlines()
    assert error.startswith(f"error: {config}, line {line}: assets.pump: nothing is watched: ")
    assert "every channel is named in `conditions`," in error and "{enabled: false}" in error
    assert "feature oil.mean" in done.stdout and "is valid" not in done.stdout


def test_replay_and_run_warn_and_go_on(tmp_path):
    with Broker(tmp_path) as broker, Subscriber(broker.port) as seen:
        config = write(tmp_path, ALL_CONDITIONS, mqtt={"host": "127.0.0.1", "port": broker.port})
        replayed, ran = wearwatch("replay", config), wearwatch("run", config, "--until-done")
        seen.wait_for("pump/features", lambda payload: payload["window"] == 3)
    assert replayed.stdout.count("pump/features") == 3
    for done in (replayed, ran):
        (warning,) = (line for line in done.stderr.splitlines() if line.startswith("WARNING"))
        assert "assets.pump: nothing is watched" in warning


def test_publishing_features_on_purpose_draws_no_complaint(tmp_path):
    config = write(tmp_path, ALL_CONDITIONS | {"anomaly": {"enabled": False}})
    assert wearwatch("check", config).stderr == wearwatch("replay", config).stderr == ""


@pytest.mark.parametrize(
    "rules",
    [
        {"conditions": ["load.mean"]},
        ALL_CONDITIONS | {"alarms": {"hot": {"feature": "oil.mean", "warning": 80}}},
        ALL_CONDITIONS | {"rul": {"feature": "oil.mean", "fails_at": 90}},
        ALL_CONDITIONS
        | {"actions": {"cool": {"feature": "oil.mean", "level": 90, "within": "1d"}}},
    ],
    ids=["anomaly", "limit", "forecast", "action"],
)
def test_any_one_judge_is_enough(tmp_path, rules):
    assert load_config(write(tmp_path, rules)).unwatched == ()


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (
            {"conditions": ["oil.mean"], "running": {"feature": "load.mean", "above": 0}},
            "named in `conditions` or `running`,",
        ),
        (
            ALL_CONDITIONS | {"actions": {"look": {"alarm": "anomaly", "within": "1d"}}},
            "named in `conditions`,",
        ),
    ],
    ids=["a channel tells the stops", "an action waits for the anomaly"],
)
def test_other_ways_to_watch_nothing(tmp_path, rules, cause):
    (problem,) = load_config(write(tmp_path, rules)).unwatched
    assert cause in problem
