import subprocess
import sys
from dataclasses import replace
from itertools import groupby

import msgspec
import numpy as np
import pytest

from tests.support.fleets import (
    NEW,
    NOISE,
    VERSION_1_MODEL,
    cut,
    last_rul,
    prognoses,
    simulated_fleet,
    trained,
)
from wearwatch.core.errors import SettingError
from wearwatch.forecast.base import Context
from wearwatch.forecast.settings import RulSettings
from wearwatch.models.build import build_prognoser
from wearwatch.models.file import read_model
from wearwatch.models.model import Input
from wearwatch.training.evaluate.prediction import context_of, windows_of
from wearwatch.training.fit.recipe import Recipe
from wearwatch.training.fit.train import train_model

MODEL = read_model(VERSION_1_MODEL)
FLEET = simulated_fleet(1, seed=7, regimes=True)
LIFE = FLEET.lives[0]
BEARING = {"horizontal.rms": "g", "vertical.rms": "g", "temperature.mean": "°C"}


def changed(rows, columns, value, life=LIFE):
    values = life.rows.copy()
    values[rows, columns] = value
    return replace(life, rows=values)


@pytest.mark.parametrize(
    ("context", "cause"),
    [
        ({"age_unit": "cycle"}, "counts age in time, and this asset in cycles"),
        ({"units": {"x.rms": "g"}}, r"needs the feature '\w+\.\w+', so a channel named"),
        ({"units": BEARING | {"vertical.rms": "mm/s"}}, "in the unit g, not mm/s"),
        ({"sample_rates_hz": {"vertical": 3200}}, "25600 Hz, not 3200 Hz"),
    ],
)
def test_a_model_that_does_not_fit_the_asset_is_refused(tmp_path, context, cause):
    context = Context(**{"age_unit": "s", "units": BEARING, **context})
    with pytest.raises(SettingError, match=cause) as refusal:
        build_prognoser(RulSettings(model=tmp_path / "demo-bearing"), context)
    assert refusal.value.keys == ("model",)


def test_a_failure_level_beside_a_model_is_refused():
    with pytest.raises(SettingError, match="fails_at"):
        build_prognoser(RulSettings(model=VERSION_1_MODEL, fails_at=3), context_of(FLEET))


def test_an_asset_in_other_units_gets_the_same_figure():
    fleet = replace(FLEET, inputs=FLEET.inputs | {"heat.mean": Input("°F")})
    life = changed(slice(None), 1, LIFE.rows[:, 1] * 1.8 + 32)
    converted, native = prognoses(MODEL, fleet, life)[50], prognoses(MODEL, FLEET, LIFE)[50]
    assert converted.rul.estimate == pytest.approx(native.rul.estimate)


def test_later_rows_change_no_earlier_estimate():
    before = prognoses(MODEL, FLEET, LIFE)
    after = prognoses(MODEL, FLEET, changed(slice(40, None), 0, 9.0))
    assert after[:40] == before[:40]
    assert after[45].rul != before[45].rul


def test_rows_taken_at_once_give_the_step_s_figures():
    life = changed(slice(0, None, 3), 1, np.nan, changed(slice(5, 9), 4, np.nan))
    said = prognoses(MODEL, FLEET, life)
    for share in (0.02, 0.1, 0.5, 0.9):
        early = cut(life, share)
        stepped = said[len(early.ages) - 1].rul.estimate
        assert last_rul(MODEL, FLEET, early).estimate == pytest.approx(stepped, abs=1e-8)


def test_state_is_small_and_survives_a_restart_after_every_window():
    prognoser = build_prognoser(RulSettings(model=VERSION_1_MODEL), context_of(FLEET))
    fleet = simulated_fleet(1, seed=7, regimes=True, rows=200)
    life, stored = fleet.lives[0], msgspec.msgpack.encode(prognoser.start())
    windows = windows_of(life.ages, list(fleet.inputs), life.rows)
    for (age, features), expected in zip(windows, prognoses(MODEL, fleet, life), strict=True):
        state = msgspec.msgpack.decode(stored, type=prognoser.state_type)
        assert prognoser.step(state, age, features, ()) == expected
        stored = msgspec.msgpack.encode(state)
        assert len(stored) < 4000


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        (0, 1e308, "rough.mean is far above"),
        (1, -40.0, "heat.mean is far below"),
        (4, 200.0, "no operating regime"),
        (2, np.nan, "power.mean has no value"),
    ],
)
@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_unfamiliar_input_is_flagged_while_it_lasts(column, value, words):
    said = prognoses(MODEL, FLEET, cut(changed(20, column, value), 0.5))
    assert words in said[20].unfamiliar
    assert [row for row, each in enumerate(said) if each.unfamiliar] == [20]


