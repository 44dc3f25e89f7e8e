"""Recordings with the flaws that real loggers have."""

from tests.support.assets import readings_source, write_config
from tests.support.processes import replay

CYCLES = {"type": "table", "path": "data.csv", "cycle": "cycle", "follow": True}


def last_health(folder, sources, **rules):
    messages = replay(write_config(folder, {"pump": {"sources": sources, **rules}}))
    return [payload for topic, payload in messages if topic.endswith("/health")][-1], messages


def test_one_spike_on_a_slower_source_raises_nothing(tmp_path):
    (tmp_path / "data.csv").write_text("x\n" + "1\n" * 60)
    (tmp_path / "slow.csv").write_text("oil\n" + "40\n" * 5 + "120\n" + "40\n" * 4)
    slow = readings_source({"oil": {"kind": "temperature"}}, path="slow.csv", interval=60)
    alarms = {"hot": {"feature": "oil.mean", "critical": 90}}
    health, messages = last_health(tmp_path, [readings_source(), slow], alarms=alarms)
    assert health["window"] == 60
    assert not [topic for topic, _ in messages if "/alarm/" in topic]


def test_a_second_recording_of_other_dates_is_a_sensor_fault(tmp_path):
    rows = "".join(f"2026-01-{day:02},1\n" for day in range(1, 9))
    (tmp_path / "data.csv").write_text("time,x\n" + rows)
    (tmp_path / "late.csv").write_text("time,y\n" + rows.replace("2026", "2027"))
    first = readings_source(time="time", interval=None)
    late = readings_source({"y": {"kind": "value"}}, path="late.csv", time="time", interval=None)
    assert last_health(tmp_path, [first, late])[0]["alarms"] == ["sensor-y"]


def test_a_rise_in_an_asset_that_counts_cycles_is_no_start_from_standstill(tmp_path):
    rows = "".join(f"{n},{0.25 if n < 40 else 2}\n" for n in range(1, 60))
    (tmp_path / "data.csv").write_text("cycle,x\n" + rows)
    source = CYCLES | {"channels": {"x": {"kind": "vibration", "unit": "mm/s"}}}
    health, _ = last_health(tmp_path, [source])
    assert (health["age"], health["alarms"]) == (59, ["anomaly"])
