import numpy as np
import pytest

from tests.support.listening import Listener
from tests.support.machines import INNOCENT, ONSET, RATE_HZ, SECONDS, SoundMachine, listen
from wearwatch.config.load import load_config
from wearwatch.core.window import Signal
from wearwatch.demo.plant import write_plant
from wearwatch.diagnosis import line_grid
from wearwatch.diagnosis.envelope import Demodulator
from wearwatch.diagnosis.schedule import LookSchedule
from wearwatch.diagnosis.wording import evidence_sentence
from wearwatch.features.machine import Speed
from wearwatch.monitor.vibration import spectral_history
from wearwatch.trials.replay import replay

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@pytest.mark.parametrize(("seed", "name"), list(enumerate(INNOCENT)))
def test_no_bearing_is_noticed_in_what_is_none_but_one_is_behind_it(seed, name):
    def event(machine, number):
        return INNOCENT[name](machine, number) + (machine.defect(1.5) if number >= 50 else 0)

    ((first, last),) = listen(seed, event, ONSET + 85).spells
    assert ONSET + 50 < first < last == ONSET + 84


@pytest.mark.parametrize(("seed", "slip"), [(0, 0.01), (1, 0), (2, 0.01)])
def test_weak_knocks_are_noticed_and_their_end_too(seed, slip):
    listener = listen(seed, lambda m, n: m.defect(0.5, slip) if n < 24 else 0, ONSET + 260)
    ((first, last),) = listener.spells
    assert ONSET < first < ONSET + 20
    assert last < ONSET + 259
    assert "typical of early bearing damage" in listener.notices[0].message


def test_knocks_of_a_fifth_of_the_noise_are_noticed():
    ((first, _),) = listen(2008, lambda m, n: m.defect(0.22), ONSET + 50).spells
    assert first > ONSET


def test_noise_stands_as_high_in_the_grids_wide_cells_as_in_its_narrow_ones():
    random, heights = np.random.default_rng(0), []
    for _ in range(40):
        window = Demodulator.of(Signal(random.standard_normal(4096), 4096))
        heights.append(line_grid.Look.of(window, line_grid.Grid.fitting(window, 1), 1).lines)
    narrow, wide = (np.mean(np.array(heights)[:, 2, at] > 3) for at in np.s_[10:80, 200:280])
    assert (narrow, wide) == pytest.approx((np.exp(-3), np.exp(-3)), rel=0.5)


def test_a_lasting_faint_line_leaves_a_look_for_a_jump():
    schedule = LookSchedule()
    looks = 0
    for schedule.windows in range(205):
        looks += schedule.allows_look(10, ["faint"])
    assert 205 / 10 < looks < 205 / 5
    schedule.next_look = 300
    assert not all(schedule.allows_look(10, ["faint"]) for _ in range(2))
    assert schedule.allows_look(10, ["faint", "jump"])


@pytest.mark.parametrize(
    ("fault", "orders", "advice"),
    [
        ("unbalance", {1: 2.5}, "balance it"),
        ("misalignment", {2: 1, 3: 0.4}, "align the shafts"),
        ("looseness", {n / 2: 0.6 for n in range(1, 15)}, "hold-down bolts"),
    ],
)
def test_shaft_faults_by_the_orders_that_grew(fault, orders, advice):
    listener = listen(1, lambda m, n: m.orders(orders), ONSET + 20)
    assert {found.shaft for found in listener.diagnoses[:ONSET]} == {None}
    assert listener.diagnoses[-1].shaft == fault
    assert f"typical of {fault} (" in evidence_sentence(listener.diagnoses[-1])
    assert advice in evidence_sentence(listener.diagnoses[-1])
    assert not listener.spells


