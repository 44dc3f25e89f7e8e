"""An asset that is told no failure level, and learns one from its failures."""

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.recordings import recording
from tests.support.wear import correlated, holds, intervals
from wearwatch.forecast.base import Context, KnownLife
from wearwatch.forecast.settings import RulSettings
from wearwatch.models.build import build_prognoser


class Gateway:
    """Lives are tables of features by name, with one row for each cycle."""

    def __init__(self, failed, replaced=(), conditions=(), **chosen):
        names = list(failed[0])
        context = Context(
            age_unit="cycle",
            units=dict.fromkeys(names, ""),
            kinds={"v": "vibration"},
            of_health=[name for name in names if name not in conditions],
            conditions=dict.fromkeys(conditions),
        )
        self.prognoser = build_prognoser(RulSettings(**chosen), context)
        lives = [*map(self.known, failed), *(self.known(life, False) for life in replaced)]
        self.lessons = self.prognoser.experience(lives)

    def known(self, life, failed=True, rows=None):
        values = np.column_stack([life[name] for name in self.prognoser.learns_from])[:rows]
        return KnownLife(np.arange(len(values)), values, failed)

    def at(self, life, row):
        state = self.prognoser.start()
        self.prognoser.retrace(state, self.lessons, self.known(life, rows=row), 1)
        features = {name: None if np.isnan(x[row]) else x[row] for name, x in life.items()}
        return self.prognoser.step(state, float(row), features, (), self.lessons)


def worn(length, seed=0, level=11.0):
    """Vibration that runs away from 2, beside a feature that only wanders."""
    rng, share = np.random.default_rng([seed, length]), np.arange(1, length + 1) / length
    trend = 2 + (level - 2) * np.expm1(4 * share) / np.expm1(4)
    return {
        "v.mean": trend * rng.lognormal(0, 0.03, length),
        "t.mean": correlated(rng, length, 0.8),
    }


def sudden(length, seed=0):
    return worn(length, seed, level=2.0)


def test_one_failure_shows_the_feature_and_its_level():
    said = Gateway([worn(200)]).at(worn(240, 1), 180)
    assert (said.indicator_feature, said.indicator_shares) == ("v.mean", {"v.mean": 1.0})
    assert said.fails_at == pytest.approx(11, rel=0.05)
    assert (said.phase, said.rul.lives) == ("degrading", 1)
    assert said.rul.estimate == pytest.approx(60, rel=0.25)


def test_a_falling_feature_gives_the_same_forecast():
    def falling(life):
        return life | {"v.mean": 50 - 3 * life["v.mean"]}

    plain = Gateway([worn(200), worn(170)]).at(worn(240, 1), 180)
    turned = Gateway([falling(worn(200)), falling(worn(170))]).at(falling(worn(240, 1)), 180)
    assert turned.rul.estimate == pytest.approx(plain.rul.estimate)
    assert turned.fails_at == pytest.approx(50 - 3 * plain.fails_at)


def test_a_replacement_is_no_failure():
    gateway = Gateway([worn(200)])
    assert gateway.prognoser.experience([gateway.known(worn(200), failed=False)]) is None


def test_failures_that_showed_in_nothing_are_forecast_by_age():
    gateway = Gateway([sudden(length) for length in (180, 200, 220, 190, 210)])
    said = gateway.at(sudden(200, 1), 100)
    assert (said.rul.method, said.fails_at, said.phase) == ("age", None, "healthy")
    assert "showed in no feature" in said.rul.note
    assert said.rul.low < 80 < said.rul.estimate < 120 < said.rul.high
    assert gateway.at(sudden(900, 1), 300).rul.low > 0
    assert "far outlived" in gateway.at(sudden(900, 1), 800).reason


def test_a_failure_without_warning_is_named_and_does_not_set_the_level():
    said = Gateway([worn(200), sudden(80), worn(220)]).at(worn(240, 1), 180)
    assert said.fails_at == pytest.approx(11, rel=0.05)
    assert (said.rul.lives, said.rul.note) == (2, "1 of the 3 failures gave no warning")


