from collections import Counter
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import bearings
from tests.support.bearings import CWRU, PRONOSTIA
from tests.support.rigs import DECOYS, FAULTS, Rig
from wearwatch.core.findings import Diagnosis
from wearwatch.core.window import Signal
from wearwatch.diagnosis.bearing import diagnose
from wearwatch.diagnosis.spectra import MOST_POINTS, spectra
from wearwatch.diagnosis.wording import describe_diagnosis
from wearwatch.features.machine import DefectOrders
from wearwatch.readers.folders import matching_files

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@pytest.fixture
def rig():
    return Rig(np.random.default_rng(0), 12_000, 24.3, 2.0, CWRU)


def knocking(rig, frequency_hz):
    return rig.noise() + rig.ringing(rig.rhythm(frequency_hz, 0), 12)


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_on_all_kinds_of_rig(fault):
    rigs = map(Rig.drawn, range(15))
    named = Counter(rig.diagnose(rig.background() + rig.fault(fault, 20)).fault for rig in rigs)
    assert named.keys() <= {fault, None}
    assert named[fault] >= 12


@pytest.mark.parametrize("decoy", DECOYS)
def test_decoys_on_all_kinds_of_rig(decoy):
    assert {rig.diagnose(rig.decoy(decoy)).fault for rig in map(Rig.drawn, range(10))} == {None}


@pytest.mark.parametrize("clock_error", [-0.03, 0, 0.03])
def test_the_evidence(rig, clock_error):
    rig.clock_error = clock_error
    found = rig.diagnose(rig.noise() + rig.fault("inner_race", 10))
    assert found.fault == "inner_race"
    assert found.frequency_hz == pytest.approx(CWRU.bpfi * 24.3 * (1 + clock_error), rel=0.012)
    assert (found.harmonics, found.reason) == (4, None)
    assert found.sidebands >= 2
    assert found.prominence > 10
    assert 0 <= found.band_hz[0] < found.band_hz[1] <= 6180
    assert msgspec.json.decode(msgspec.json.encode(found), type=Diagnosis) == found


def test_a_fault_shows_through_gears_spikes_and_gravity(rig):
    samples = rig.noise() + rig.fault("outer_race", 6) + rig.gears() + 10 * rig.spikes() + 1e5
    assert rig.diagnose(samples).fault == "outer_race"


@pytest.mark.parametrize("spins", [1, 2])
def test_a_ball_may_strike_one_race_or_both(rig, spins):
    assert rig.diagnose(knocking(rig, spins * CWRU.bsf * rig.shaft_hz)).fault == "ball"


@pytest.mark.parametrize("fault", ["inner_race", "ball"])
def test_sidebands_tell_apart_defects_of_nearly_one_frequency(rig, fault):
    rig.orders, rig.clock_error = PRONOSTIA, 0.03 if fault == "ball" else -0.03
    assert rig.diagnose(rig.noise() + rig.fault(fault, 15)).fault == fault


def test_without_sidebands_they_are_not_told_apart(rig):
    rig.orders = PRONOSTIA
    assert "alike" in rig.diagnose(knocking(rig, PRONOSTIA.bpfi * rig.shaft_hz)).reason


@pytest.mark.parametrize("clock_error", [-0.025, 0, 0.025])
def test_three_vanes_are_not_an_outer_race_at_3_08(rig, clock_error):
    rig.orders, rig.clock_error = bearings.XJTU_SY, clock_error
    shaft = rig.tone(rig.shaft_hz)
    assert rig.diagnose(shaft + knocking(rig, 3 * rig.shaft_hz)).fault is None
    assert rig.diagnose(shaft + knocking(rig, 3.08 * rig.shaft_hz)).fault == "outer_race"


def test_spikes_from_the_mains_are_not_an_outer_race(rig):
    rig.shaft_hz = 102 / CWRU.bpfo
    assert "mains" in rig.diagnose(knocking(rig, 100)).reason


def test_a_harmonic_of_a_slower_knock_is_not_a_fault(rig):
    assert "slower rhythm" in rig.diagnose(knocking(rig, CWRU.bpfo * rig.shaft_hz / 5)).reason


def test_an_inner_races_sideband_is_not_an_outer_race(rig):
    samples = rig.noise() + rig.ringing(
        times_s := rig.rhythm(4.6 * rig.shaft_hz, 0),
        20 * (1 + np.cos(2 * np.pi * rig.shaft_hz * times_s)),
    )
    rig.orders = DefectOrders(bpfo=3.6)
    assert rig.diagnose(samples).fault is None


def test_the_clearest_channel_speaks(rig):
    signals = [Signal(rig.noise() + rig.fault("outer_race", size), 12_000) for size in (0, 20, 5)]
    assert bearings.diagnose_channels(signals, 24.3, CWRU) == diagnose(signals[1], 24.3, CWRU)
    assert bearings.diagnose_channels([], 24.3, CWRU).fault is None


