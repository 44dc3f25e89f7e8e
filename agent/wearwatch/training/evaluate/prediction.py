"""Streams each unit through the daemon's own step, so that a figure here is the gateway's."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from wearwatch.core.arrays import Array
from wearwatch.core.window import Features, channel_of
from wearwatch.forecast.base import Context
from wearwatch.forecast.settings import RulSettings
from wearwatch.messages.payloads import HealthPayload
from wearwatch.models.file import find_model, read_content
from wearwatch.models.load import model_prognoser
from wearwatch.monitor.offline import follow_life
from wearwatch.training.data.histories import Fleet, Life

ROWS_A_TASK = 1000  # enough to repay sending the model
_Said = tuple[Array, HealthPayload, list[dict[str, float]]]


@dataclass(frozen=True, slots=True)
class Followed:
    """What was published after each of a unit's rows. NaN where there was no figure."""

    life: Life
    estimates: Array
    lows: Array
    highs: Array
    indicator: Array
    last: HealthPayload
    shares: Sequence[dict[str, float]] = ()  # of the indicator's rise

    @property
    def doubt(self) -> str | None:
        """Why the last row has no figure, or one not to be relied on."""
        return self.last.rul_reason or self.last.flags.get("unfamiliar_input")


def follow_fleet(model: Path, fleet: Fleet, confidence: float, jobs: int = -1) -> list[Followed]:
    context = context_of(fleet)
    needed = list(
        model_prognoser(RulSettings(model=model, confidence=confidence), context).features
    )
    content = read_content(find_model(model))
    tasks = Parallel(jobs if fleet.worth_workers else 1, return_as="generator")(
        delayed(_follow_all)(
            content,
            confidence,
            context,
            needed,
            [(x.ages, fleet.columns(x, needed)) for x in lives],
        )
        for lives in _batches(fleet.lives)
    )
    results = tqdm(
        chain.from_iterable(tasks), "predicting", len(fleet.lives), leave=False, disable=None
    )
    return [
        Followed(life, figures[:, 0], figures[:, 1], figures[:, 2], figures[:, 3], last, shares)
        for life, (figures, last, shares) in zip(fleet.lives, results, strict=True)
    ]


def context_of(fleet: Fleet) -> Context:
    return Context(
        age_unit=fleet.age_unit,
        units={name: known.unit or "" for name, known in fleet.inputs.items()},
        sample_rates_hz={channel_of(name): x.sample_rate_hz for name, x in fleet.inputs.items()},
    )


def windows_of(ages: Array, names: list[str], rows: Array) -> Iterator[tuple[float, Features]]:
    for age, row in zip(ages.tolist(), rows.tolist(), strict=True):
        yield age, {name: None if math.isnan(x) else x for name, x in zip(names, row, strict=True)}


def _batches(lives: Sequence[Life]) -> Iterator[list[Life]]:
    batch: list[Life] = []
    for life in lives:
        batch.append(life)
        if sum(len(each.ages) for each in batch) >= ROWS_A_TASK:
            yield batch
            batch = []
    if batch:
        yield batch


def _follow_all(
    model_content: bytes,
    confidence: float,
    context: Context,
    names: list[str],
    lives: list[tuple[Array, Array]],
) -> list[_Said]:
    """The model comes along, since a worker on another machine does not have its file."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "sent.model")).write_bytes(model_content)
        settings = RulSettings(model=path, confidence=confidence)
        return [_follow(settings, context, windows_of(ages, names, rows)) for ages, rows in lives]


def _follow(
    settings: RulSettings, context: Context, windows: Iterable[tuple[float, Features]]
) -> _Said:
    """Each row's estimate, low, high and indicator; the last health; and each row's shares."""
    figures, shares = [], []
    for health in follow_life(settings, context, windows):
        rul = health.rul
        figures.append((rul and rul.estimate, rul and rul.low, rul and rul.high, health.indicator))
        shares.append(health.indicator_shares)
    return np.array(figures, dtype=np.float64), health, shares
