from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from tests.support.file_sources import read_all
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import parse_timestamp
from wearwatch.core.window import Skipped
from wearwatch.sources.recordings.files import FilesSettings, FilesSource
from wearwatch.sources.recordings.settings import ColumnChannel

X = {"x": ColumnChannel(kind="vibration")}


def files(path, channels=X, sample_rate_hz=100, **settings):
    return FilesSource(
        FilesSettings(path=path, channels=channels, sample_rate_hz=sample_rate_hz, **settings)
    )


def write(folder, contents):
    for name, content in contents.items():
        (folder / name).write_text(content)


def test_natural_order_an_interval_and_a_restart_at_every_file(tmp_path):
    write(tmp_path, {f"{n}.csv": f"{n}.5\n0\n" for n in (1, 2, 10)})
    source = files(tmp_path, interval_s=10, start=1000)
    windows = read_all(source)
    seen = [(w.signals["x"].samples[0], w.elapsed_s, w.time) for w in windows]
    assert seen == [(1.5, 0, 1000), (2.5, 10, 1010), (10.5, 20, 1020)]
    for done, window in enumerate(windows, 1):
        rest = read_all(source, window.cursor)
        assert [(w.signals["x"].samples[0], w.elapsed_s, w.time) for w in rest] == seen[done:]
    assert read_all(files(tmp_path, interval_s=10))[1].time is None


def test_a_bad_file_is_skipped_and_keeps_its_place_in_time(tmp_path):
    write(tmp_path, {"1.csv": "x\n1\n", "2.csv": "x\n1\n1.2.3\n2\n", "3.csv": "x\n3\n"})
    _, skipped, last = read_all(files(tmp_path, interval_s=10))
    assert isinstance(skipped, Skipped)
    assert "2.csv, line 3" in skipped.reason
    assert last.elapsed_s == 20


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"path": Path("absent/*.csv")}, "no file matches"),
        ({"channels": {"x": ColumnChannel(kind="vibration", column="ac")}}, "Did you mean 'acc'"),
        ({"sample_rate_hz": None}, "Set `sample_rate`"),
        ({"interval_s": None}, "Set `interval`"),
        ({"time": "clock"}, "no column 'clock'"),
        ({"name_format": "%Y-%m"}, "does not fit"),
    ],
)
def test_a_mistake_in_the_settings_stops_at_the_first_file(tmp_path, settings, message):
    write(tmp_path, {"1.csv": "acc\n1\n2\n", "2.csv": "acc\n1\n2\n"})
    source = files(**{"path": tmp_path, "interval_s": 10, **settings})
    for attempt in (source.check, lambda: read_all(source)):
        with pytest.raises(InputError, match=message):
            attempt()


def test_times_of_day_go_on_over_midnight_and_a_restart(tmp_path):
    clocks = ["23,59,50", "0,0,0", "0,0,10"]
    write(tmp_path, {f"{n}.csv": f"h,m,s,x\n{clock},0.5\n" for n, clock in enumerate(clocks)})
    source = files(tmp_path, time=["h", "m", "s"])
    windows = read_all(source)
    assert [window.elapsed_s for window in windows] == [86390, 86400, 86410]
    assert read_all(source, windows[1].cursor)[0].elapsed_s == 86410


def test_an_earlier_file_settles_the_order_of_dates(tmp_path):
    write(tmp_path, {"1.csv": "t,x\n31/01/2026,1\n", "2.csv": "t,x\n01/02/2026,1\n"})
    assert read_all(files(tmp_path, time="t"))[1].time == parse_timestamp("2026-02-01")


def test_a_time_that_starts_again_in_each_file_is_reported(tmp_path):
    write(tmp_path, dict.fromkeys(["1.csv", "2.csv"], "t,x\n0,1.5\n0.01,2.5\n"))
    assert "set `interval`" in read_all(files(tmp_path, time="t"))[1].reason


def test_wav_brings_its_rate_and_the_name_its_time(tmp_path):
    wavfile.write(tmp_path / "2026-03-01_0800.wav", 8000, np.full(16, 2**14, np.int16))
    source = files(tmp_path, sample_rate_hz=None)
    (window,) = read_all(source)
    assert source.gives_waveform("x")
    assert (window.signals["x"].sample_rate_hz, window.signals["x"].samples[0]) == (8000, 0.5)
    assert window.time == parse_timestamp("2026-03-01T08:00Z")


@pytest.mark.parametrize(
    ("unit", "scale", "in_g"), [("mg", 1, 0.5), ("mg", 2, 1000), ("V", 2, 1000)]
)
def test_a_headings_unit_converts_unless_the_channel_says_otherwise(tmp_path, unit, scale, in_g):
    write(tmp_path, {"1.csv": f"x [{unit}]\n500\n"})
    channel = ColumnChannel(kind="vibration", scale=scale)
    (window,) = read_all(files(tmp_path, {"x": channel}))
    assert channel.calibrated(window.signals["x"]).samples == pytest.approx([in_g])


def test_a_stated_code_for_no_reading_is_a_missing_sample(tmp_path):
    write(tmp_path, {"1.csv": "x\n1\n-9999\n"})
    (window,) = read_all(files(tmp_path, {"x": ColumnChannel(kind="value", no_value=[-9999])}))
    assert np.isnan(window.signals["x"].samples).tolist() == [False, True]


def test_identity_follows_the_data_and_not_the_folders_above_it():
    def identity(path):
        return files(Path(path)).identity

    assert identity("/a/run1/*.csv") == identity("/b/run1/*.csv") != identity("/a/run2/*.csv")
    assert identity("/a/run1") == identity("/b/run1") != identity("/a/run2")


def test_pronostias_clock_jump_is_left_for_the_asset_to_judge(data):
    channels = {"x": ColumnChannel(kind="vibration", column=5)}
    pattern = data("pronostia/Bearing1_1") / "acc_0212[0-3].csv"
    windows = read_all(files(pattern, channels, time=[1, 2, 3, 4]))
    steps_s = np.diff([window.elapsed_s for window in windows])
    assert steps_s == pytest.approx([-21242.2, 0, 21272.2], abs=0.01)


def test_the_turbines_variables_may_differ_in_length(data):
    channels = {"vibration": ColumnChannel(kind="vibration"), "tach": ColumnChannel(kind="value")}
    (window,) = read_all(files(data("wind-turbine") / "data-20130311*.mat", channels))
    assert [len(signal.samples) for signal in window.signals.values()] == [292968, 187]
    assert window.time == parse_timestamp("2013-03-11T03:00:24Z")
