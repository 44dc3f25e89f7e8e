"""Seeded fleets that wear out, as a `Fleet` or as the table that an analyst would have."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from wearwatch.models.load import ModelPrognoser
from wearwatch.models.model import Input
from wearwatch.models.tracking import Wear
from wearwatch.training.data.histories import Fleet, Life
from wearwatch.training.evaluate.prediction import context_of, windows_of
from wearwatch.training.fit.recipe import Recipe
from wearwatch.training.fit.train import train_model

# Mixes every kind of estimator, trained on `simulated_fleet(6, regimes=True)`. Never rebuilt.
VERSION_1_MODEL = Path(__file__).parents[1] / "fixtures" / "version-1.model"
SHAPES = {
    "runaway": lambda spent, rate: np.expm1(rate * spent) / np.expm1(rate),
    "straight": lambda spent, rate: spent,
    "late": lambda spent, rate: np.expm1(rate * (spent / 0.5 - 1).clip(0)) / np.expm1(rate),
}
FEATURES = {"rough.mean": "g", "heat.mean": "°C", "power.mean": "W", "noise.mean": None}
NEW = np.array([0.5, 45.0, 95.0, 10.0])
NOISE = np.array([0.1, 0.6, 0.3, 1.0])
# What each failure mode adds to the features by the end. The second cools as it fails.
MODES = np.array([[4.0, 20.0, -10.0, 0.0], [0.0, -15.0, -4.0, 0.0]])
LOADS, PER_LOAD = np.array([20.0, 60.0, 100.0]), np.array([0.05, 0.4, 1.0, 0.1])


def simulated_fleet(
    units, seed=0, *, shape="runaway", rows=80, modes=1, regimes=False, step_s=None
):
    """Lives of about `rows` cycles; or with `step_s`, of unevenly spaced readings in time."""
    rng, lives = np.random.default_rng(seed), []
    for number in range(units):
        count = round(rows * rng.lognormal(0, 0.25))
        ages = np.arange(1.0, count + 1)
        if step_s:
            ages = step_s * np.cumsum([0, *rng.uniform(0.3, 1.7, count - 1)])
        wear = SHAPES[shape](ages / ages[-1], rng.uniform(3, 4)) * rng.normal(1, 0.03)
        values = NEW + np.outer(wear, MODES[number % modes]) + NOISE * rng.normal(size=(count, 4))
        if regimes:
            load = rng.choice(LOADS, count)
            values = np.column_stack([values + np.outer(load, PER_LOAD), load])
        lives.append(Life(f"u{number + 1}", ages, values))
    inputs = {name: Input(unit) for name, unit in FEATURES.items()}
    inputs |= {"setting_1.mean": Input()} if regimes else {}
    return Fleet(lives, inputs, "s" if step_s else "cycle", ["simulated"])


def cut(life, share, **changes):
    rows = round(share * len(life.ages))
    return replace(life, ages=life.ages[:rows], rows=life.rows[:rows], **changes)


def write_table(fleet, path):
    names = [
        name.removesuffix(".mean") + (f" [{known.unit}]" if known.unit else "")
        for name, known in fleet.inputs.items()
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["unit", "cycle" if fleet.age_unit == "cycle" else "time_s", *names])
        for life in fleet.lives:
            table.writerows([life.name, *row] for row in np.c_[life.ages, life.rows].tolist())
    return path


def prognoses(model, fleet, life, confidence=0.9, context=None):
    """What the model's prognoser says after each row."""
    prognoser = ModelPrognoser(model, "", context or context_of(fleet), confidence)
    state = prognoser.start()
    rows = windows_of(life.ages, list(fleet.inputs), life.rows)
    return [prognoser.step(state, age, features, ()) for age, features in rows]


def held_out(model, fleet, confidence=0.9):
    """The capped truth, estimate, low and high at every row of every life."""
    return np.array(
        [
            (min(life.length - age, model.cap), said.rul.estimate, said.rul.low, said.rul.high)
            for life in fleet.lives
            for age, said in zip(life.ages, prognoses(model, fleet, life, confidence), strict=True)
        ]
    ).T


def last_rul(model, fleet, life):
    """The RUL after the last row, with all rows taken at once: quick, and equal to the step's."""
    state, inputs = Wear(), fleet.columns(life, model.tracking.inputs)
    model.tracking.follow(state, life.ages, inputs, traced=True)
    return model.rul(state, 0.9)


@cache
def trained(*methods, units=8, **fleet):
    histories = simulated_fleet(units, **fleet)
    recipe = Recipe.for_fleet(histories)
    return train_model(histories, replace(recipe, methods=methods or recipe.methods), jobs=1)


def fitted_pipeline(pipeline):
    """An analyst's own regression, from the age and the four features to the RUL."""
    lives = simulated_fleet(4).lives
    inputs = np.vstack([np.c_[life.ages, life.rows] for life in lives])
    return pipeline.fit(inputs, np.concatenate([life.length - life.ages for life in lives]))
