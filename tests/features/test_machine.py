"""The bearing's orders, and the shaft's speed from a tachometer."""

import numpy as np
import pytest

from wearwatch.core.errors import SettingError
from wearwatch.core.window import Signal
from wearwatch.features.machine import Bearing, Speed
from wearwatch.features.speed import revolutions_per_second

CWRU_6205 = (3.5848, 5.4152, 2.3567, 0.3983)


def test_orders_from_geometry():
    bearing = Bearing(elements=9, element_diameter=0.3126, pitch_diameter=1.537)
    assert bearing.orders == pytest.approx(CWRU_6205, abs=1e-4)
    thrust = Bearing(elements=10, element_diameter=1, pitch_diameter=8, contact_angle_deg=90)
    assert thrust.orders == pytest.approx((5, 5, 4, 0.5))


@pytest.mark.parametrize("bsf", [2.3567, 4.7134])
def test_the_cage_follows_from_the_races_and_a_doubled_spin_is_halved(bsf):
    assert Bearing(bpfo=3.5848, bpfi=5.4152, bsf=bsf).orders == pytest.approx(CWRU_6205, abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "given", "complaint"),
    [
        (Bearing, {}, "give `elements`"),
        (Bearing, {"elements": 9, "pitch_diameter": 39}, "give `elements`"),
        (Bearing, {"elements": 9, "bpfo": 3.5}, "not both"),
        (Bearing, {"elements": 9, "element_diameter": 8, "pitch_diameter": 1.5}, "one unit"),
        (Bearing, {"bpfo": 107.4}, "not in Hz"),
        (Bearing, {"ftf": 11.9}, "not in Hz"),
        (Bearing, {"bpfo": 5.4, "bpfi": 3.6}, "Swap"),
        (Speed, {}, "exactly one"),
        (Speed, {"rpm": 1500, "channel": "n"}, "exactly one"),
        (Speed, {"rpm": 1500, "pulses_per_revolution": 2}, "only a `tachometer`"),
    ],
)
def test_impossible_settings_are_refused(kind, given, complaint):
    with pytest.raises(SettingError, match=complaint):
        kind(**given)


@pytest.mark.parametrize("pulses", [1, 2, 30])
@pytest.mark.parametrize("duty", [0.1, 0.5, 0.9])
def test_speed_from_noisy_pulses(pulses, duty):
    turns = np.arange(25_600) / 25_600 * 24.7
    volts = 5.0 * (turns * pulses % 1 < duty) + np.random.default_rng(0).normal(0, 0.2, 25_600)
    assert revolutions_per_second(Signal(volts, 25_600), pulses) == pytest.approx(24.7, rel=1e-3)


def test_speed_from_pulse_times_with_uneven_marks_and_a_missed_pulse():
    times_s = np.delete(np.sort(np.r_[np.arange(40), np.arange(40) + 0.3]), 31) / 20
    padded = np.r_[times_s, np.full(100, np.nan)]
    assert revolutions_per_second(Signal(padded, 1000), 2) == pytest.approx(20)


def test_a_still_shaft_has_speed_0_and_an_erratic_tachometer_has_none():
    assert revolutions_per_second(Signal(np.zeros(1000), 1000), 1) == 0
    noise = np.random.default_rng(0).normal(size=10_000)
    for samples in (noise, np.r_[noise, np.nan], np.full(9, np.nan), np.repeat([0.0, 1.0], 99)):
        assert revolutions_per_second(Signal(samples, 1000), 1) is None
