from dataclasses import replace

import numpy as np
import pytest
from sklearn.svm import SVR

from tests.support.fleets import cut, held_out, last_rul, prognoses, simulated_fleet, trained
from wearwatch.core.errors import InputError
from wearwatch.models.curves import TwoWarnings
from wearwatch.training.data.histories import Life
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.data.tables import read_truths
from wearwatch.training.evaluate.tabulate import summary
from wearwatch.training.fit import direct
from wearwatch.training.fit.recipe import METHODS, Recipe
from wearwatch.training.fit.study import study_fleet
from wearwatch.training.fit.svr import exported
from wearwatch.training.fit.train import train_model


def late_error(model, fleet):
    """The mean error at 80% of life, in lives."""
    early = [(cut(life, 0.8), life.length) for life in fleet.lives]
    return np.mean(
        [abs(x.length + last_rul(model, fleet, x).estimate - end) / end for x, end in early]
    )


@pytest.mark.parametrize("method", [method for method in METHODS if method != "age"])
@pytest.mark.parametrize(("feature", "step_s"), [("rough.mean", None), ("power.mean", 600)])
def test_each_method_follows_a_rise_in_cycles_and_a_fall_in_uneven_time(method, feature, step_s):
    kind = {"shape": "straight" if method == "linear" else "runaway", "step_s": step_s}
    recipe = Recipe(methods=(method,), features=(feature,))
    model = train_model(simulated_fleet(12, rows=50, **kind), recipe)
    fleet = simulated_fleet(15, seed=1, rows=50, **kind)
    by_age = trained("age", units=12, rows=50, **kind)
    assert model.method == method
    assert late_error(model, fleet) < 0.75 * late_error(by_age, fleet)


def test_a_few_units_get_similarity_unless_it_is_clearly_beaten():
    model = trained(units=4, shape="straight")
    assert {trial.method for trial in model.scores} >= set(METHODS)
    assert model.method == "similarity"
    assert late_error(model, simulated_fleet(10, seed=1, shape="straight")) < 0.04


def test_two_failure_modes_in_three_regimes():
    kind = {"modes": 2, "regimes": True, "rows": 50}
    model = trained("kernel_ridge", "exponential", "age", units=40, **kind)
    indicator = model.tracking.indicator
    assert (len(indicator.regimes.centres), indicator.direction.size) == (3, 2)
    assert "noise.mean" not in model.inputs
    fleet = simulated_fleet(60, seed=1, **kind)
    for mode in (0, 1):
        assert late_error(model, replace(fleet, lives=fleet.lives[mode::2])) < 0.05
    truths, _, lows, highs = held_out(model, fleet)
    # Forty units aim at 90% × 41/40, and which forty they are moves that by several points.
    assert 0.85 <= np.mean((lows <= truths) & (truths <= highs)) <= 0.98
    widths = highs - lows
    assert widths[truths < 5].mean() < widths[truths > 25].mean() / 3
    assert model.intervals.note is None


@pytest.mark.parametrize(("units", "words"), [(1, "one failed unit"), (2, "only 2 failed units")])
def test_few_units_give_a_wide_interval_that_says_so(units, words):
    model, fleet = trained(units=units), simulated_fleet(6, seed=1)
    truths, _, lows, highs = held_out(model, fleet)
    assert np.mean((lows <= truths) & (truths <= highs)) > 0.85
    assert words in last_rul(model, fleet, fleet.lives[0]).note


@pytest.mark.parametrize("method", METHODS)
def test_a_unit_that_merely_outlives_its_fleet_is_not_said_to_fail_now(method):
    model, fleet = trained(method, units=4, rows=40), simulated_fleet(1, seed=1, rows=160)
    life = cut(fleet.lives[0], 0.6)
    assert life.length > 1.5 * model.longest_life
    assert last_rul(model, fleet, life).estimate > 0.1 * life.length
    assert last_rul(model, fleet, fleet.lives[0]).estimate < 0.1 * life.length or method == "age"


def test_records_that_merely_stop_together_are_pointed_out(tmp_path):
    fleet = simulated_fleet(3)
    lives = [cut(life, 40 / life.length) for life in fleet.lives]
    model = train_model(replace(fleet, lives=lives), Recipe(methods=("linear", "age")))
    assert "told less than age" in summary(model, tmp_path)
    assert "told less than age" not in summary(trained(units=2), tmp_path)


def test_an_estimate_at_the_cap_is_marked():
    model = train_model(simulated_fleet(8), Recipe(methods=("svr",), cap=25.0))
    fleet = simulated_fleet(1, seed=1)
    ruls = [each.rul for each in prognoses(model, fleet, fleet.lives[0])]
    assert ruls[10].at_least and not ruls[-1].at_least
    assert all(rul.at_least == (rul.estimate == 25) for rul in ruls)


@pytest.mark.parametrize("method", ["kernel_ridge", "exponential", "age"])
def test_early_replacements_are_not_taken_for_failures(method):
    fleet, new = simulated_fleet(16), simulated_fleet(1, seed=1)

    def estimate(failed):
        early = [cut(life, 0.4, failed=failed) for life in fleet.lives[8:]]
        model = train_model(
            replace(fleet, lives=fleet.lives[:8] + early), Recipe(methods=(method,))
        )
        return last_rul(model, new, cut(new.lives[0], 0.25)).estimate

    without = last_rul(trained(method), new, cut(new.lives[0], 0.25)).estimate
    assert estimate(failed=False) == pytest.approx(without, rel=0.12)
    assert estimate(failed=True) < 0.85 * without


