"""What a newcomer types first."""

import subprocess

from tests.support.assets import readings_source, write_config
from tests.support.broker import Broker
from tests.support.processes import WEARWATCH, replay, wearwatch


def test_the_demo_wears_its_machines_out(tmp_path):
    lines = wearwatch("demo", "--no-wait", cwd=tmp_path).stdout.splitlines()
    for asset in ("pump", "fan", "pv-module"):
        story = " ".join(line for line in lines if line.startswith(f"wearwatch/demo/{asset}/"))
        assert story.index("healthy") < story.index("/alarm/") < story.index("/action/replace")
        assert "RUL about" in story
    assert any("outer race" in line for line in lines)
    assert not list(tmp_path.iterdir())


def test_init_writes_a_config_that_works_and_never_overwrites(tmp_path):
    wearwatch("init", cwd=tmp_path)
    assert "exists" in wearwatch("init", cwd=tmp_path, status=2).stderr
    config = tmp_path / "wearwatch.yaml"
    said = wearwatch("check", config, "--features").stdout
    for words in ("horizontal.rms [g]", "warning above 1.5 g", "when it may fail within 12 h"):
        assert words in said
    leaves = {topic.split("/", 3)[3] for topic, _ in replay(config)}
    assert {"alarm/anomaly", "alarm/rough", "action/inspect", "action/replace"} <= leaves


def test_check_names_a_missing_file_and_a_wrong_column(tmp_path):
    config = write_config(tmp_path, {"pump": {"sources": [readings_source()]}})
    assert "data.csv" in wearwatch("check", config, status=2).stderr
    (tmp_path / "data.csv").write_text("a,b\n1,2\n")
    assert "wearwatch.yaml, line" in wearwatch("check", config, status=2).stderr


def test_probe_shows_a_reading_and_tries_the_broker(tmp_path):
    (tmp_path / "data.csv").write_text("x\n21.5\n")
    source = readings_source({"x": {"kind": "temperature", "unit": "°F", "source_unit": "°C"}})
    with Broker(tmp_path) as broker:
        mqtt = {"host": "127.0.0.1", "port": broker.port}
        config = write_config(tmp_path, {"pump": {"sources": [source]}}, mqtt=mqtt)
        assert "ok     pump x: 70.7 °F" in wearwatch("check", config, "--probe").stdout
    assert "FAILED the broker" in wearwatch("check", config, "--probe", status=2).stdout


def test_replay_into_a_closed_pipe_is_quiet(tmp_path):
    wearwatch("init", cwd=tmp_path)
    command = f"'{WEARWATCH}' replay wearwatch.yaml | head -1"
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout.count("\n"), done.stderr) == (1, "")


def test_bench_times_each_workload():
    rows = wearwatch("bench", "--windows", 5).stdout.splitlines()[2:]
    assert len(rows) == 3
    assert all(float(row.split()[-2]) > 0 for row in rows)
