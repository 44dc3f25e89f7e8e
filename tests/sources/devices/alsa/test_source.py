from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.devices.alsa import FakeCard
from tests.support.devices.reading import (
    assert_stop_ends_the_read,
    calibrated,
    first_window,
    make_source,
)
from wearwatch.core.errors import InputError, SourceError
from wearwatch.core.window import Skipped

IEPE = {"kind": "vibration", "sensitivity": "100 mV/g"}
NOISE = np.random.default_rng(0).uniform(-0.9, 0.9, (48000, 2))


@pytest.fixture
def card(tmp_path, monkeypatch, unavailable):
    card = FakeCard(tmp_path, monkeypatch, unavailable)
    card.play(NOISE)
    return card


def source_for(**settings):
    defaults = {"device": "rig", "full_scale": "5 V", "window": 0.25, "timeout": 60}
    return make_source("alsa", **defaults | {"channels": {"a": IEPE}} | settings)


@pytest.mark.parametrize("sample_format", ["S16_LE", "S24_3LE", "S24_LE", "S32_LE", "FLOAT_LE"])
def test_each_format_gives_each_inputs_samples_in_g_after_settling(card, sample_format):
    card.play(NOISE, sample_format)
    channels = {"a": IEPE, "b": IEPE | {"input": 2, "sensitivity": 10}}
    source = source_for(format=sample_format, channels=channels)
    signals = calibrated(source, first_window(source))
    np.testing.assert_allclose(signals["a"].samples, NOISE[12000:24000, 0] * 50, atol=1e-3)
    np.testing.assert_allclose(signals["b"].samples, NOISE[12000:24000, 1] * 500, atol=1e-2)
    assert signals["a"].sample_rate_hz == 48000


def test_a_four_input_interface_at_192_khz(card):
    tone = np.outer(np.sin(2 * np.pi * 30_000 * np.arange(96000) / 192_000), [0, 0, 0, 0.2])
    card.play(tone)
    source = source_for(sample_rate="192kHz", inputs=4, channels={"a": IEPE | {"input": 4}})
    signal = calibrated(source, first_window(source))["a"]
    assert np.abs(np.fft.rfft(signal.samples)).argmax() / 0.25 == 30_000
    assert signal.samples.std() == pytest.approx(10 / np.sqrt(2), rel=1e-3)


@pytest.mark.parametrize("sample_format", ["S16_LE", "S32_LE"])
def test_clipped_samples_reach_the_full_scale(card, sample_format):
    card.play(NOISE * 2, sample_format)
    source = source_for(format=sample_format)
    signal = calibrated(source, first_window(source))["a"]
    assert signal.full_scale == pytest.approx(50, rel=1e-4)
    assert np.float32(signal.full_scale) <= signal.samples.max() <= 50


def test_an_overrun_is_recorded_again(card):
    card.overrun(times=2)
    samples = first_window(source_for()).signals["a"].samples
    np.testing.assert_allclose(samples, NOISE[12000:24000, 0] * 5, atol=1e-5)


def test_overruns_in_every_attempt_skip_the_window(card):
    card.overrun(times=3)
    skipped = first_window(source_for())
    assert isinstance(skipped, Skipped)
    assert "overran" in skipped.reason


def test_a_rate_that_arecord_would_silently_replace_is_refused(card):
    card.only_offer(48000)
    with pytest.raises(SourceError, match="Set `sample_rate: 48000`"):
        first_window(source_for(sample_rate=50000))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"device": "absent; true"}, "arecord -L.*group `audio`"),
        ({"device": "integers", "format": "FLOAT_LE"}, "Set `format` to one of: .*S24_3LE"),
        ({"device": "four"}, "Set `inputs` to 4"),
    ],
)
def test_what_the_interface_refuses_comes_with_the_fix(card, settings, message):
    with pytest.raises(SourceError, match=message):
        first_window(source_for(**settings))


def test_without_arecord_the_package_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SourceError, match="alsa-utils"):
        first_window(source_for())


def test_an_interface_that_hangs_times_out(card):
    card.hang()
    with pytest.raises(SourceError, match="gives no samples"):
        first_window(source_for(timeout=0.1, window=0.05, settle=0.05))


def test_stop_ends_a_hung_recording(card, tmp_path):
    card.hang()
    card.overrun(times=0)
    assert_stop_ends_the_read(source_for(timeout="1h"), (tmp_path / "bin/arecord.runs").exists)


def test_assets_on_one_interface_take_turns(card):
    card.be_exclusive()
    sources = [source_for(channels={"a": IEPE | {"input": number}}) for number in (1, 2)]
    with ThreadPoolExecutor() as pool:
        windows = list(pool.map(first_window, sources))
    firsts = [window.signals["a"].samples[0] for window in windows]
    assert firsts == pytest.approx(NOISE[12000] * 5, abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channels": {"a": {"kind": "vibration"}}}, "`sensitivity` in mV/g"),
        ({"channels": {"a": IEPE | {"input": 3}}}, "Set `inputs`"),
        ({"sample_rate": 48}, "2000 to 768000"),
        ({"settle": "1min"}, "shorter than `interval`"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        source_for(**settings)