def test_two_ways_to_fail_are_both_foreseen_and_named():
    def hot(length, seed=0):
        heat = 5 * worn(length, seed + 9)["v.mean"]
        return sudden(length, seed) | {"t.mean": heat - 10}

    gateway = Gateway([worn(200), hot(180), worn(220)])
    for life, feature in ((worn(240, 1), "v.mean"), (hot(240, 1), "t.mean")):
        said = gateway.at(life, 200)
        assert said.rul.estimate == pytest.approx(40, rel=0.3)
        assert said.indicator_shares[feature] > 0.9


@pytest.mark.parametrize("failures", [1, 2])
def test_an_hour_meter_is_not_taken_for_wear(failures):
    def counted(lives):
        return [life | {"h.mean": 200.0 * n + np.arange(200)} for n, life in enumerate(lives)]

    *past, present = counted(worn(200, seed) for seed in range(failures + 1))
    said = Gateway(past).at(present, 150)
    assert said.indicator_features == ("v.mean",)
    assert said.rul.estimate == pytest.approx(50, rel=0.25)
    *past, present = counted(sudden(200, seed) for seed in range(failures + 1))
    assert Gateway(past).at(present, 150).rul.method == "age"


def test_a_repair_that_is_entered_late_or_early_does_no_harm():
    late = {name: np.r_[x, worn(240, 1)[name][:20]] for name, x in worn(200).items()}
    assert Gateway([late]).at(worn(240, 1), 180).fails_at == pytest.approx(11, rel=0.05)

    gateway = Gateway([worn(200)])
    early = {name: np.r_[x[-4:], worn(240, 1)[name]] for name, x in worn(200).items()}
    assert "began this life near" in gateway.at(early, 3).reason
    assert gateway.at(early, 184).rul.estimate == pytest.approx(60, rel=0.25)


def test_a_leap_after_running_in_is_the_failure_and_no_repair():
    quieter = np.linspace(3, 2, 200) * np.random.default_rng(0).lognormal(0, 0.01, 200)
    life = {"v.mean": np.r_[quieter, 10.0, 10.5, 11.0]}
    assert Gateway([life]).at(life, 100).fails_at == pytest.approx(11, rel=0.05)


def test_the_duty_is_taken_out():
    def loaded(length, seed=0):
        load = np.random.default_rng([seed, length, 1]).uniform(0.4, 1, length)
        life = worn(length, seed)
        return life | {"v.mean": life["v.mean"] * load**2, "load.mean": load}

    gateway = Gateway([loaded(300), loaded(340)], conditions=["load.mean"])
    said = [gateway.at(loaded(360, 1), row) for row in range(265, 275)]
    assert np.ptp([each.indicator for each in said]) < 0.25 * said[0].indicator
    assert intervals(said)[:, 1] == pytest.approx(np.arange(95, 85, -1), rel=0.25)


@pytest.mark.parametrize("load", [80.0, np.nan])
def test_a_lasting_new_duty_is_followed_and_flagged(load):
    gateway = Gateway([worn(200) | {"load.mean": np.full(200, 60.0)}], conditions=["load.mean"])
    life = worn(240, 1) | {"load.mean": np.r_[np.full(100, 60.0), np.full(140, load)]}
    before, brief, lasting = (gateway.at(life, row) for row in (99, 102, 180))
    assert not before.unfamiliar and brief.indicator is None
    plain = Gateway([worn(200)]).at(worn(240, 1), 180)
    assert lasting.rul.estimate == pytest.approx(plain.rul.estimate, rel=0.1)
    assert "load" in lasting.unfamiliar


def test_failures_that_the_feature_did_not_see_do_not_outvote_one_that_it_did():
    unseen = [sudden(60, seed) | {"v.mean": np.full(60, np.nan)} for seed in range(3)]
    rul = Gateway([*unseen, worn(200)]).at(worn(240, 1), 100).rul
    assert (rul.method, rul.estimate) == ("similarity", pytest.approx(140, rel=0.3))


