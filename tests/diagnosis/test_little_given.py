"""Diagnosis with no geometry, a rough speed, a speed that changes, or a shaft that knocks too."""

from collections import Counter

import numpy as np
import pytest

from tests.support import bearings
from tests.support.bearings import CWRU
from tests.support.rigs import Rig
from wearwatch.core.window import Signal
from wearwatch.diagnosis.bearing import diagnose
from wearwatch.diagnosis.order_tracking import tracked
from wearwatch.diagnosis.shaft_speed import measured_shaft_hz
from wearwatch.diagnosis.wording import evidence_sentence
from wearwatch.features.machine import DefectOrders, Speed
from wearwatch.features.spectrum import Spectrum
from wearwatch.features.speed import revolutions_per_second

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
NEAR_WHOLE = DefectOrders(3.053, 4.947, 1.994, 0.3816)  # a 6203


@pytest.fixture
def rig():
    return Rig(np.random.default_rng(0), 12_000, 24.3, 4.0, CWRU)


@pytest.mark.parametrize("fault", ["outer_race", "inner_race", "ball"])
def test_the_part_by_its_sidebands(rig, fault):
    found = diagnose(Signal(rig.background() + rig.fault(fault, 10), 12_000), 25, None)
    assert (found.fault, found.tentative) == (fault, True)
    assert "less sure" in evidence_sentence(found)


@pytest.mark.parametrize("decoy", ["gears", "looseness", "mains"])
def test_no_part_where_no_bearing_knocks(rig, decoy):
    assert diagnose(Signal(rig.decoy(decoy), 12_000), 25, None).fault is None


def test_cwru_without_its_geometry(data):
    outcomes = Counter()
    for path in data("cwru").glob("*.mat"):
        named = diagnose(bearings.cwru_signal(path), bearings.CWRU_SHAFT_HZ, None).fault
        outcomes[named and named == bearings.cwru_fault(path)] += 1
    assert outcomes[True] >= 10
    assert outcomes[False] <= 1


@pytest.mark.parametrize("fault", ["outer_race", "inner_race", "ball", None])
def test_orders_close_to_those_of_a_knocking_shaft(rig, fault):
    rig.orders, rig.duration_s = NEAR_WHOLE, 10
    samples = rig.background() + rig.ringing(rig.rhythm(rig.shaft_hz, 0), 12)
    assert rig.diagnose(samples + (rig.fault(fault, 6, 0.003) if fault else 0)).fault == fault


def test_a_ball_that_knocks_in_bursts(rig):
    rig.duration_s, period_s = 10, 1 / (2 * CWRU.bsf * rig.shaft_hz)
    times_s = rig.random.uniform(0, 10, (120, 1)) + period_s * np.arange(6)
    assert rig.diagnose(rig.background() + rig.ringing(times_s.ravel(), 15)).fault == "ball"


@pytest.mark.parametrize(
    ("tones_hz", "shaft_hz"),
    [([48.6, 97.2, 50, 100, 150], 48.6), ([97.2, 145.8, 243], 48.6), ([148.4, 296.8, 445.2], None)],
)
def test_a_nameplate_speed_is_refined_but_not_by_hum_or_a_bearing(rig, tones_hz, shaft_hz):
    spectrum = Spectrum.of(Signal(rig.noise() + sum(map(rig.tone, tones_hz)), 12_000))
    assert measured_shaft_hz([spectrum], 49.5) == pytest.approx(shaft_hz, abs=0.02)


@pytest.mark.parametrize(("marks", "last_hz"), [(1, 32), (1, 45), (4, 16)])
def test_a_sweep_is_undone_by_a_tachometer_that_misses_a_pulse(rig, marks, last_hz):
    turns = np.cumsum(np.linspace(24, last_hz, len(rig.times_s))) / 12_000
    at_turns = rig.rhythm(CWRU.bpfi * 40, 0.005) * 40
    times_s = np.interp(at_turns, turns, rig.times_s, right=-1)
    signal = Signal(
        rig.noise() + rig.ringing(times_s, 8 + 5 * np.cos(2 * np.pi * at_turns)), 12_000
    )
    pulses = Signal(5.0 * ((turns * marks % 1 < 0.2) & (turns * marks // 1 != 30)), 12_000)
    shaft_hz = revolutions_per_second(pulses, marks)
    assert shaft_hz == pytest.approx((24 + last_hz) / 2, rel=0.02)
    assert diagnose(signal, shaft_hz, CWRU).fault is None
    steady = tracked(signal, shaft_hz, Speed(tachometer="t", pulses_per_revolution=marks), pulses)
    found = diagnose(steady.signal, steady.shaft_hz, CWRU, is_exact=steady.is_exact)
    assert (found.fault, found.harmonics) == ("inner_race", 4)
