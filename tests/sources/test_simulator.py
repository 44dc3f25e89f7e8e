import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.stats import kurtosis

from tests.support.file_sources import read_all
from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError
from wearwatch.sources.simulated.source import SimulatorSettings, SimulatorSource


def simulator(machine, **settings):
    return SimulatorSource(SimulatorSettings(machine=machine, **settings))


def life(machine, **settings):
    """Each channel's samples, one row per window."""
    windows = read_all(simulator(machine, **settings))
    return {
        name: np.array([w.signals[name].samples for w in windows]) for name in windows[0].signals
    }


@pytest.mark.parametrize("machine", ["bearing", "drive", "pv_module"])
def test_a_restart_gives_the_same_samples_and_another_seed_does_not(machine):
    source = simulator(machine, windows=10, interval_s=60, start=1000)
    whole = read_all(source)
    others = read_all(simulator(machine, windows=10, seed=1))
    for first, again, other in zip(
        whole[7:], read_all(source, whole[6].cursor), others[7:], strict=True
    ):
        assert (first.elapsed_s, first.time) == (again.elapsed_s, again.time)
        for name, signal in first.signals.items():
            assert np.array_equal(signal.samples, again.signals[name].samples)
            assert not np.array_equal(signal.samples, other.signals[name].samples)
    assert (whole[2].elapsed_s, whole[2].time) == (120, 1120)


def test_a_bearing_is_quiet_and_then_runs_away():
    channels = life("bearing", windows=200)
    assert list(channels) == ["horizontal", "vertical", "temperature"]
    rms = channels["horizontal"].std(axis=1)
    assert rms[:80] == pytest.approx(0.5, rel=0.1)
    assert rms[-1] == pytest.approx(6, rel=0.1)
    assert rms[-1] - rms[140] > 3 * (rms[140] - rms[80])
    assert kurtosis(channels["horizontal"][-1]) > 3 > 0.3 > abs(kurtosis(channels["horizontal"][0]))
    assert channels["temperature"][[0, -1], 0] == pytest.approx([45, 75], abs=1)


@pytest.mark.parametrize(("fault", "order"), [("outer_race", 3.5848), ("inner_race", 5.4152)])
def test_the_envelope_shows_the_defect_frequency(fault, order):
    one_second = life("bearing", windows=1, fault=fault, samples=25600, rpm=1500)["horizontal"][0]
    spectrum = np.abs(np.fft.rfft(np.abs(hilbert(one_second))))
    assert 50 + np.argmax(spectrum[50:1000]) == pytest.approx(25 * order, abs=1)


def test_a_drives_vibration_follows_its_speed_through_a_resonance_and_then_wears():
    channels = life("drive", windows=240)
    rms, rpm = channels["vibration"].std(axis=1), channels["speed"][:, 0]
    at = [rms[np.abs(rpm / setting - 1) < 0.01] for setting in (900, 1170, 1440, 1800)]
    assert [len(levels) for levels in at] == [60] * 4
    healthy = [levels[:24].mean() for levels in at]
    assert healthy[0] < healthy[1] < healthy[2] / 1.5 > healthy[3] > healthy[0]
    assert all(levels[-1] > 2.5 * levels[0] for levels in at)


def test_without_wear_it_stays_healthy():
    assert life("bearing", windows=50, wear=False)["horizontal"].std(axis=1).max() < 0.55
    assert life("pv_module", windows=50, wear=False)["power"].min() > 94


@pytest.mark.parametrize("seed", range(3))
def test_a_pv_modules_voltage_falls_well_before_its_power_reaches_the_limits(seed):
    channels = life("pv_module", seed=seed)
    voc, power = channels["voc"][:, 0], channels["power"][:, 0]
    assert power[:240].mean() == pytest.approx(95, abs=0.1)
    warned, inspect, replace = map(np.argmax, (voc < voc[0] - 1, power < 85, power < 83.5))
    assert 240 < warned < inspect - 100
    assert inspect < replace < 590


def test_a_pv_module_outdoors_is_dark_at_night():
    channels = life("pv_module", windows=24, nights=True, wear=False)
    assert channels["power"][[0, 3, 22]].max() == 0
    assert channels["voc"][0] < 0.2 < 19 < channels["voc"][12]
    assert np.corrcoef(channels["power"].T, channels["irradiance"].T)[0, 1] > 0.99


def test_listed_channels_pick_from_the_same_machine():
    source = simulator("bearing", windows=3, channels={"vertical": Channel(kind="vibration")})
    (signal,) = read_all(source)[-1].signals.values()
    assert np.array_equal(signal.samples, life("bearing", windows=3)["vertical"][-1])
    assert (source.sample_rate_hz("vertical"), source.sample_rate_hz("temperature")) == (
        25600,
        None,
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channels": {"horizontl": Channel(kind="vibration")}}, "Did you mean 'horizontal'"),
        ({"channels": {"temperature": Channel(kind="voltage")}}, "its kind is temperature"),
        ({"nights": True}, "only a pv_module"),
        ({"sample_rate_hz": 10}, "600 Hz or more"),
    ],
)
def test_settings_that_do_not_fit_the_machine(settings, message):
    with pytest.raises(SettingError, match=message):
        simulator("bearing", **settings)