def test_a_resonance_at_another_speed_or_a_higher_gain_is_no_unbalance():
    machine, listener = SoundMachine(0), Listener(RATE_HZ, speed=Speed(channel="speed"))
    for shaft_hz, once, gain in [(20, 0, 1), (30, 4, 1), (20, 0, 3)]:
        machine.shaft_hz = shaft_hz
        for _ in range(40):
            listener.hear(gain * (machine.window() + machine.orders({1: once})), shaft_hz=shaft_hz)
    assert {found.shaft for found in listener.diagnoses} == {None}


def test_knocks_are_noticed_and_named_while_the_speed_sweeps_beside_a_tachometer():
    machine = SoundMachine(0)
    listener = Listener(np.float64(RATE_HZ), speed=Speed(tachometer="pulses"))
    for number in range(ONSET + 30):
        turns = np.cumsum(np.linspace(*machine.random.uniform(22, 34, 2), RATE_HZ)) / RATE_HZ
        samples = machine.random.standard_normal(RATE_HZ)
        if number >= ONSET:
            at_turns = machine.random.normal(1, 0.005, int(3.58 * turns[-1])).cumsum() / 3.58
            samples += machine.ringing(np.interp(at_turns, turns, SECONDS), 0.7)
        pulses = Signal(5.0 * (turns % 1 < 0.2), RATE_HZ)
        listener.hear(samples, shaft_hz=turns[-1], tachometer=pulses)
    ((first, _),) = listener.spells
    assert first > ONSET
    assert listener.diagnoses[-1].fault == "outer_race"


def test_the_work_and_the_state_are_bounded_and_the_waterfall_spans_the_life(monkeypatch):
    looks, look = [], line_grid.Look.of
    monkeypatch.setattr(line_grid.Look, "of", lambda *given: looks.append(1) or look(*given))
    listener, random = Listener(5120), np.random.default_rng(0)
    tone = np.sin(np.arange(512) * 2 * np.pi / 8)
    for number in range(1200):
        wild = random.choice([0.02, 0.3])  # an RMS that always asks for another look
        listener.hear(wild * random.standard_normal(512) + (0.1 if number < 1050 else 2) * tone)
    assert len(looks) < 1200 / 6
    assert len(listener.stored) < 6000
    history = spectral_history(listener.state)["x"]
    assert history.frequencies_hz[np.argmax(history.recent)] == pytest.approx(640, abs=15)
    assert (max(history.healthy), max(history.recent)) == pytest.approx((0.1, 2), rel=0.2)
    assert history.times[0] == 0 < np.diff(history.times).max() < history.times[-1] / 10
    assert np.shape(history.waterfall) == (len(history.times), len(history.edges_hz) - 1)


@pytest.mark.parametrize("samples", [np.zeros(4096), np.ones(3), np.arange(256.0) % 2 * 1e150])
@pytest.mark.parametrize("shaft_hz", [None, 0.01, 25, 1e5])
def test_unfit_windows_raise_nothing(samples, shaft_hz):
    listener = Listener(1000, speed=Speed(channel="speed"))
    for _ in range(60):
        listener.hear(samples, shaft_hz=shaft_hz)
    assert not listener.spells
    assert listener.diagnoses[-1].reason


def test_the_demos_bearing_is_noticed_then_named_then_alarmed_then_replaced(tmp_path):
    firsts = {}
    for asset, _ in replay(load_config(write_plant(tmp_path, 1883, 8080, paced=False))):
        state = asset.record.monitor
        standing = {
            "noticed": "bearing" in state.board.notices,
            "named": state.diagnosis.fault == "outer_race",
            "alarmed": "anomaly" in state.board.alarms,
            "replaced": "replace" in state.board.actions,
        }
        for step in filter(standing.get, standing):
            firsts.setdefault(step, state.window)
        if standing["replaced"]:
            break
    assert asset.name == "pump"
    assert 240 < firsts["noticed"] < firsts["named"] < firsts["alarmed"] < firsts["replaced"]
    assert "Plan to replace the bearing" in state.board.alarms["anomaly"].message
