"""All that is known of a machine's usual behaviour. `learn` changes it, and `expect` reads it."""

import math
from collections.abc import Collection
from typing import TypeVar

import msgspec
import numpy as np

from wearwatch.behaviour.duty import Lags
from wearwatch.behaviour.impacts import UsualKurtosis
from wearwatch.behaviour.levels import Levels
from wearwatch.behaviour.model import Model
from wearwatch.behaviour.sample import Sample
from wearwatch.behaviour.spread import Allowances, Bounds, Scatter
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array, Mask

LEARNING, FIRST_WEEK, SETTLED = 0, 1, 2  # a feature's phases


class Progress(msgspec.Struct, array_like=True):
    """How far each feature's learning has come."""

    phase: Array
    began: Array  # on the learning clock; NaN before its first reading
    began_at_age: Array
    readings: Array  # at known duties
    learned_until: Array  # on the learning clock
    calm_at: Array  # when it was last seen not to be far off
    wear: Array  # the residual of late, at familiar duties
    farthest: Array  # of the rise that is under way in early life
    glitches: Array  # wild readings that were left out

    @classmethod
    def new(cls, features: int) -> "Progress":
        firsts = (LEARNING, np.nan, np.nan, 0, -np.inf, np.inf, 0, 0, 0)
        return cls(*(np.full(features, first, float) for first in firsts))

    def release(self, features: Mask, until: Array | float) -> None:
        """Let these features' readings up to that time be learned."""
        np.maximum(self.learned_until, until, out=self.learned_until, where=features)


ByFeature = TypeVar("ByFeature", Progress, Scatter)


class Knowledge(msgspec.Struct):
    """The learning clock is the age in seconds. Where that is in cycles, a sample is an hour."""

    columns: list[str]  # the watchlist's
    progress: Progress
    scatter: Scatter
    sample: Sample
    levels: dict[int, Levels]  # by feature
    kurtoses: dict[str, UsualKurtosis] = {}
    duty: list[int] = []  # columns
    ignored: list[int] = []  # counters, and loads that are not in the duty
    measured_under: list[str] = []  # the duty, when the scatter was measured
    lags: Lags | None = None
    usual_duty: dict[str, float] = {}  # by condition, when early life ended
    clock: float = 0.0  # at the last sample
    missed: int = 0  # samples since then, which lacked a part of the duty
    last_values: Array | None = None
    is_young: bool = True  # whether any feature has begun, and is not yet settled
    early_until: float = math.inf  # when the first feature settled
    checked_at: float = 0.0  # for upsets
    fitted_at: float = 0.0
    unfitted: int = 0  # samples since then
    unfitted_new: int = 0  # those of them that were at a new duty
    # What follows from the above, as of the last fit or the last few samples:
    model: Model | None = None
    allowances: Allowances | None = None
    bounds: Bounds | None = None

    @classmethod
    def new(cls, watchlist: Watchlist) -> "Knowledge":
        count = len(watchlist)
        return cls(
            watchlist.columns,
            Progress.new(count),
            Scatter.new(count),
            Sample(len(watchlist.columns)),
            {at: Levels() for at in range(count)},
        )

    def lags_behind(self, time: float, duty: Array) -> Array:
        return self.lags.behind(time, duty) if self.lags else np.zeros(self.sample.lags)

    def carried_over(self, watchlist: Watchlist, void: Collection[str]) -> "Knowledge":
        """What still holds under another watchlist, but for the `void` features. It needs a fit."""
        count = len(self.progress.phase)
        sources = [
            None if name in void or name not in self.columns else self.columns.index(name)
            for name in watchlist.columns
        ]
        for at, source in enumerate(sources):
            is_feature = at < len(watchlist)
            # A duty's readings are kept as read; a feature's are corrected for wear, or logarithms.
            is_as_read = source in self.duty and not (is_feature and watchlist.is_vibration[at])
            if source is not None and (source < count) != is_feature and not is_as_read:
                sources[at] = None
        moved = {source: at for at, source in enumerate(sources) if source is not None}
        watched = {
            source: at for source, at in moved.items() if source < count and at < len(watchlist)
        }

        new = Knowledge.new(watchlist)
        _copy_features(self.progress, new.progress, watched)
        _copy_features(self.scatter, new.scatter, watched)
        new.levels |= {watched[at]: each for at, each in self.levels.items() if at in watched}
        new.ignored = [watched[at] for at in self.ignored if at in watched]
        new.duty = [
            moved[at] for at in self.duty if at in watched or moved.get(at, -1) >= len(watchlist)
        ]
        is_same_duty = len(new.duty) == len(self.duty)
        new.sample = self.sample.rearranged(sources, None if is_same_duty else 0)
        new.lags = self.lags if is_same_duty else None
        new.kurtoses, new.usual_duty, new.clock = self.kurtoses, self.usual_duty, self.clock
        new.is_young, new.early_until = self.is_young, self.early_until
        new.checked_at, new.measured_under = self.checked_at, self.measured_under
        return new


def _copy_features(old: ByFeature, new: ByFeature, moved: dict[int, int]) -> None:
    for field in old.__struct_fields__:
        getattr(new, field)[..., list(moved.values())] = getattr(old, field)[..., list(moved)]
