"""The standard fifteen, `peak5` and `ac_rms`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.support.reference_features import standard_fifteen
from wearwatch.features.spectral_kurtosis import kurtosis_features, spectral_kurtosis
from wearwatch.features.time_domain import BLOCK, SHORT, peak5, time_features
from wearwatch.readers.table import read_table
from wearwatch.readers.waveform import read_signals

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
SHAPES = ("skewness", "kurtosis", "sk_mean", "sk_std", "sk_skewness", "sk_kurtosis")


def features(samples):
    return time_features(samples) | kurtosis_features(samples)


def spiky(count):
    return np.random.default_rng(count).standard_t(8, count) + 0.2


@pytest.mark.parametrize("count", [400, 2560, SHORT + 1, 2 * BLOCK + 7])
@pytest.mark.parametrize("offset", [0, 1, -1e6])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_the_fifteen_equal_scipys(count, offset, kind):
    samples = (spiky(count) + offset).astype(kind)
    before = samples.copy()
    expected, found = standard_fifteen(samples.astype(np.float64)), features(samples)
    assert len(expected) == 15
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=2e-5, abs=2e-6)
    assert found["ac_rms"] == pytest.approx(samples.astype(np.float64).std(), rel=1e-5)
    assert (samples == before).all()


def test_a_strided_view_gives_the_same_as_a_copy():
    column = spiky(6000).reshape(-1, 2)[:, 1]
    assert features(column) == pytest.approx(features(column.copy()))


def test_a_loud_tone_does_not_drown_the_spectral_kurtosis_of_faint_noise():
    samples = np.sin(2 * np.pi * np.arange(4000) / 16) + 1e-8 * spiky(4000)
    expected = standard_fifteen(samples)
    for name, value in kurtosis_features(samples).items():
        assert value == pytest.approx(expected[name], rel=1e-4)


@pytest.mark.parametrize("count", [2560, 20_000])
@pytest.mark.parametrize("size", [1e-300, 1e-30, 1e-8, 1e9, 1e30, 1e300])
def test_no_magnitude_overflows_or_vanishes(count, size):
    plain, scaled = features(spiky(count)), features(spiky(count) * size)
    for name in (*SHAPES, "crest_factor"):
        assert scaled[name] == pytest.approx(plain[name], rel=1e-4, abs=1e-5)
    for name in ("mean", "std", "rms", "peak_to_peak"):
        assert scaled[name] / size == pytest.approx(plain[name], rel=1e-5)


@pytest.mark.parametrize("count", [2560, 20_000])
@pytest.mark.parametrize("level", [0.0, 0.1, -3.0, 1e30])
def test_a_constant_has_a_level_but_no_shape(count, level):
    found = features(np.full(count, level))
    assert (found["mean"], found["rms"], found["std"]) == (level, abs(level), 0)
    assert not found.keys() & SHAPES
    assert ("crest_factor" in found) == bool(level)


def test_short_windows_give_only_what_they_define():
    assert features(np.empty(0)) == {}
    assert features(np.array([2.0])).keys() == {"mean", "rms", "energy", "peak_to_peak"}
    assert "kurtosis" not in features(spiky(3))
    assert "sk_mean" not in features(spiky(153))
    assert "sk_mean" in features(spiky(154))
    assert peak5(spiky(4)) is None


@pytest.mark.parametrize("count", [300, BLOCK + 300])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("place", [0, 101, -1])
def test_one_bad_sample_leaves_nothing_defined(count, bad, place):
    samples = spiky(count)
    samples[place] = bad
    assert features(samples) == {}


@given(arrays(np.float64, st.integers(4, 60), elements=st.floats(-1e9, 1e9)))
def test_the_statistics_keep_their_bounds(samples):
    found = time_features(samples)
    assert found["ac_rms"] <= found["rms"]
    assert found["peak_to_peak"] == pytest.approx(np.ptp(samples))
    assert found.get("kurtosis", 1) >= found.get("skewness", 0) ** 2 + 1 - 1e-6


def test_peak5_takes_the_largest_magnitudes():
    assert peak5(np.array([1.0, -9, 2, 8, -7, 0, 6, -5])) == pytest.approx(7)


def test_spectral_kurtosis_is_0_for_noise_and_minus_1_for_a_tone():
    noise = np.random.default_rng(0).normal(size=100_000)
    kurtosis = spectral_kurtosis(noise + 20 * np.sin(2 * np.pi * np.arange(100_000) * 40 / 128))
    assert kurtosis[40] == pytest.approx(-1, abs=0.01)
    assert np.abs(kurtosis[:35]).max() < 0.15


def test_the_first_pronostia_file(data):
    samples = read_signals(data("pronostia/Bearing1_1") / "acc_00001.csv", {"x": 5}, 25600)[
        "x"
    ].samples
    found = features(samples)
    assert (found["rms"], found["kurtosis"], peak5(samples)) == pytest.approx(
        (0.561746, 2.868535, 1.8292), abs=1e-6
    )


def test_the_conventions_are_those_of_the_wind_turbine_table(data):
    """The recording is half of the one behind the table's last row, so they agree only roughly."""
    folder = data("wind-turbine")
    table = read_table(folder / "features_50day.csv")
    signal = read_signals(max(folder.glob("*.mat")), {"vibration": None}, 97_656)["vibration"]
    found = features(signal.samples)
    columns = {
        "RMS": "rms",
        "Kurtosis": "kurtosis",
        "ShapeFactor": "shape_factor",
        "SKMean": "sk_mean",
        "SKStd": "sk_std",
    }
    for column, name in columns.items():
        assert found[name] == pytest.approx(table.numbers(table.column(column))[-1], rel=0.1)
