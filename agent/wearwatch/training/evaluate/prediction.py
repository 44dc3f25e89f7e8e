"""Streams each unit through the daemon's own step, so that a figure here is the gateway's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from wearwatch.core.window import Features, channel_of
from wearwatch.forecast.base import Context
from wearwatch.forecast.settings import RulSettings
from wearwatch.forecast.trace import Array
from wearwatch.messages.payloads import HealthPayload
from wearwatch.models.load import model_prognoser
from wearwatch.monitor.offline import follow_life
from wearwatch.training.data.histories import Fleet, Life


@dataclass(frozen=True, slots=True)
class Followed:
    """What was published after each of a unit's rows. NaN where there was no figure."""

    life: Life
    estimates: Array
    lows: Array
    highs: Array
    indicator: Array
    last: HealthPayload


def follow_fleet(model: Path, fleet: Fleet, confidence: float, jobs: int = -1) -> list[Followed]:
    settings = RulSettings(model=model, confidence=confidence)
    context = context_of(fleet)
    needed = list(model_prognoser(settings, context).features)
    results = Parallel(jobs if fleet.worth_workers else 1, return_as="generator")(
        delayed(_follow)(settings, context, life, needed, fleet.columns(life, needed))
        for life in fleet.lives
    )
    return list(tqdm(results, "predicting", len(fleet.lives), leave=False, disable=None))


def context_of(fleet: Fleet) -> Context:
    return Context(
        age_unit=fleet.age_unit,
        units={name: known.unit or "" for name, known in fleet.inputs.items()},
        sample_rates_hz={channel_of(name): x.sample_rate_hz for name, x in fleet.inputs.items()},
    )


def windows_of(ages: Array, names: list[str], rows: Array) -> Iterator[tuple[float, Features]]:
    for age, row in zip(ages.tolist(), rows.tolist(), strict=True):
        yield age, {name: None if math.isnan(x) else x for name, x in zip(names, row, strict=True)}


def _follow(
    settings: RulSettings, context: Context, life: Life, names: list[str], rows: Array
) -> Followed:
    figures = []
    for health in follow_life(settings, context, windows_of(life.ages, names, rows)):
        rul = health.rul
        figures.append((rul and rul.estimate, rul and rul.low, rul and rul.high, health.indicator))
    estimates, lows, highs, indicator = np.array(figures, dtype=np.float64).T
    return Followed(life, estimates, lows, highs, indicator, health)
