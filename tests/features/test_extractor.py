import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError
from wearwatch.core.window import Signal
from wearwatch.features import extractor
from wearwatch.features.extractor import Extractor, available_features
from wearwatch.features.machine import Bearing, Iso, Machine, Speed

CHANNELS = {
    "x": Channel(kind="vibration", typed_unit="mm/s", bands={"low": (10, 40)}),
    "y": Channel(kind="vibration", typed_unit="m/s2"),
    "transmitter": Channel(kind="vibration", typed_unit="in/s"),
    "tach": Channel(kind="voltage"),
    "oil": Channel(kind="temperature"),
    "drive": Channel(kind="value", typed_unit="Hz"),
}
WAVEFORMS = ("x", "y", "tach")
ISO = Iso(group=2, support="rigid")
TIMES_S = np.arange(4000) / 4000


def sine(hz, size=1.0):
    return Signal(size * np.sin(2 * np.pi * hz * TIMES_S), 4000)


def extract(signals, **keys):
    machine = Machine(**keys)
    wanted = available_features(CHANNELS, WAVEFORMS, machine)
    return Extractor(CHANNELS, WAVEFORMS, machine, wanted).extract(signals)


def defaults(channel, **keys):
    available = available_features(CHANNELS, WAVEFORMS, Machine(**keys))
    parts = (name.split(".") for name, info in available.items() if info.default)
    return {feature for owner, feature in parts if owner == channel}


def test_what_each_channel_publishes_by_default():
    plain = defaults("y")
    assert len(plain) == 17
    assert defaults("x") - plain == {"band_low"}
    assert defaults("y", iso=ISO) - plain == {"velocity_rms"}
    assert defaults("y", speed=Speed(rpm=1500)) - plain == {"amplitude_1x", "amplitude_2x"}
    assert defaults("oil") == defaults("transmitter") == {"mean"}
    assert defaults("tach") == {"mean", "rms"}
    assert defaults("tach", speed=Speed(tachometer="tach")) == {"rpm"}


def test_units():
    available = available_features(CHANNELS, WAVEFORMS, Machine())
    names = ("y.rms", "y.energy", "y.margin_factor", "y.kurtosis", "y.velocity_rms", "tach.energy")
    assert [available[n].unit for n in names] == ["m/s²", "(m/s²)²", "1/(m/s²)", "", "mm/s", "V²"]


def test_only_what_is_wanted_is_computed(monkeypatch):
    for costly in ("kurtosis_features", "Spectrum", "peak5"):
        monkeypatch.setattr(extractor, costly, None)
    found = Extractor(CHANNELS, WAVEFORMS, Machine(), ["x.rms", "oil.mean"]).extract(
        {"x": sine(25)}
    )
    assert found.features == {"x.rms": pytest.approx(math.sqrt(0.5)), "oil.mean": None}


@pytest.mark.parametrize(
    ("speed", "signals"),
    [
        (Speed(rpm=1500), {}),
        (Speed(channel="drive", ratio=0.5), {"drive": Signal.reading(-50)}),
        (Speed(tachometer="tach", pulses_per_revolution=4), {"tach": sine(100)}),
    ],
)
def test_shaft_amplitudes_follow_the_speed(speed, signals):
    x = Signal(sine(25, 3).samples + sine(50).samples, 4000)
    found = extract({"x": x, **signals}, speed=speed)
    assert found.shaft_hz == pytest.approx(25)
    names = ("x.amplitude_1x", "x.amplitude_2x", "x.band_low")
    assert [found.features[name] for name in names] == pytest.approx([3, 1, 3 / 2**0.5], rel=1e-3)
    assert found.features.get("tach.rpm") == (pytest.approx(1500) if speed.tachometer else None)


@pytest.mark.parametrize(
    "signals", [{}, {"drive": Signal.reading(0)}, {"drive": Signal.reading(math.nan)}]
)
def test_without_a_speed_there_is_no_shaft_amplitude(signals):
    found = extract({"x": sine(25), **signals}, speed=Speed(channel="drive"))
    assert (found.shaft_hz, found.features["x.amplitude_1x"]) == (None, None)


def test_the_roughest_channel_sets_the_zone():
    assert extract({"x": sine(25, 3)}, iso=ISO).iso_zone == "B"
    assert extract({"x": sine(25, 3), "y": sine(25, 0.8)}, iso=ISO).iso_zone == "C"
    assert extract({"x": sine(25, 3), "transmitter": Signal.reading(0.2)}, iso=ISO).iso_zone == "D"
    assert extract({"x": sine(25, 3)}).iso_zone is None


def test_a_zone_needs_no_published_feature():
    found = Extractor(CHANNELS, WAVEFORMS, Machine(iso=ISO), []).extract({"x": sine(25)})
    assert (found.features, found.iso_zone, found.iso_problem) == ({}, "A", None)


@pytest.mark.parametrize(
    ("signal", "speed", "word"),
    [
        (Signal(sine(100).samples[:400], 4000), None, "x: velocity RMS covers only 30 to"),
        (Signal(sine(100).samples, 1600), None, "sample rate"),
        (Signal(sine(100).samples), None, "x: zones need a waveform"),
        (Signal(sine(100).samples[:9], 4000), None, "x: zones need a waveform"),
        (sine(100), Speed(rpm=60), "slower than 120 rpm"),
    ],
)
def test_an_unsupported_zone_is_withheld_with_the_reason(signal, speed, word):
    found = extract({"x": signal}, iso=ISO, speed=speed)
    assert found.iso_zone is None
    assert word in found.iso_problem


@pytest.mark.parametrize(
    ("keys", "place", "complaint"),
    [
        ({"speed": Speed(channel="driv")}, ("speed", "channel"), "Did you mean 'drive'"),
        ({"speed": Speed(channel="oil")}, ("speed", "channel"), "not a speed"),
        ({"speed": Speed(tachometer="x")}, ("speed", "tachometer"), "measures vibration"),
        ({"speed": Speed(tachometer="drive")}, ("speed", "tachometer"), "not pulses"),
        ({"bearing": Bearing(bpfo=3.5)}, ("bearing",), "needs the speed"),
    ],
)
def test_a_machine_that_does_not_fit_its_channels_is_refused(keys, place, complaint):
    with pytest.raises(SettingError, match=complaint) as refusal:
        available_features(CHANNELS, WAVEFORMS, Machine(**keys))
    assert refusal.value.keys == place


@pytest.mark.parametrize(
    ("channel", "machine", "complaint"),
    [
        ("y", Machine(iso=ISO), "zones need"),
        ("y", Machine(speed=Speed(rpm=900), bearing=Bearing(bpfo=3.5)), "needs a vibration wave"),
        ("x", Machine(), "no `bands`"),
    ],
)
def test_single_readings_support_no_spectrum(channel, machine, complaint):
    with pytest.raises(SettingError, match=complaint):
        available_features({channel: CHANNELS[channel]}, [], machine)


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@given(
    st.sampled_from([np.float32, np.float64]).flatmap(
        lambda kind: arrays(kind, st.integers(0, 400))
    )
)
def test_any_samples_give_finite_numbers_or_none(samples):
    signals = {"x": Signal(samples, 2560), "y": Signal(np.tile(samples, 30), 2560)}
    found = extract(signals, speed=Speed(rpm=3000), iso=ISO)
    assert all(
        v is None or (type(v) is float and math.isfinite(v)) for v in found.features.values()
    )