def test_a_model_from_thinned_history_works_at_the_full_rate():
    fleet = simulated_fleet(8, rows=1000, step_s=60)
    kept = [np.r_[0 : len(x.ages) - 40 : 20, len(x.ages) - 40 : len(x.ages)] for x in fleet.lives]
    lives = [Life(x.name, x.ages[at], x.rows[at]) for x, at in zip(fleet.lives, kept, strict=True)]
    model = train_model(replace(fleet, lives=lives), Recipe(methods=("kernel_ridge",)))
    assert late_error(model, simulated_fleet(8, seed=1, rows=1000, step_s=60)) < 0.05


@pytest.mark.parametrize("smoothing", ["mean", "wavelet"])
def test_either_smoothing_calms_the_indicator(smoothing):
    fleet = simulated_fleet(3)
    model = train_model(fleet, Recipe(methods=("exponential",), smoothing=smoothing))
    levels = [each.indicator for each in prognoses(model, fleet, fleet.lives[0])]
    _, unsmoothed = study_fleet(fleet, Recipe()).lives[0]
    assert np.diff(levels[5:30]).std() < np.diff(unsmoothed.readings[5:30]).std() / 2
    assert levels[-1] == pytest.approx(1, abs=0.2)


def test_temperature_helps_the_svr_curve_where_it_sets_the_pace():
    def fleet_of(seed):
        fleet, lives = simulated_fleet(12, seed), []
        for life in fleet.lives:
            rows, heat = life.rows.copy(), 4000 / life.length
            rows[:, 1] = heat
            lives.append(replace(life, rows=rows))
        return replace(fleet, lives=lives)

    recipe = Recipe(methods=("svr_curve",), features=("rough.mean",))
    plain, heated = (
        train_model(fleet_of(0), replace(recipe, temperature=name)) for name in (None, "heat.mean")
    )
    assert "heat.mean" in heated.inputs
    assert heated.scores[0].rmse < plain.scores[0].rmse


def test_two_warnings_on_named_features():
    ages = np.arange(101.0)
    rows = np.column_stack([ages / 10, ages, 100 - ages, ages])
    fleet = replace(simulated_fleet(1), lives=[Life("first", ages, rows)])
    warnings = (("power.mean", 60.5), ("rough.mean", 8.95))
    recipe = Recipe(methods=("two_warnings",), features=("rough.mean",), warnings=warnings)
    model = train_model(fleet, replace(recipe, smoothing="mean"))
    estimator = model.members[0].estimator
    assert isinstance(estimator, TwoWarnings)
    assert (estimator.usual_span, estimator.ratio) == (50, 0.2)
    # At half the pace the span is 100: 120 from the first warning, at 80, to failure.
    slow = Life("second", 2 * ages[:61], rows[:61])
    assert last_rul(model, fleet, slow).estimate == pytest.approx(80)
    with pytest.raises(InputError, match="no failed unit passes the first warning"):
        train_model(fleet, replace(recipe, warnings=warnings[::-1]))


def test_numpy_gives_scikit_learn_s_results(monkeypatch):
    fitted = []
    monkeypatch.setattr(direct, "exported", lambda *parts: fitted.append(parts) or exported(*parts))
    study = study_fleet(simulated_fleet(6), Recipe())
    estimator = direct.fit_svr(study, 80.0, direct.tunings(1)[0], rows=300)
    ((regression, matrix, shift, cap),) = fitted
    inputs = np.random.default_rng(0).uniform(
        estimator.lowest, estimator.highest, (200, len(matrix))
    )
    assert isinstance(regression, SVR)
    expected = cap * regression.predict(inputs @ matrix + shift)
    assert estimator.svr.predict(inputs) == pytest.approx(expected, abs=1e-6)


def test_a_fleet_with_nothing_to_learn_is_refused():
    fleet = simulated_fleet(3)
    with pytest.raises(InputError, match="no unit that ran to failure"):
        train_model(replace(fleet, lives=[replace(x, failed=False) for x in fleet.lives]), Recipe())
    with pytest.raises(InputError, match="no feature changes"):
        train_model(
            replace(fleet, lives=[replace(x, rows=0 * x.rows) for x in fleet.lives]), Recipe()
        )


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_short_lives_empty_columns_and_holes_are_borne():
    fleet = simulated_fleet(4, rows=7, step_s=3600)
    for life in fleet.lives:
        life.rows[:, 3] = life.rows[::2, 1] = np.nan
    fleet.lives[0].rows[:, 2] = np.nan
    model = train_model(
        replace(fleet, lives=[*fleet.lives, cut(fleet.lives[0], 0.2, name="x")]), Recipe()
    )
    assert model.provenance.failed_units == 4
    assert np.isfinite(held_out(model, fleet)).all()


def test_cmapss_fd001_by_default(data):
    fleet, test = (
        read_fleet([data(f"cmapss/{x}_FD001.txt")], Reading()) for x in ("train", "test")
    )
    model = train_model(fleet, Recipe.for_fleet(fleet), jobs=1)
    truths = np.minimum(
        read_truths(data("cmapss/RUL_FD001.txt"), [x.name for x in test.lives]), 125
    )
    ruls = [last_rul(model, test, life) for life in test.lives]
    estimates, lows, highs = np.array([(rul.estimate, rul.low, rul.high) for rul in ruls]).T
    assert np.sqrt(np.mean((estimates - truths) ** 2)) <= 9.9
    assert 0.85 <= np.mean((lows <= truths) & (truths <= highs)) <= 0.95
    assert np.mean(highs - lows) < 40
