"""Reads closed lives from the store and learns from them, beside the main loop."""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearwatch.core.errors import InputError
from wearwatch.forecast.base import KnownLife, Lessons
from wearwatch.forecast.experience.repairs import MOST_LIVES
from wearwatch.monitor.plan import RUL, Plan
from wearwatch.store.reader import StoreReader
from wearwatch.store.records import ClosedLife, HistoryRow

log = logging.getLogger(__name__)

ROWS_OF_A_LIFE = 800  # most of them may be stops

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
                self.lessons = plan.prognosers[RUL].experience(lives)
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


def read_life(
    reader: StoreReader, plan: Plan, asset: str, life: int, failed: bool = False
) -> tuple[KnownLife, float]:
    """An even sample of its running windows, and how many windows each of them stands for."""
    _, units = next(reader.life_rows(asset, life), (None, {}))
    # What was stored in another unit counts as missing.
    names = [
        name if units.get(name, plan.units[name]) == plan.units[name] else ""
        for name in plan.prognosers[RUL].learns_from
    ]
    sample = reader.history(asset, life, ROWS_OF_A_LIFE)
    rows: list[HistoryRow] = []
    for row in sample:
        if rows and row.age < rows[-1].age:  # what came before was a standstill
            rows = []
        if row.state != "stopped" and (not rows or row.age > rows[-1].age):
            rows.append(row)
    values = np.array([[*map(row.features.get, names)] for row in rows], dtype=np.float64)
    stride = (sample[-1].window - sample[0].window + 1) / len(sample) if sample else 1.0
    return KnownLife(
        [row.age for row in rows], values.reshape(len(rows), len(names)), failed
    ), stride
