"""Reads closed lives from the store and learns from them, beside the main loop."""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from wearwatch.core.errors import InputError
from wearwatch.core.units import Conversion, conversion
from wearwatch.forecast.base import KnownLife, Lessons
from wearwatch.forecast.experience.repairs import MOST_LIVES
from wearwatch.monitor.plan import RUL, Plan
from wearwatch.store.reader import StoreReader
from wearwatch.store.records import ClosedLife, HistoryRow

log = logging.getLogger(__name__)

ROWS_OF_A_LIFE = 800  # most of them may be stops
_SCRAP = 0.25  # of the longest failed life
_UNSEEN = 10  # times the part of a life that was seen

Closed = list[tuple[str, ClosedLife]]  # each with its asset's name


class Refit:
    """Learns on a thread of its own, since many long lives take seconds on a small gateway."""

    _one_at_a_time = threading.Lock()

    def __init__(self, state_dir: Path, plan: Plan, closed: Closed) -> None:
        self.closed = closed
        self.lessons: Lessons | None = None
        self._done = threading.Event()
        threading.Thread(target=self._learn, args=(state_dir, plan), daemon=True).start()

    def is_done(self, deadline: float) -> bool:
        """Waits until `deadline`, on the steady clock."""
        return self._done.wait(deadline - time.monotonic() if deadline < math.inf else None)

    def _learn(self, state_dir: Path, plan: Plan) -> None:
        name = self.closed[-1][0]
        try:
            with self._one_at_a_time:
                with StoreReader(state_dir) as reader:
                    lives = [
                        read_life(reader, plan, asset, each.life, each.outcome == "failed")[0]
                        for asset, each in self.closed
                    ]
                self.lessons = plan.prognosers[RUL].experience(_whole(lives, self.closed))
        except InputError as error:
            log.warning("%s: %s. Its RUL rests on no earlier life", name, error)
        except Exception:  # a bug met by one asset must not stop the others
            log.exception("%s: its earlier lives could not be used", name)
        finally:
            self._done.set()


def lives_to_learn(reader: StoreReader, plan: Plan, alike: Sequence[str]) -> Closed:
    """The newest of each outcome, oldest first.

    Following the forecast brings replacements, which must not oust the failures that it rests on.
    """
    closed = [
        (name, life)
        for name in alike
        for life in reader.closed_lives(name)
        if life.age_unit == plan.age_unit
    ]
    later, kept = Counter(life.outcome for _, life in closed), []
    if plan.settings.rul.fails_at is None and not later["failed"]:
        return []
    for name, life in sorted(closed, key=lambda each: each[1].time):
        later[life.outcome] -= 1
        if later[life.outcome] < MOST_LIVES:
            kept.append((name, life))
    return kept


def _whole(lives: list[KnownLife], closed: Closed) -> list[KnownLife]:
    """Without the scraps: an asset's first life began before the gateway did, and may be one."""
    lives = list(lives)
    for at, (life, (_, each)) in enumerate(zip(lives, closed, strict=True)):
        # A counter may hold the cycles of the whole machine, and not of this part.
        if (
            each.life == 1
            and (ages := np.array(life.ages)).size
            and ages[0] > _UNSEEN * np.ptp(ages)
        ):
            lives[at] = replace(life, ages=ages - ages[0])
    lengths = [np.max(life.ages, initial=0) for life in lives]
    failures = [length for length, life in zip(lengths, lives, strict=True) if life.failed]
    return [
        life
        for life, length, (_, each) in zip(lives, lengths, closed, strict=True)
        if each.life > 1 or length >= _SCRAP * max(failures, default=0)
    ]


def read_life(
    reader: StoreReader, plan: Plan, asset: str, life: int, failed: bool = False
) -> tuple[KnownLife, float]:
    """An even sample of its running windows, and how many windows each of them stands for."""
    _, units = next(reader.life_rows(asset, life), (None, {}))
    names = plan.prognosers[RUL].learns_from
    changes = [_change(name, units.get(name, plan.units[name]), plan.units[name]) for name in names]
    sample = reader.history(asset, life, ROWS_OF_A_LIFE)
    rows: list[HistoryRow] = []
    for row in sample:
        if rows and row.age < rows[-1].age:  # what came before was a standstill
            rows = []
        if row.state != "stopped" and (not rows or row.age > rows[-1].age):
            rows.append(row)
    gains, shifts = np.reshape(changes, (-1, 2)).T
    values = np.array([[*map(row.features.get, names)] for row in rows], dtype=np.float64)
    values = values.reshape(len(rows), len(names)) * gains + shifts
    stride = (sample[-1].window - sample[0].window + 1) / len(sample) if sample else 1.0
    return KnownLife([row.age for row in rows], values, failed), stride


def _change(feature: str, stored: str, unit: str) -> Conversion:
    """To the present unit, or else to NaN. A shift, as from °F to °C, suits only a mean."""
    with suppress(ValueError):
        change = conversion(stored, unit)
        if not change.shift or feature.endswith(".mean"):
            return change
    return Conversion(math.nan)