def test_an_asset_older_than_any_in_training_is_flagged():
    old = replace(LIFE, ages=LIFE.ages * 3)
    assert "outlived" in prognoses(MODEL, FLEET, old)[-1].unfamiliar


def test_there_is_no_figure_before_the_first_reading():
    first, second, *_ = prognoses(MODEL, FLEET, cut(changed(0, slice(4), np.nan), 0.1))
    assert (first.rul, first.phase) == (None, "learning")
    assert "no value yet" in first.reason
    assert second.rul


def test_a_unit_that_runs_on_past_failure_never_looks_new_again():
    fleet = simulated_fleet(1, seed=3)
    life = fleet.lives[0]
    worse = life.rows[-1] + np.outer(np.arange(1, 41), life.rows[-1] - life.rows[0]) / 4
    ages = np.arange(1.0, len(life.ages) + 41)
    model = trained("kernel_ridge")
    said = prognoses(model, fleet, replace(life, ages=ages, rows=np.vstack([life.rows, worse])))
    assert max(each.rul.estimate for each in said[-40:]) < 0.1 * model.cap
    assert said[5].phase == "healthy"
    assert {each.phase for each in said[-40:]} <= {"degrading", "failed"}


def test_each_failure_mode_names_its_own_features_steadily_and_only_once_it_shows():
    def fleet_of(units, seed):
        fleet = simulated_fleet(units, seed)
        for number, life in enumerate(fleet.lives):  # each unit wears in one feature alone
            still = [1 - number % 2, 2]
            noise = np.random.default_rng([seed, number]).normal(size=(len(life.ages), 2))
            life.rows[:, still] = NEW[still] + NOISE[still] * noise
        return fleet

    model, fleet = train_model(fleet_of(8, 0), Recipe(methods=("kernel_ridge",))), fleet_of(4, 1)
    for life, feature in zip(fleet.lives, ["rough.mean", "heat.mean"] * 2, strict=True):
        said = [each.indicator_shares for each in prognoses(model, fleet, life)]
        leaders = [next(iter(shares), None) for shares in said]
        assert [name for name, _ in groupby(leaders)] == [None, feature]
        assert leaders.index(feature) > len(said) / 4 and said[-1][feature] > 0.9


def test_a_state_from_before_shares_were_kept_goes_on_and_gains_them():
    prognoser = build_prognoser(RulSettings(model=VERSION_1_MODEL), context_of(FLEET))
    state, unbroken = prognoser.start(), prognoses(MODEL, FLEET, LIFE)
    for row, window in enumerate(windows_of(LIFE.ages, list(FLEET.inputs), LIFE.rows)):
        if row == len(LIFE.ages) - 10:
            stored = msgspec.to_builtins(state, builtin_types=[bytes])
            del stored["by_feature"], stored["shares"], stored["has_curve"]
            state = msgspec.convert(stored, prognoser.state_type)
        said = prognoser.step(state, *window, ())
        assert said.rul == unbroken[row].rul
        assert said.indicator_shares == pytest.approx(unbroken[row].indicator_shares, abs=0.06)
    assert said.indicator_shares


def test_a_curve_is_given_only_where_the_indicator_leads_to_the_estimate():
    model, fleet = trained("kernel_ridge", units=20, modes=2), simulated_fleet(2, seed=1, modes=2)
    carried, not_carried = (prognoses(model, fleet, life) for life in fleet.lives)
    assert sum(each.curve is not None for each in carried) > 10
    last = not_carried[-8:]
    assert all(x.indicator < 0.5 and x.rul.estimate < 15 and x.curve is None for x in last)
    capped = train_model(simulated_fleet(8), Recipe(methods=("kernel_ridge",), cap=10.0))
    assert not any(x.curve for x in prognoses(capped, fleet, fleet.lives[0]) if x.rul.at_least)
    assert not any(x.curve for x in prognoses(trained("age"), fleet, fleet.lives[0]))


def test_a_gateway_imports_neither_scipy_nor_scikit_learn():
    script = (
        "import pathlib, sys, wearwatch.models.load as load;"
        "from wearwatch.models.file import read_model;"
        "read_model(pathlib.Path('turbofan'));"
        "print({'scipy', 'sklearn', 'joblib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
