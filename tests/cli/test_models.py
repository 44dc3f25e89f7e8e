"""`train`, `predict`, `evaluate` and `convert`, as an analyst runs them."""

import csv
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import joblib
import numpy as np
import pytest
from click.testing import CliRunner
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from tests.support.fleets import cut, fitted_pipeline, simulated_fleet, write_table
from tests.support.processes import replay, wearwatch
from tests.support.recordings import CHECKOUT
from wearwatch.cli.main import wearwatch as commands
from wearwatch.core.errors import InputError
from wearwatch.models.file import read_model

CONFIG = """
assets:
  pump:
    sources:
      - type: table
        path: running.csv
        where: {unit: u2}
        time: time_s
        channels:
          rough: {kind: value, unit: g}
          heat: {kind: temperature}
          power: {kind: value, unit: W}
          noise: {kind: value}
    rul: {model: pump.model, confidence: 0.8}
"""
WHOLE = simulated_fleet(3, seed=1, step_s=600)
RUNNING = replace(WHOLE, lives=[cut(life, 0.8) for life in WHOLE.lives])
TRUTHS = [
    whole.length - early.length for whole, early in zip(WHOLE.lives, RUNNING.lives, strict=True)
]


def run(*arguments):
    """In this process, which has scikit-learn loaded already."""
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def predicted(*arguments):
    header, *rows = csv.reader(run("predict", *arguments).splitlines())
    assert header == ["unit", "rul", "low", "high"]
    return {unit: tuple(float(x) if x else None for x in figures) for unit, *figures in rows}


