"""`wearwatch.api` gives what the commands give."""

import csv
import doctest
import importlib
import json
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from tests.support.assets import write_config
from tests.support.fleets import simulated_fleet, write_table
from tests.support.recordings import CHECKOUT
from wearwatch import api
from wearwatch.cli.main import wearwatch as commands


def run(*arguments):
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_manual_s_examples_give_what_it_prints(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(
        r"^```pycon\n(.*?)^```", (CHECKOUT / "docs/python.md").read_text(), re.S | re.M
    )
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "python.md", None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert not failed and tried > 10


@pytest.mark.parametrize("module", ["_analysis", "_models", "_replay"])
def test_the_docstrings_examples_run(module):
    failed, tried = doctest.testmod(importlib.import_module(f"wearwatch.api.{module}"))
    assert tried and not failed


def test_a_plug_in_loads_nothing_heavy_and_a_notebook_needs_no_pandas():
    script = """
import sys
from wearwatch import api
heavy = ("joblib", "scipy", "sklearn", "yaml", "wearwatch.training", "wearwatch.monitor")
assert not set(heavy) & set(sys.modules)
sys.modules["pandas"] = None
assert all(getattr(api, name) for name in api.__all__) and not hasattr(api, "trian")
assert len(api.replay_table({"x": [1, 2, 3]}, interval=1).windows) == 3
assert "sklearn" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_analyze_gives_the_command_s_result(tmp_path):
    samples = np.random.default_rng(0).normal(size=12_000)
    samples[:: round(12_000 / (30 * 3.58))] += 20
    np.save(tmp_path / "x.npy", samples)
    flags = "--sample-rate 12000 --unit m/s2 --rpm 1800 --bpfo 3.58 --band low 10 500"
    flags += " --iso-group 2 --iso-support rigid --json"
    found = api.analyze(
        pd.Series(samples),
        12_000,
        unit="m/s2",
        rpm=np.float32(1800),
        bearing={"bpfo": 3.58},
        iso={"group": 2, "support": "rigid"},
        bands={"low": (10, 500)},
    )
    assert found.diagnosis.fault == "outer_race"
    assert json.loads(msgspec.json.encode(found)) == json.loads(
        run("analyze", tmp_path / "x.npy", *flags.split())
    )


@pytest.fixture(scope="module")
def log():
    times = pd.date_range("2026-03-28", periods=100, freq="h", tz="Europe/Berlin")
    wear = 2 + np.linspace(0, 3, 100) ** 2 + np.random.default_rng(0).normal(0, 0.05, 100)
    frame = pd.DataFrame({"drive end [mm/s]": wear, "shift": "early"}, index=times)
    frame.iloc[40, 0] = np.nan
    return frame


RULES = {
    "alarms": {"rough": {"feature": "drive_end.mean", "warning": 7}},
    "rul": {"feature": "drive_end.mean", "fails_at": 12},
    "actions": {"replace": {"rul_below": "24h"}},
}


def test_a_frame_a_file_and_a_config_replay_as_the_command_does(log, tmp_path):
    log.rename_axis("time").to_csv(tmp_path / "log.csv")
    channels = {"drive_end": {"kind": "vibration", "unit": "mm/s"}}
    source = {"type": "table", "path": "log.csv", "time": "time", "channels": channels}
    config = write_config(tmp_path, {"table": {"sources": [source], **RULES}})
    result = api.replay_table(log, **RULES)
    assert result == api.replay_table(tmp_path / "log.csv", **RULES) == api.replay(config)

    told = [json.loads(line) for line in run("replay", config).splitlines()]
    health = [each["payload"] for each in told if each["topic"].endswith("/health")]
    assert [row["rul"] for row in result.windows] == [
        x["rul"] and x["rul"]["estimate"] for x in health
    ]
    windows, events = pd.DataFrame(result.windows), pd.DataFrame(result.events)
    assert windows["time"].tolist() == log.index.tolist()
    assert windows["drive_end.mean"].tolist() == pytest.approx(log.iloc[:, 0].tolist(), nan_ok=True)
    assert windows["rul"].dtype == float and windows["rul"].iloc[-1] > 0
    assert {("alarm", "rough"), ("action", "replace")} <= set(
        zip(events.kind, events.name, strict=True)
    )
    assert events.due_by.max() > datetime(2026, 3, 30, tzinfo=UTC)


@pytest.fixture(scope="module")
def frame(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    return pd.read_csv(write_table(simulated_fleet(4, rows=40), folder / "fleet.csv"))


@pytest.fixture
def histories(frame, tmp_path):
    frame.to_csv(tmp_path / "histories.csv", index=False)
    return tmp_path / "histories.csv"


@pytest.fixture(scope="module")
def model(frame):
    return api.train(frame, methods="exponential", cap=30)


def test_a_frame_trains_predicts_and_evaluates_as_the_commands_do(
    histories, frame, model, tmp_path
):
    run("train", histories, "--method", "exponential", "--cap", 30, "-o", tmp_path / "command")
    model.save(tmp_path / "saved")
    assert run("predict", tmp_path / "saved", histories) == run(
        "predict", tmp_path / "command", histories
    )
    assert (api.load(tmp_path / "saved").features, model.cap) == (model.features, 30)

    early = frame[frame.cycle <= 20]
    early.to_csv(tmp_path / "early.csv", index=False)
    printed = csv.DictReader(
        run("predict", tmp_path / "command", tmp_path / "early.csv").splitlines()
    )
    for row, line in zip(api.predict(model, early), printed, strict=True):
        assert (row["unit"], row["age"], row["rul"]) == (
            line["unit"],
            20,
            pytest.approx(float(line["rul"])),
        )
    assert len(api.predict(model, early, every_row=True)) == len(early)

    result = api.evaluate(model, frame, planned_cost=2, failure_cost=30)
    flags = ["--planned-cost", 2, "--failure-cost", 30, "--json"]
    assert msgspec.to_builtins(result) == json.loads(
        run("evaluate", tmp_path / "command", histories, *flags)
    )
    assert result.costs.forecast.cost_rate < result.costs.run_to_failure.cost_rate / 3


@pytest.mark.parametrize(
    "names",
    [
        [3, 1, 2, -4],
        [1.0, 2.0, 3.5, 4.0],
        ["007", "7", "=1", " x "],
        [7, "008", 2.5, "b"],
        pd.date_range("2026-01-01", periods=4),
    ],
    ids=["int", "float", "text", "mixed", "date"],
)
@pytest.mark.parametrize("dressed", [lambda x: x, lambda x: x.set_index(["unit", "cycle"])])
def test_predictions_merge_with_the_caller_s_own_frame(frame, model, names, dressed):
    own = frame[frame.cycle <= 4]
    own = own.assign(unit=own.unit.map(dict(zip(own.unit.unique(), names, strict=True))))
    rows = pd.DataFrame(api.predict(model, dressed(own)))
    assert rows.unit.tolist() == list(names) and rows.unit.dtype == own.unit.dtype
    assert len(own.merge(rows, on="unit")) == len(own)


def test_predict_names_what_carries_the_indicator(frame, model, histories, tmp_path):
    rows = api.predict(model, frame[frame.unit == "u1"], every_row=True)
    assert list(rows[0]) == ["unit", "age", "rul", "low", "high", "note", "indicator_shares"]
    assert rows[0]["indicator_shares"] == {} and "noise.mean" not in rows[-1]["indicator_shares"]
    model.save(tmp_path / "saved")
    line = next(csv.DictReader(run("predict", tmp_path / "saved", histories, "--why").splitlines()))
    name, share = next(iter(rows[-1]["indicator_shares"].items()))
    assert line["indicator_shares"].startswith(f"{name} ({share:.0%}), ")


def test_truths_go_by_order_or_by_unit(frame, model):
    left = frame.groupby("unit").cycle.max() - 20
    early = frame[frame.cycle <= 20]
    results = [
        api.evaluate(model, early, truth=x) for x in (left.tolist(), left[::-1], dict(left[::-1]))
    ]
    assert (
        results[0]
        == results[1]
        == results[2]
        != api.evaluate(model, early, truth=left.tolist()[::-1])
    )


@pytest.mark.parametrize(
    "dressed",
    [
        lambda frame: {name: frame[name].to_numpy() for name in frame},
        lambda frame: frame.to_records(index=False),
        lambda frame: frame.set_index(["unit", "cycle"]),
        lambda frame: frame.convert_dtypes().astype({"unit": "category"}),
        lambda frame: frame.assign(failed=True, remark='a;b, "c"\n=d'),
    ],
)
def test_a_table_may_come_in_any_dress(frame, model, dressed):
    frame = frame[frame.cycle <= 12].copy()
    frame.loc[5, "rough [g]"] = np.nan
    assert api.predict(model, dressed(frame)) == api.predict(model, frame)


@pytest.mark.parametrize("column", ["age", "hours"])
def test_durations_are_ages(frame, column):
    timed = frame.drop(columns="cycle").assign(**{column: pd.to_timedelta(frame.cycle, "h")})
    model = api.train(timed, methods=["linear"], cap=timedelta(hours=20))
    assert (model.cap, api.predict(model, timed[:5])[0]["age"]) == (72_000, 4 * 3600)


def test_a_model_in_memory_replays_to_predict_s_figure(frame, model):
    unit = frame[(frame.unit == "u1") & (frame.cycle <= 25)]
    last = api.replay_table(unit, cycle="cycle", rul={"model": model}).windows[-1]
    assert last["rul"] == pytest.approx(api.predict(model, unit)[0]["rul"])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: api.analyze(np.ones((9, 2)), 100), r"shape \(9, 2\)"),
        (lambda: api.analyze(["a", "b"], 100), "must be numbers"),
        (lambda: api.analyze([1, 2], 0), "sample_rate_hz"),
        (lambda: api.analyze([1, 2], 9, bearing={"bpfo": 3}), "Give `rpm`"),
        (lambda: api.analyze([1, 2], 9, rpm=60, bearing={"bpf0": 3}), "^bearing.bpf0: .*'bpfo'"),
        (lambda: api.replay_table({"x": [1]}), "^the table: there is no column 'time'"),
        (lambda: api.replay_table({"x": [1]}, interval=1, alarm={}), "^alarm: .*'alarms'"),
        (lambda: api.train(np.ones((9, 3))), "columns need names"),
        (lambda: api.train({"cycle": [1, 2], "x": [1]}), "differ in length: cycle 2, x 1"),
        (lambda: api.train(pd.DataFrame()), "no rows"),
        (lambda: api.train({"cycle": [1, None], "x": [1, 2]}), "^the table, row 1, column cycle"),
        (lambda: api.train({"km": [1, 2], "x": [1, 2]}), "`cycle_column`"),
        (lambda: api.train({"cycle": [1], "x": [1]}, methods=["svm"]), "mean 'svr'"),
        (lambda: api.train("absent.csv"), "absent.csv"),
        (lambda: api.load("turbofun"), "mean 'turbofan'"),
        (lambda: api.predict("turbofan", {"cycle": [1], "x": [1]}), "needs the feature"),
        (lambda: api.predict("turbofan", {"cycle": [1], "x": [1]}, confidence=90), "a share"),
        (lambda: api.evaluate("turbofan", {"cycle": [1], "x": [1]}, truth=[1, 2]), "each of 1"),
    ],
)
def test_bad_input_is_refused_in_the_caller_s_terms(call, cause):
    with pytest.raises(api.InputError, match=cause):
        call()
