import msgspec
import numpy as np
import pytest

from tests.support.wear import correlated
from wearwatch.core.errors import SettingError
from wearwatch.forecast.base import Context
from wearwatch.forecast.settings import RulSettings
from wearwatch.models.build import build_prognoser


def learner(names, **settings):
    units = dict.fromkeys(names, "")
    context = Context(age_unit="s", units=units, defaults=names, kinds={"shaft": "vibration"})
    return build_prognoser(RulSettings(**settings), context)


def learn(columns, **settings):
    """The prognoses, with the state stored and restored before each window."""
    prognoser = learner(list(columns), **settings)
    stored, prognoses = msgspec.msgpack.encode(prognoser.start()), []
    for age, row in enumerate(zip(*columns.values(), strict=True)):
        state = msgspec.msgpack.decode(stored, type=prognoser.state_type)
        prognoses.append(prognoser.step(state, age, dict(zip(columns, row, strict=True)), ()))
        stored = msgspec.msgpack.encode(state)
    return prognoses


def wearing(windows=60):
    rng, wear = np.random.default_rng(1), np.arange(windows, dtype=float)
    return {
        "up.mean": (1e6 + wear + rng.normal(0, 0.3, windows)).tolist(),
        "down.mean": (1e-3 * (rng.normal(0, 0.3, windows) - wear)).tolist(),
        "idle.mean": (np.arange(windows) % 4 == 1).astype(float).tolist(),
        "fixed.mean": [0.1] * windows,
    }


@pytest.mark.parametrize("smoothing", ["mean", "wavelet"])
def test_it_learns_from_the_features_that_move_one_way_and_rises_with_wear(smoothing):
    prognoses = learn(wearing(), smoothing=smoothing, min_monotonicity=0.5)
    assert {(p.phase, p.indicator) for p in prognoses[:19]} == {("learning", None)}
    assert prognoses[19].indicator_features == ("down.mean", "up.mean")
    assert 0 < prognoses[19].indicator < prognoses[40].indicator < prognoses[-1].indicator
    assert "fails_at" in prognoses[-1].reason


def test_it_is_forecast_like_a_feature():
    level = learn(wearing())[-1].indicator
    assert learn(wearing(), fails_at=level)[39].rul.estimate == pytest.approx(20, rel=0.15)


def test_missing_values_leave_it_going():
    columns = wearing()
    whole = learn(columns)[-1].indicator
    columns["up.mean"][::7] = [None] * 9
    columns["absent.mean"] = [None] * 60
    assert learn(columns)[-1].indicator == pytest.approx(whole, rel=0.05)


def test_a_long_learning_period_is_averaged_into_few_rows():
    prognoses = learn(wearing(500), learning_windows=400, min_monotonicity=0.9)
    assert [prognoses[398].phase, prognoses[399].phase] == ["learning", "healthy"]
    assert prognoses[-1].indicator_features == ("down.mean", "up.mean")


def test_with_nothing_monotonic_it_takes_what_wear_is_known_to_raise():
    wobble = [1.0, 1.2, 0.9, 0.8, 1.1] * 8
    columns = {"shaft.rms": wobble + [3.0] * 6, "shaft.mean": wobble + [1.0] * 6}
    last = learn(columns, min_monotonicity=0.9)[-1]
    assert last.indicator_features == ("shaft.rms",)
    assert last.indicator > 10


def test_run_in_does_not_turn_it_upside_down():
    rms = [*np.linspace(1, 0.7, 30), *np.linspace(0.7, 5, 30)]
    assert learn({"shaft.rms": rms})[-1].indicator > 10


def test_constant_features_are_learned_again_once_they_vary():
    prognoses = learn({"x.mean": [2.0] * 20 + list(range(20))}, fails_at=50)
    assert (prognoses[25].phase, prognoses[25].indicator) == ("healthy", None)
    assert "varied" in prognoses[25].reason
    assert prognoses[-1].indicator > 0


def test_without_a_failure_level_noise_is_never_called_wear():
    rng = np.random.default_rng(0)
    columns = {f"c{index}.mean": correlated(rng, 2000, 0.99).tolist() for index in range(8)}
    assert {p.phase for p in learn(columns)[19:]} == {"healthy"}


@pytest.mark.parametrize(
    ("settings", "keys", "words"),
    [
        ({"feature": "x.maen"}, ("feature",), "Did you mean 'x.mean'"),
        ({"features": ["x.mean", "y"]}, ("features", 1), "no feature 'y'"),
        ({"feature": "x.mean", "smoothing": "wavelet"}, ("smoothing",), "learned indicator"),
        ({"asymptote": 0.0}, ("asymptote",), "method: exponential"),
        ({"model": "turbofan", "method": "linear"}, ("method",), "beside `model`"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_their_key(settings, keys, words):
    with pytest.raises(SettingError, match=words) as refusal:
        learner(["x.mean"], **settings)
    assert refusal.value.keys == keys


def one_then_the_other(seed, windows=400):
    """Both creep up while it learns, and then rest. Heat rises from 100, and noise from 250."""
    rng, at = np.random.default_rng(seed), np.arange(windows)
    creep = 0.2 * at.clip(0, 10)
    rises = {"heat.mean": 0.3 * (at - 100).clip(0, 100), "noise.mean": 2.0 * (at - 250).clip(0)}
    return {name: (creep + x + rng.normal(0, 1, windows)).tolist() for name, x in rises.items()}


@pytest.mark.parametrize("settings", [{}, {"fails_at": 300}])
def test_it_names_the_features_that_carry_it_now(settings):
    said = learn(one_then_the_other(0), min_monotonicity=0.0, **settings)
    assert not any(each.indicator_shares for each in said[:100])
    assert {next(iter(each.indicator_shares)) for each in said[170:200]} == {"heat.mean"}
    assert list(said[-1].indicator_shares) == ["noise.mean", "heat.mean"]
    assert sum(said[-1].indicator_shares.values()) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_noise_and_a_spike_name_nothing(seed):
    rng = np.random.default_rng(seed)
    columns = {f"c{index}.mean": rng.normal(50, 1, 500).tolist() for index in range(4)}
    for values in columns.values():
        values[300] += 100
    assert not any(each.indicator_shares for each in learn(columns))


def test_a_state_from_before_shares_were_kept_goes_on_and_gains_them():
    columns = one_then_the_other(0)
    prognoser = learner(list(columns), min_monotonicity=0.0)
    state, released = (
        prognoser.start(),
        ("windows", "names", "weights", "latest", "origin", "recent"),
    )
    for age, row in enumerate(zip(*columns.values(), strict=True)):
        if age == 220:
            state.indicator = type(state.indicator)(
                **{key: getattr(state.indicator, key) for key in released}
            )
        said = prognoser.step(state, age, dict(zip(columns, row, strict=True)), ())
    assert said.indicator == learn(columns, min_monotonicity=0.0)[-1].indicator
    assert next(iter(said.indicator_shares)) == "noise.mean"
