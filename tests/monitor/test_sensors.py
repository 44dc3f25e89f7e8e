import numpy as np
import pytest

from tests.support.assets import Rig, noise, readings_source, waveform_source

THERMOMETER = readings_source({"x": {"kind": "temperature"}})
HOT = {"hot": {"feature": "x.mean", "warning": 70, "persistence": 1}}


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (np.full(1024, 0.3), "flat line"),
        (np.append(noise(1, 0), np.nan), "NaN"),
        ([], "empty"),
        (noise(1e300, 0), "not a possible value"),
    ],
)
def test_a_bad_waveform_is_a_sensor_fault_until_it_recovers(tmp_path, samples, words):
    rig = Rig(tmp_path, waveform_source())
    rig.feed(*(noise(0.5, seed) for seed in range(10)))
    assert rig.feed(samples)["state"] == "sensor_fault"
    assert set(rig.on("features")[-1]["features"].values()) == {None}
    rig.feed(*(noise(0.5, seed) for seed in range(4)))
    assert rig.changes("alarm/sensor-x") == [(11, "warning"), (14, False)]
    assert words in rig.on("alarm/sensor-x")[0]["message"]


@pytest.mark.parametrize("impossible", [85.0, -127.0, -300.0])
def test_an_impossible_temperature_raises_no_wear_alarm(tmp_path, impossible):
    rig = Rig(tmp_path, THERMOMETER, alarms=HOT)
    assert rig.feed(40, 41, impossible, impossible)["alarms"] == ["sensor-x"]


def test_a_machine_may_really_reach_85_degrees(tmp_path):
    assert Rig(tmp_path, THERMOMETER, alarms=HOT).feed(80, 83, 85, 85)["alarms"] == ["hot"]


def test_a_lively_reading_that_freezes_is_stuck_but_a_steady_one_is_not(tmp_path):
    assert (
        Rig(tmp_path, THERMOMETER).feed(*40 + noise(1, 0, 30), *[40] * 31)["state"]
        == "sensor_fault"
    )
    assert not Rig(tmp_path, THERMOMETER).feed(*[40] * 50, *[40.5] * 100)["alarms"]


def test_a_loose_contact_gives_few_alarms(tmp_path):
    rig = Rig(tmp_path)
    rig.feed(*[np.nan, 1, 2, 1, 2] * 30)
    assert [state for _, state in rig.changes("alarm/sensor-x")] == ["warning", False, "warning"]


def test_bad_readings_stay_out_of_the_forecast_and_withhold_it(tmp_path):
    source = readings_source({"x": {"kind": "value", "valid": [0, 200]}})
    forecasts = []
    for bad in (999, np.nan):
        rig = Rig(tmp_path, source, rul={"feature": "x.mean", "fails_at": 100})
        assert rig.feed(*np.arange(60) + 5 + noise(0.3, 2, 60))["rul"]
        faulty = rig.feed(bad, bad)
        assert faulty["rul"] is None
        assert "sensor" in faulty["rul_reason"]
        forecasts.append(rig.feed(67)["rul"])
    assert forecasts[0] == forecasts[1]
    assert forecasts[0]["estimate"] == pytest.approx(330, rel=0.2)


@pytest.mark.parametrize("channel", [{}, {"clips_at": 16}])
def test_clipping_is_flagged_and_still_alarms(tmp_path, channel):
    rig = Rig(tmp_path, waveform_source(**channel))
    assert not rig.feed(*(noise(0.5, seed) for seed in range(100)))["flags"]
    health = rig.feed(*(noise(10, seed).clip(-16, 16) for seed in range(12)))
    assert list(health["flags"]) == ["clipping"]
    assert (health["state"], health["alarms"]) == ("degrading", ["anomaly"])
