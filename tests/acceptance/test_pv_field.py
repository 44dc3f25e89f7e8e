"""The example PV settings, on a simulated module and on real field data."""

import csv
import shutil

import numpy as np
import pytest

from tests.support.processes import replay
from tests.support.recordings import CHECKOUT


def replay_example(name, folder, rows):
    (folder / "data").mkdir()
    with (folder / "data" / f"{name}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return replay(shutil.copy(CHECKOUT / "config" / f"{name}.yaml", folder))


def read_rows(data, name):
    with (data("slow") / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def wear_events(messages):
    """(name, payload) of each alarm and action, other than sensor faults. A notice is neither."""
    return [
        (payload["name"], payload)
        for topic, payload in messages
        if "active" in payload
        and "/notice/" not in topic
        and not payload["name"].startswith("sensor-")
    ]


def first_windows(messages):
    """When each wear alarm and action was raised. None may be withdrawn."""
    events = wear_events(messages)
    assert all(payload["active"] for _, payload in events)
    return {name: payload["window"] for name, payload in reversed(events)}


@pytest.mark.parametrize("name", ["pv-outdoor-voc", "pv-field-power"])
def test_healthy_field_data_raises_no_wear(data, tmp_path, name):
    rows = read_rows(data, name)
    messages = replay_example(name, tmp_path, rows)
    assert wear_events(messages) == []
    states = [payload["state"] for topic, payload in messages if topic.endswith("/health")]
    assert len(states) == len(rows)
    assert states.count("healthy") > len(rows) / 5  # it was watching
    assert states.count("stopped") > len(rows) / 2
    assert not {"degrading", "failed"} & set(states)


@pytest.mark.parametrize(
    ("name", "column", "every", "warning", "loss", "inspect_loss", "replace_loss"),
    [
        ("pv-outdoor-voc", "voc", 1, "voltage-fade", 0.15, 1 - 35.5 / 38, 1 - 34 / 38),
        ("pv-field-power", "power", 8, "power-fade", 0.25, 0.1, 0.2),  # thinned, to save time
    ],
    ids=["voc", "power"],
)
def test_a_fade_in_the_same_data_warns_then_calls_for_work(
    data, tmp_path, name, column, every, warning, loss, inspect_loss, replace_loss
):
    rows = read_rows(data, name)[::every]
    losses = np.interp(np.arange(len(rows)), [len(rows) / 3, len(rows)], [0, loss])
    for row, lost in zip(rows, losses, strict=True):
        if row[column] not in ("", "NA"):
            row[column] = float(row[column]) * (1 - lost)
    raised = first_windows(replay_example(name, tmp_path, rows))
    assert len(rows) / 3 < min(raised.values()) == raised[warning]
    assert raised[warning] <= raised["inspect"] < raised["replace"]
    assert losses[raised["inspect"]] < inspect_loss
    assert losses[raised["replace"]] < replace_loss


def test_the_simulated_module_is_warned_of_before_each_level():
    messages = replay(CHECKOUT / "config" / "pv-module.yaml")
    power_w = [p["features"]["power.mean"] for t, p in messages if t.endswith("/features")]
    raised = first_windows(messages)
    assert raised["voltage-fade"] < raised["inspect"] < raised["replace"]
    assert min(power_w[: raised["inspect"]]) > 85
    assert min(power_w[: raised["replace"]]) > 83.5
