import json

import numpy as np

from tests.support.assets import RATE_HZ, noise
from tests.support.processes import wearwatch
from wearwatch.core.window import Signal
from wearwatch.store.captures import CapturedChannel, CaptureNotes, Captures, CaptureSettings

SIGNAL = Signal(noise(3, 0, 10_000), RATE_HZ, "g")


def keep(captures, window, asset="pump"):
    channels = {"x": CapturedChannel("g", RATE_HZ)}
    notes = CaptureNotes(
        asset=asset, alarms=["a"], window=window, time="", shaft_hz=30, channels=channels
    )
    captures.keep(notes, "at", {"x": SIGNAL})


def test_the_oldest_captures_make_room(tmp_path):
    captures = Captures(tmp_path, CaptureSettings(max_size=100_000))
    for window in range(1, 6):
        keep(captures, window)
    assert sorted(int(folder.name) for folder in tmp_path.glob("captures/pump/*")) == [4, 5]
    notes, signals = captures.latest("pump")
    assert notes.window == 5
    np.testing.assert_allclose(signals["x"].samples, SIGNAL.samples, rtol=1e-6)


def test_analyze_reads_a_capture_and_a_name_cannot_leave_the_folder(tmp_path):
    keep(Captures(tmp_path, CaptureSettings()), 1, asset="..")
    (file,) = tmp_path.glob("captures/*/*/*.wav")
    features = json.loads(wearwatch("analyze", file, "--json").stdout)["features"]
    np.testing.assert_allclose(features["std"], SIGNAL.samples.std(ddof=1), rtol=1e-5)
