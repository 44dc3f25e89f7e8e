"""Early life defines health: how long it lasts, and which of its readings are believed."""

from dataclasses import replace

import numpy as np

from wearwatch.behaviour.expect import Comparison, Reading
from wearwatch.behaviour.knowledge import FIRST_WEEK, LEARNING, SETTLED, Knowledge
from wearwatch.behaviour.levels import READINGS_TO_KNOW
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array, Mask
from wearwatch.core.quantities import DAY_S

FIRST_READINGS, FEWEST_READINGS = 20, 10  # by default, and with a `learning`
WEEK_S = 7 * DAY_S
BACK_SHARE = 1 / 3  # of its height: a rise that has sunk to this has come back
RISEN_MARGINS = 1 / 4
GLITCH_SIZE, MOST_GLITCHES = 5.0, 3  # in margins plus the range so far; more are its habit


class EarlyLife:
    """`learning` is a length of life, or None."""

    def __init__(self, watchlist: Watchlist, learning: float | None, *, timed: bool) -> None:
        self._watchlist, self._learning = watchlist, learning
        self._has_first_week = timed and learning is None

    def trusted(self, known: Knowledge) -> Mask:
        """Which features may move freely: all while learning, and all but vibration on day one."""
        progress = known.progress
        is_warming_up = ~self._watchlist.is_vibration & (progress.began > known.clock - DAY_S)
        is_trusted: Mask = progress.phase <= np.where(is_warming_up, FIRST_WEEK, LEARNING)
        return is_trusted

    def without_glitches(self, known: Knowledge, seen: Comparison, last: Array) -> Comparison:
        """Leave out a wild reading, unless the `last` was wild too, or they are frequent."""
        watchlist, progress = self._watchlist, known.progress
        sizes = np.fmin(np.abs(seen.values), np.abs(last))
        least = GLITCH_SIZE * watchlist.margins(sizes)
        has_leapt = (np.abs(seen.values - last) > least) & (progress.phase < SETTLED)
        has_leapt &= (progress.glitches < MOST_GLITCHES) & ~watchlist.is_vibration
        if not np.count_nonzero(has_leapt := has_leapt & ~watchlist.mask_of(known.duty)):
            return seen
        past = known.sample.rows["values"][:, : len(watchlist)].astype(float)
        lowest, highest = np.fmin.reduce(past), np.fmax.reduce(past)
        beyond = np.maximum(lowest - seen.values, seen.values - highest)
        is_glitch = has_leapt & (beyond > least + GLITCH_SIZE * (highest - lowest))
        progress.glitches += is_glitch
        # Of the first two readings, either may be the wild one.
        known.sample.erase(np.broadcast_to(is_glitch & (np.isfinite(past).sum(0) == 1), past.shape))
        row = seen.row.copy()
        row[: len(watchlist)][is_glitch] = np.nan
        return replace(seen, row=row, values=row[: len(watchlist)], fresh=seen.fresh & ~is_glitch)

    def release_returned(self, known: Knowledge, before: Array, now: Array, is_duty: Mask) -> None:
        """`before` and `now` are the mean residuals. Wear does not come back."""
        progress, away = known.progress, self._watchlist.harm(now)
        is_back = (away <= BACK_SHARE * progress.farthest) | (now * before < 0) | is_duty
        progress.farthest = np.maximum(progress.farthest, away) * ~is_back
        progress.release(is_back & (progress.phase < SETTLED), known.clock)

    def advance(self, known: Knowledge, reading: Reading, seen: Comparison) -> bool:
        """Count the reading. Gives whether any feature has changed its phase."""
        progress, is_duty = known.progress, self._watchlist.mask_of(known.duty)
        counted = seen.fresh & (is_duty | (seen.duty == "known"))
        progress.readings += counted
        begins = counted & np.isnan(progress.began)
        progress.began[begins], progress.began_at_age[begins] = reading.clock, reading.age
        if self._has_first_week:
            span_s = reading.clock - progress.began
            # A relative margin needs a full day's mean.
            is_ready = (span_s >= DAY_S) | (self._watchlist.share == 0)
            phase = np.where(span_s >= WEEK_S, SETTLED, FIRST_WEEK * is_ready)
        else:
            phase = SETTLED * (reading.age - progress.began_at_age >= (self._learning or 0.0))
        fewest = FIRST_READINGS if self._learning is None else FEWEST_READINGS
        phase = np.maximum(phase * (progress.readings >= fewest), progress.phase)
        known.is_young = bool(np.count_nonzero((phase < SETTLED) & (progress.readings > 0)))
        if not np.count_nonzero(changes := phase != progress.phase):
            return False
        # A rise that has not come back by the end of early life may be wear.
        is_pending = known.sample.rows["clock"][:, None] > progress.learned_until
        least = RISEN_MARGINS * known.model.margins if known.model else 0.0
        has_risen = self._watchlist.harm(progress.wear) > least
        known.sample.erase(is_pending & changes & (phase == SETTLED) & has_risen & ~is_duty)
        progress.release(changes & (phase == SETTLED), reading.clock)
        progress.phase = phase
        if (phase == SETTLED).any():
            known.early_until = min(known.early_until, reading.clock)
        return True

    def follow_levels(self, known: Knowledge, seen: Comparison) -> bool:
        """Gives whether any feature is at a level so new that it has an early life of its own."""
        watchlist, is_young = self._watchlist, False
        if not known.levels:
            return False
        margins = known.model.margins if known.model else watchlist.margins(np.abs(seen.values))
        for at, levels in known.levels.items():
            if not seen.fresh[at]:
                continue
            value, margin = seen.values.item(at), margins.item(at)
            highest = max((each.usual for each in levels.levels), default=value)
            doubt = seen.doubt(at, watchlist, margin, 0) if at in seen.untried else 0.0
            may_be_duty = (
                known.progress.phase[at] == LEARNING
                or abs(value - highest) < doubt
                or (watchlist.is_vibration[at] and value < highest)
            )
            levels.had_impacts |= seen.has_impacts
            level = levels.follow(value, margin, known.clock, may_be_duty=may_be_duty)
            is_young |= level is not None and level.readings < READINGS_TO_KNOW
        return is_young
