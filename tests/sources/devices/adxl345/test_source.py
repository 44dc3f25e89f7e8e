import sys
from unittest.mock import Mock

import numpy as np
import pytest

from tests.support.devices.adxl345 import FakeAdxl345
from tests.support.devices.reading import (
    assert_stop_ends_the_read,
    calibrated,
    first_window,
    make_source,
)
from wearwatch.core.errors import InputError, SourceError
from wearwatch.core.window import Skipped
from wearwatch.sources.devices.adxl345.chip import open_device

AXES = {axis: {"kind": "vibration"} for axis in "xyz"}


@pytest.fixture
def chip(tmp_path, monkeypatch):
    return FakeAdxl345(tmp_path, monkeypatch)


def source_for(chip, **settings):
    defaults = {"device": chip.device, "channels": AXES, "window": 0.25, "timeout": 60}
    return make_source("adxl345", **defaults | settings)


def assert_whole(window):
    """The fake's y axis counts its samples."""
    assert set(np.diff(window.signals["y"].samples * 128) % 2000) == {1}


@pytest.mark.parametrize(("rate_hz", "ratio"), [(3200, 0.964), (3200, 1.02), (400, 0.98)])
def test_a_capture_is_whole_and_carries_the_rate_that_the_chip_really_has(chip, rate_hz, ratio):
    chip.behave(clock_ratio=ratio)
    window = first_window(source_for(chip, sample_rate=rate_hz, window=1))
    x = window.signals["x"]
    assert_whole(window)
    assert len(x.samples) == rate_hz
    assert x.sample_rate_hz == pytest.approx(rate_hz * ratio, rel=1e-3)
    spectrum = np.abs(np.fft.rfft(x.samples, 16 * rate_hz))
    assert spectrum.argmax() * x.sample_rate_hz / (16 * rate_hz) == pytest.approx(100, abs=0.2)
    assert x.samples.std() == pytest.approx(0.5 / np.sqrt(2), rel=0.01)


def test_a_channel_takes_its_axis_and_unit(chip):
    source = source_for(chip, channels={"up": {"kind": "vibration", "axis": "z", "unit": "m/s2"}})
    up = calibrated(source, first_window(source))["up"]
    assert up.samples.mean() == pytest.approx(9.81, rel=0.01)


def test_a_clipped_capture_reaches_the_full_scale(chip):
    chip.behave(tone_g=25)
    x = first_window(source_for(chip)).signals["x"]
    assert x.samples.max() == x.full_scale == pytest.approx(16, abs=0.01)


@pytest.mark.parametrize("transfer", [200, 201, 203, 205])
def test_an_overrun_is_seen_wherever_in_a_batch_it_falls(chip, transfer):
    chip.behave(mishap="stall", mishaps=1, mishap_at_transfer=transfer)
    assert_whole(first_window(source_for(chip)))
    assert chip.captures == 2


def test_overruns_in_every_attempt_skip_the_window(chip):
    chip.behave(mishap="stall")
    skipped = first_window(source_for(chip))
    assert isinstance(skipped, Skipped)
    assert "FIFO overran" in skipped.reason


@pytest.mark.parametrize("mishap", ["brown-out", "pulled"])
def test_a_loose_wire_during_a_capture_spoils_only_that_capture(chip, mishap):
    chip.behave(mishap=mishap, mishaps=1, mishap_at_transfer=203)
    assert_whole(first_window(source_for(chip)))
    assert chip.captures == 2


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        ({"miso": 0x00}, "no ADXL345 answers .*0x00.* wires"),
        ({"miso": 0xFF}, "no ADXL345 answers .*0xff"),
        ({"ignores_writes": True}, "register 0x31 reads 0x00 after 0x0b"),
        ({"clock_ratio": 0}, "stopped giving samples"),
        ({"clock_ratio": 0.5}, "1600 samples a second, not 3200"),
    ],
)
def test_a_broken_chip_says_what_to_check(chip, behaviour, message):
    chip.behave(**behaviour)
    with pytest.raises(SourceError, match=message):
        first_window(source_for(chip))


def test_a_missing_bus_names_the_boot_setting(chip):
    chip.device.unlink()
    with pytest.raises(SourceError, match="dtparam=spi=on"):
        first_window(source_for(chip))


def test_a_hung_bus_times_out_and_leaves_nothing_holding_it(chip):
    chip.behave(mishap="hang")
    with pytest.raises(SourceError, match="hangs"):
        first_window(source_for(chip, timeout=0.3))
    chip.behave()
    assert_whole(first_window(source_for(chip)))


def test_stop_ends_a_hung_capture(chip):
    chip.behave(mishap="hang")
    assert_stop_ends_the_read(source_for(chip, timeout="1h"), lambda: chip.captures)


def test_check_names_the_missing_extra(chip, monkeypatch):
    monkeypatch.setitem(sys.modules, "spidev", None)
    with pytest.raises(InputError, match="'spi' extra"):
        source_for(chip).check()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sample_rate": 1000}, "3200, 1600, 800"),
        ({"spi_speed": "1000kHz"}, "2000kHz to 5000kHz"),
        ({"window": "1ms"}, "3 samples"),
        ({"window": "20s"}, "does not fit"),
        ({"channels": {"radial": {"kind": "vibration"}}}, "`axis`"),
        ({"channels": {"x": {"kind": "vibration", "unit": "mm/s"}}}, "g does not convert"),
    ],
)
def test_settings_that_the_chip_cannot_meet_are_refused(chip, settings, message):
    with pytest.raises(InputError, match=message):
        source_for(chip, **settings)


def test_a_device_is_opened_by_its_numbers_as_older_spidev_needs(tmp_path):
    (link := tmp_path / "sensor").symlink_to("/dev/spidev1.2")
    spi = Mock(spec=["open"])
    open_device(spi, str(link))
    spi.open.assert_called_once_with(1, 2)
