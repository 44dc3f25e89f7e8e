"""Velocity RMS, bands and single tones."""

import numpy as np
import pytest

from wearwatch.core.window import Signal
from wearwatch.features.machine import Iso
from wearwatch.features.severity import band_problem, velocity_rms, zone
from wearwatch.features.spectrum import Spectrum, fast_length


def spectrum_of(tones, rate_hz=8000, duration_s=1.0, offset=1.0):
    times_s = np.arange(round(rate_hz * duration_s)) / rate_hz
    sines = (size * np.sin(2 * np.pi * hz * times_s + hz) for hz, size in tones.items())
    return Spectrum.of(Signal(offset + sum(sines), rate_hz))


@pytest.mark.parametrize(
    ("rate_hz", "duration_s"), [(2048, 1), (3200, 0.3), (12_000, 2.003), (97_656, 0.3)]
)
@pytest.mark.parametrize(
    ("unit", "mm_s_per_unit"),
    [
        ("g", lambda hz: 9806.65 / (2 * np.pi * hz)),
        ("m/s²", lambda hz: 1000 / (2 * np.pi * hz)),
        ("mm/s", lambda hz: 1),
        ("in/s", lambda hz: 25.4),
    ],
)
def test_velocity_of_a_sine_across_the_band(rate_hz, duration_s, unit, mm_s_per_unit):
    for hz in [10.4, 11.7, *np.geomspace(10, 1000, 12)]:
        spectrum = spectrum_of({hz: 0.5}, rate_hz, duration_s)
        expected = 0.5 * mm_s_per_unit(hz) / np.sqrt(2)
        assert velocity_rms(spectrum, unit, None) == pytest.approx(expected, rel=0.002)
        assert band_problem(spectrum, None) is None


@pytest.mark.parametrize("outside_hz", [0.7, 5, 8.5, 1003, 3000])
def test_a_tone_outside_the_band_does_not_count(outside_hz):
    spectrum = spectrum_of({outside_hz: 3, 100: 1})
    assert velocity_rms(spectrum, "mm/s", None) == pytest.approx(np.sqrt(0.5), rel=0.005)


def test_velocity_of_white_noise_is_the_integral_of_its_density():
    noise = Signal(np.random.default_rng(0).normal(size=1_000_000), 4000)
    expected = 1000 * np.sqrt((1 / 10 - 1 / 1000) / 2000) / (2 * np.pi)
    assert velocity_rms(Spectrum.of(noise), "m/s²", None) == pytest.approx(expected, rel=0.02)


def test_a_slow_shaft_widens_the_band_and_needs_a_longer_window():
    assert velocity_rms(spectrum_of({2: 1}, duration_s=2), "mm/s", 4) == pytest.approx(
        0.7071, rel=0.002
    )
    assert "a window of 1.5 s" in band_problem(spectrum_of({50: 1}), 4)


def test_a_short_window_or_a_low_rate_says_what_is_covered_and_what_is_needed():
    short, slow = spectrum_of({100: 1}, duration_s=0.1), spectrum_of({100: 1}, rate_hz=800)
    assert "only 30 to 1,000 Hz" in band_problem(short, None)
    assert "a window of 0.3 s" in band_problem(short, None)
    assert "sample rate well above 2000 Hz" in band_problem(slow, None)
    for spectrum in (short, slow):
        assert velocity_rms(spectrum, "mm/s", None) == pytest.approx(0.7071, rel=0.002)
    assert velocity_rms(spectrum_of({1: 1}, rate_hz=16, duration_s=4), "g", None) is None


@pytest.mark.parametrize(
    ("group", "support", "limits"),
    [
        (1, "rigid", (2.3, 4.5, 7.1)),
        (1, "flexible", (3.5, 7.1, 11.0)),
        (2, "rigid", (1.4, 2.8, 4.5)),
        (2, "flexible", (2.3, 4.5, 7.1)),
    ],
)
def test_zones(group, support, limits):
    iso = Iso(group=group, support=support)
    assert [zone(limit + step, iso) for limit in limits for step in (-0.01, 0.01)] == [*"ABBCCD"]


def test_bands_share_out_the_power():
    spectrum = spectrum_of({60.3: 2, 480.7: 3, 500.2: 4})
    assert spectrum.band_rms(0, 100) == pytest.approx(np.sqrt(2), rel=1e-3)
    assert spectrum.band_rms(100, 20_000) == pytest.approx(5 / np.sqrt(2), rel=1e-3)
    assert spectrum.band_rms(1000, 2000) < 1e-4
    assert spectrum.band_rms(5000, 6000) is None


@pytest.mark.parametrize("duration_s", [0.2, 1, 10])
@pytest.mark.parametrize("error", [-0.03, 0, 0.017, 0.03])
def test_a_tones_amplitude_is_found_between_bins_and_off_its_stated_speed(duration_s, error):
    spectrum = spectrum_of({29.3 * (1 + error): 2, 58.6 * (1 + error): 0.5}, duration_s=duration_s)
    assert spectrum.amplitude(29.3, 0.04) == pytest.approx(2, rel=0.01)
    assert spectrum.amplitude(58.6, 0.04) == pytest.approx(0.5, rel=0.01)
    assert spectrum.amplitude(200, 0.04) < 0.001
    assert spectrum.amplitude(0.1, 0.04) is None


def test_fast_lengths():
    lengths = [fast_length(most) for most in (1, 11, 2560, 121_265)]
    assert lengths == [1, 10, 2560, 120_960]