def last_streamed(config):
    rul = [payload for topic, payload in replay(config) if topic.endswith("/health")][-1]["rul"]
    return rul["estimate"], rul["low"], rul["high"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    histories = write_table(simulated_fleet(5, step_s=600), folder / "histories.csv")
    write_table(RUNNING, folder / "running.csv")
    (folder / "pump.yaml").write_text(CONFIG)
    os.mkfifo(folder / "pipe")
    done = wearwatch("train", histories, "-o", folder / "pump.model")
    assert done.stdout == ""
    assert all(word in done.stderr for word in ("RMSE", "svr", "power_law", "only 5 failed units"))
    return folder


def test_streaming_a_unit_through_the_daemon_gives_predict_s_figure(site):
    figures = predicted(site / "pump.model", site / "running.csv", "--confidence", 0.8)
    assert last_streamed(site / "pump.yaml") == pytest.approx(figures["u2"], rel=1e-9)
    assert len(set(figures.values())) == 3


def test_the_turbofan_example_gives_predict_s_figure(data, tmp_path):
    (tmp_path / "data").mkdir()
    lines = data("cmapss/test_FD001.txt").read_text().splitlines(keepends=True)
    table = tmp_path / "data" / "turbofans.txt"
    table.write_text("".join(line for line in lines if line.split()[0] in ("33", "34")))
    figures = predicted("turbofan", table, "--format", "cmapss")["34"]
    config = shutil.copy(CHECKOUT / "config" / "turbofan.yaml", tmp_path)
    assert last_streamed(config) == pytest.approx(figures, rel=1e-9)
    assert figures[1] <= 7 <= figures[2] < 20


def test_predict_keeps_names_as_text_and_gives_no_figure_without_readings(site, tmp_path):
    life = RUNNING.lives[0]
    lives = [replace(life, name="=1+1"), replace(life, name="silent", rows=np.nan * life.rows)]
    table = write_table(replace(RUNNING, lives=lives), tmp_path / "units.csv")
    figures = predicted(site / "pump.model", table)
    assert list(figures) == ["'=1+1", "silent"]
    assert figures["silent"] == (None, None, None)


def test_evaluate_scores_predict_s_figures_beside_the_baseline(site, tmp_path):
    (tmp_path / "truth").write_text("\n".join(map(str, TRUTHS)))
    arguments = (site / "pump.model", site / "running.csv")
    result = json.loads(run("evaluate", *arguments, "--truth", tmp_path / "truth", "--json"))
    estimates, lows, highs = np.transpose(list(predicted(*arguments).values()))
    errors, scores = estimates - TRUTHS, result["model"]
    assert scores["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert scores["mape"] == pytest.approx(100 * np.mean(np.abs(errors) / TRUTHS))
    assert scores["width"] == pytest.approx(np.mean(highs - lows))
    assert scores["coverage"] == np.mean((lows <= TRUTHS) & (highs >= TRUTHS))
    assert scores["mae"] < result["age_only"]["mae"]


def test_evaluate_writes_a_self_contained_report(site, tmp_path):
    lives = [replace(life, name=f"<b>{life.name}") for life in WHOLE.lives]
    table = write_table(replace(WHOLE, lives=lives), tmp_path / "failed.csv")
    printed = run("evaluate", site / "pump.model", table, "--report", tmp_path / "report.html")
    assert all(word in printed for word in ("age only", "PHM 2012", "prognostic horizon"))
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    for title in ("Feature ranking", "fitted exponential", "90% interval", "α-λ, unit &lt;b&gt;u1"):
        assert title in html
    assert "<b>u1" not in html and "src=" not in html


def test_folders_of_raw_windows_train_and_predict(tmp_path):
    rng = np.random.default_rng(0)
    for count in (20, 24, 28):
        (folder := tmp_path / "rig" / f"run{count}").mkdir(parents=True)
        for number, size in enumerate(1 + np.linspace(0, 2, count) ** 2):
            np.savetxt(folder / f"{number}.csv", size * rng.normal(size=(256, 2)), delimiter=",")
    flags = ["--channel", "y=2:m/s2", "--interval", "1min", "--no-cache", "--sample-rate"]
    run("train", tmp_path / "rig", *flags, "1kHz", "--method", "power_law", "-o", tmp_path / "m")
    assert predicted(tmp_path / "m", folder, *flags, "1kHz")["run28"][0] < 180
    with pytest.raises(InputError, match="1000 Hz, not 2000 Hz"):
        run("predict", tmp_path / "m", folder, *flags, "2kHz")


def test_the_demo_s_model_still_suits_the_simulator(tmp_path):
    script = CHECKOUT / "models" / "simulate_bearings.py"
    table = tmp_path / "others.csv"
    table.write_bytes(subprocess.check_output([sys.executable, script, "100", "102"]))
    result = json.loads(run("evaluate", "demo-bearing", table, "--json"))
    assert result["model"]["mape"] < 20 < result["age_only"]["mape"]


def test_train_takes_its_choices(site, tmp_path):
    choices = ["--method", "Power-Law", "--feature", "power", "--cap", "5h", "--smoothing", "mean"]
    run("train", site / "histories.csv", *choices, "-o", tmp_path / "m")
    model = read_model(tmp_path / "m")
    assert (model.method, list(model.inputs), model.cap) == ("power_law", ["power.mean"], 18000)
    with pytest.raises(InputError, match="Give --cap in time"):
        run("train", site / "histories.csv", "--cap", "9 cycles", "-o", tmp_path / "m")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--method svm -o m", "Did you mean 'svr'"),
        ("--method rolling_svr -o m", "fitted on the gateway"),
        ("--warning rough=1 -o m", "give --warning twice"),
        ("-o absent/m", "there is no folder absent"),
        ("-o histories.csv", "is the data"),
        ("-o pipe", "Name a file"),
    ],
)
def test_train_refuses_bad_flags(site, monkeypatch, arguments, cause):
    monkeypatch.chdir(site)
    result = CliRunner().invoke(commands, ["train", "histories.csv", *arguments.split()])
    assert result.exit_code == 2
    assert cause in result.stderr


def test_check_refuses_a_damaged_model_at_its_line(site, tmp_path):
    for name in ("pump.yaml", "running.csv"):
        shutil.copy(site / name, tmp_path)
    (tmp_path / "pump.model").write_bytes((site / "pump.model").read_bytes()[:-100])
    said = wearwatch("check", tmp_path / "pump.yaml", status=2).stderr
    assert "14" in said and "pump.model is damaged" in said


def test_convert_warns_and_gives_a_model_that_predicts(tmp_path, caplog):
    pipeline = fitted_pipeline(make_pipeline(StandardScaler(), PCA(3), SVR(C=50)))
    joblib.dump(pipeline, tmp_path / "own.joblib")
    fleet = simulated_fleet(4, seed=1)
    table = write_table(fleet, tmp_path / "held-out.csv")
    flags = [f"--feature={name}" for name in ("cycle", "rough", "heat", "power", "noise")]
    run("convert", tmp_path / "own.joblib", table, *flags, "-o", tmp_path / "m")
    assert "runs the code in it" in caplog.text
    life = cut(fleet.lives[0], 0.7)
    rul, low, high = predicted(tmp_path / "m", write_table(replace(fleet, lives=[life]), table))[
        "u1"
    ]
    assert rul == pytest.approx(pipeline.predict([[life.length, *life.rows[-1]]])[0], abs=1e-6)
    assert low < rul < high