def test_one_life_that_began_worn_does_not_cancel_the_others():
    tail = {name: values[-8:] for name, values in worn(200, 5).items()}
    assert Gateway([worn(200), tail, worn(220)]).at(worn(240, 1), 180).rul.lives == 2


def test_a_level_that_differs_widens_the_interval_and_may_be_passed():
    same, varied = (
        Gateway([worn(200 + 9 * n, n, level) for n, level in enumerate(levels)])
        for levels in ([11] * 5, [7, 9, 11, 14, 17])
    )
    narrow, wide = (each.at(worn(220, 9), 190).rul for each in (same, varied))
    assert wide.high - wide.low > 1.3 * (narrow.high - narrow.low)

    life, state = worn(220, 9, 30.0), varied.prognoser.start()
    said = [
        varied.prognoser.step(state, age, {"v.mean": value}, (), varied.lessons)
        for age, value in enumerate(life["v.mean"].tolist())
    ]
    beyond = said[int(np.argmax(life["v.mean"] > 14))]
    assert beyond.phase == "degrading" and 0 < beyond.rul.estimate < 20
    assert said[-1].phase == "failed"


def test_a_dead_sensor_among_several_leaves_the_forecast_standing():
    def twice(length, seed=0):
        return worn(length, seed) | {"t.mean": worn(length, seed + 9)["v.mean"]}

    life = twice(240, 1)
    life["t.mean"][100:] = np.nan
    said = Gateway([twice(200), twice(220)]).at(life, 200)
    assert said.rul.estimate == pytest.approx(40, rel=0.25)


def test_a_named_feature_learns_only_its_level():
    said = Gateway([worn(200)], feature="t.mean").at(worn(240, 1), 180)
    assert said.rul.method == "age"


def test_ten_engines_teach_the_next():
    table = np.loadtxt(recording("cmapss/train_FD001.txt"))
    engines = [
        {f"s{column}.mean": table[table[:, 0] == unit, column] for column in range(5, 26)}
        for unit in range(1, 26)
    ]
    gateway, truths = Gateway(engines[:10]), np.tile([10, 40, 70, 100], 15)
    rows = [(x, len(x["s5.mean"]) - 1 - left) for x in engines[10:] for left in truths[:4]]
    bounds = intervals(gateway.at(*each) for each in rows)
    assert np.sqrt(np.mean((np.minimum(bounds[:, 1], 125) - truths) ** 2)) < 20
    assert holds(bounds, truths).mean() > 0.85


_VALUES = st.floats(-2, 2) | st.floats(-1e30, 1e30) | st.sampled_from([0.0, 1.0, np.nan])
_ROWS = st.lists(st.tuples(_VALUES, _VALUES, _VALUES), min_size=1, max_size=14)


@settings(max_examples=60)
@given(st.lists(_ROWS, max_size=2), _ROWS, st.booleans())
@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_any_lives_give_an_ordered_finite_rul_or_a_reason(lives, rows, has_worn):
    names = ["v.mean", "t.mean", "load.mean"]
    failed = [dict(zip(names, np.transpose(life), strict=True)) for life in [*lives, rows]]
    failed += [worn(30) | {"load.mean": np.ones(30)}] * has_worn
    gateway = Gateway(failed, conditions=names[2:])
    prognoser, state = gateway.prognoser, gateway.prognoser.start()
    for age, row in enumerate(rows):
        features = {name: None if np.isnan(x) else x for name, x in zip(names, row, strict=True)}
        said = prognoser.step(state, age, features, (), gateway.lessons)
        assert said.reason or 0 <= said.rul.low <= said.rul.estimate <= said.rul.high < np.inf
        state = msgspec.msgpack.decode(msgspec.msgpack.encode(state), type=type(state))