@pytest.mark.parametrize(
    ("signal", "shaft_hz", "reason"),
    [
        (Signal(np.empty(0), 1000), 25, "too short"),
        (Signal(np.ones(5000), 1000), 25, "constant"),
        (Signal(np.r_[np.arange(5000.0), np.nan], 1000), 25, "gaps"),
        (Signal(np.arange(5000.0), 25_600), 0, "not turning"),
        (Signal(np.arange(2560.0), 25_600), 2, "a window needs 1.12 s"),
        (Signal(np.arange(5000.0), 400), 25, "sample rate is too low"),
    ],
)
def test_an_unfit_window_says_why(signal, shaft_hz, reason):
    found = diagnose(signal, shaft_hz, CWRU)
    assert found.fault is None
    assert reason in found.reason


@given(
    count=st.integers(0, 3000),
    rate_hz=st.floats(1, 1e6),
    cycles_a_sample=st.floats(1e-5, 0.1),
    period=st.integers(2, 300),
    size=st.sampled_from([1e-200, 1.0, 1e200]),
    orders=st.sampled_from([CWRU, DefectOrders(ftf=0.4), DefectOrders(bpfi=99)]),
)
def test_any_window_gives_a_name_or_a_reason(count, rate_hz, cycles_a_sample, period, size, orders):
    signal = Signal(size * (np.arange(count) % period == 0), rate_hz)
    found = diagnose(signal, cycles_a_sample * rate_hz, orders)
    assert (found.fault is None) != (found.reason is None)
    shown = spectra(signal, cycles_a_sample * rate_hz, orders)
    assert np.isfinite([*shown.amplitude.amplitudes, *shown.envelope.amplitudes]).all()


def test_cwru(data):
    outcomes = Counter()
    for path in data("cwru").glob("*.mat"):
        named = diagnose(bearings.cwru_signal(path), bearings.CWRU_SHAFT_HZ, CWRU).fault
        outcomes[named and named == bearings.cwru_fault(path)] += 1
    assert outcomes.total() == 16
    assert outcomes[True] >= 11
    assert outcomes[False] <= 1


@pytest.mark.parametrize("rate_hz", [12_000, 48_000])
def test_cwrus_healthy_file_at_either_reported_rate(data, rate_hz):
    signal = replace(bearings.cwru_signal(data("cwru") / "normal-97.mat"), sample_rate_hz=rate_hz)
    assert diagnose(signal, bearings.CWRU_SHAFT_HZ, CWRU).fault is None


def test_young_pronostia_bearings_get_no_name(data):
    lives = [sorted(folder.glob("acc_*.csv")) for folder in data("pronostia").glob("Bearing*")]
    early = [path for files in lives for path in files[: len(files) // 5 : 32]]
    assert len(lives) == 8
    assert {bearings.diagnose_pronostia(path).fault for path in early} == {None}


def test_xjtu_sy_ends_with_its_outer_race(data):
    files = matching_files(data("xjtu-sy") / "Bearing1_1" / "*.csv")
    assert {bearings.diagnose_xjtu_sy(path).fault for path in files[:24:2]} == {None}
    assert {bearings.diagnose_xjtu_sy(path).fault for path in files[80::6]} == {"outer_race"}


def test_the_wind_turbine_ends_with_its_inner_race(data):
    first, *_, last = sorted(data("wind-turbine").glob("*.mat"))
    assert bearings.diagnose_turbine(first).fault is None
    assert bearings.diagnose_turbine(last).fault == "inner_race"


def test_spectra_keep_their_peaks_in_place_and_in_the_signals_unit(rig):
    rig.duration_s = 8
    burst = (1 + np.cos(2 * np.pi * 87 * rig.times_s)) * rig.noise() * rig.tone(3000)
    shown = spectra(Signal(burst + 2 * rig.tone(24.25) + 9, 12_000, "g"), 24.3, CWRU)
    for trace, peak_hz in ((shown.amplitude, 24.25), (shown.envelope, 87)):
        assert len(trace.amplitudes) == len(trace.frequencies_hz) <= MOST_POINTS
        assert trace.frequencies_hz[np.argmax(trace.amplitudes)] == pytest.approx(peak_hz, abs=0.3)
    assert max(shown.amplitude.amplitudes) == pytest.approx(2, rel=0.02)
    assert shown.unit == "g"
    assert list(shown.lines_hz) == ["1×", "BPFO", "BPFI", "BSF", "2×BSF", "FTF"]
    assert spectra(Signal(burst, 12_000), None, None).envelope.amplitudes
    assert not spectra(Signal.reading(1), None, None).amplitude.amplitudes


def test_wording():
    found = Diagnosis(fault="inner_race", frequency_hz=161.7, harmonics=4, sidebands=1)
    assert describe_diagnosis(found) == "bearing inner race fault (162 Hz, 4 harmonics, 1 sideband)"
    assert describe_diagnosis(Diagnosis(reason="too faint")) == "no bearing fault named: too faint"
