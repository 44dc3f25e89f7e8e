"""Learn: the one policy that says which readings are learned, and when.

    phase       lasts                        a feature's reading is learned
    learning    20 readings, or `learning`   at once
    first week  unless `learning` is given   when the feature is back where it was expected
    settled     from then on                 a week late; a month late while it is far off

A reading beyond the alarm's limit is never learned. One at a new duty is learned at once, less the
wear that shows at known duties. What a settled feature learns is how it follows the duty and the
other features. Its expected level stays that of early life: see `fit`.

No setting of the judges has a say here, so they can change while the model stays.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wearwatch.behaviour.duty import LAGS_PER_COLUMN, Lags
from wearwatch.behaviour.expect import Comparison, Reading
from wearwatch.behaviour.fit import fit
from wearwatch.behaviour.impacts import learn_kurtoses
from wearwatch.behaviour.knowledge import FIRST_WEEK, LEARNING, SETTLED, Knowledge
from wearwatch.behaviour.levels import READINGS_TO_KNOW
from wearwatch.behaviour.loads import find_duty
from wearwatch.behaviour.model import FAMILIAR_LEVERAGE, FROM_DUTY, from_duty
from wearwatch.behaviour.spread import FEW_READINGS, SMOOTHING
from wearwatch.behaviour.tolerance import LEAST_FALL, Watchlist
from wearwatch.core.arrays import Array, Mask, clip
from wearwatch.core.quantities import DAY_S

FIRST_READINGS, FEWEST_READINGS = 20, 10
WEEK_S, LONGEST_WAIT_S = 7 * DAY_S, 30 * DAY_S
WAIT_SHARE = 0.25  # of the time so far, where that is less than a week
BACK_SHARE = 1 / 3  # of its height: a rise that has sunk to this has come back
READINGS_TO_FIND_LOADS = 60
DRIFT_S, DRIFT_SHARE = 30 * DAY_S, 0.3
FAR_OFF_SPREADS = 3.0
READINGS_TO_FIT, REFIT_GROWTH = 4, 0.25
FIRST_SAMPLES, SAMPLES_TO_REFRESH = 100, 8  # after the first, the allowances change slowly


class Learner:
    """`learning` is a length of life, or None. `reference` has some conditions' values."""

    def __init__(
        self,
        watchlist: Watchlist,
        learning: float | None,
        reference: Mapping[str, float],
        *,
        timed: bool,
    ) -> None:
        self._watchlist, self._learning, self._reference = watchlist, learning, reference
        self._has_first_week = timed and learning is None
        self._has_lags = timed and not watchlist.is_vibration.all()

    def follow_duty(self, known: Knowledge, time: float, row: Array) -> None:
        """Take a sampled window, stopped or not."""
        if known.sample.lags and not math.isnan(sum((duty := row[known.duty]).tolist())):
            known.lags = known.lags or Lags.settled_at(time, duty)
            known.lags.advance(time, duty)

    def learn(self, known: Knowledge, reading: Reading, seen: Comparison) -> bool:
        """Take a sampled running window. Gives whether the allowances were worked out anew."""
        if seen.duty == "missing":
            return False
        if reading.repeated and known.last_values is not None:
            # A slow source's news may have come with a window that was not sampled.
            is_news = (seen.values == seen.values) & (seen.values != known.last_values)
            seen = replace(seen, fresh=seen.fresh | is_news)
        known.last_values = seen.values
        self.follow_duty(known, reading.time, seen.row)
        learn_kurtoses(known.kurtoses, seen.kurtoses)
        is_level_young = self._follow_levels(known, reading.clock, seen)
        step_s = 0.0 if known.clock is None else max(reading.clock - known.clock, 0.0)
        known.clock = reading.clock
        is_early = bool(np.count_nonzero(seen.fresh & (known.progress.phase < SETTLED)))
        is_new = seen.leverage > FAMILIAR_LEVERAGE
        known.sample.add(
            reading.clock,
            step_s,
            self._measure(known, seen, step_s, is_new=is_new),
            seen.lags,
            early=is_early or is_level_young,
            new=is_new and bool(known.progress.phase.any()),
        )
        known.unfitted, known.unfitted_new = known.unfitted + 1, known.unfitted_new + is_new
        if (is_early and self._advance(known, reading, seen)) or _is_refit_due(known):
            self.refit(known)
        elif known.sample.added < FIRST_SAMPLES or known.unfitted % SAMPLES_TO_REFRESH == 0:
            self._follow_drift(known)
            self._refresh_allowances(known)
        else:
            return False
        return True

    def refit(self, known: Knowledge) -> None:
        watchlist, progress, clock = self._watchlist, known.progress, known.clock or 0.0
        is_far_off = self._follow_drift(known)
        released = clock - np.where(
            is_far_off, LONGEST_WAIT_S, min(WEEK_S, WAIT_SHARE * _life_s(known))
        )
        _release(known, progress.phase == SETTLED, released)
        self._choose_duty(known, is_calm=not is_far_off.any())

        rows = known.sample.rows
        is_released = rows["clock"][:, None] <= progress.learned_until
        is_released[rows["is_new_duty"]] = ~watchlist.mask_of(known.duty)
        values = np.where(is_released, rows["values"][:, : len(watchlist)].astype(float), np.nan)
        usable = np.isfinite(rows["values"][:, known.duty]).all(1) & np.isfinite(values).any(1)
        if usable.any():
            known.model = fit(watchlist, known, rows[usable], values[usable])
            self._refer(known)
        known.levels = {
            at: each
            for at, each in known.levels.items()
            if progress.phase[at] < SETTLED or len(each.levels) > 1 or watchlist.is_vibration[at]
        }
        known.fitted_at, known.unfitted, known.unfitted_new = clock, 0, 0
        self._refresh_allowances(known)

    def _measure(self, known: Knowledge, seen: Comparison, step_s: float, *, is_new: bool) -> Array:
        """Take the residuals into the scatter. Gives the row as it is to be learned."""
        model, allowed, bounds = known.model, known.allowances, known.bounds
        is_trusted = self._is_trusted(known) if known.is_young else None
        if is_trusted is not None:
            _release(known, is_trusted, known.clock)
        if not (model and allowed and bounds):
            return seen.row
        watchlist, scatter, progress = self._watchlist, known.scatter, known.progress
        residuals, row = seen.residuals[FROM_DUTY], seen.row.copy()
        taken = seen.fresh & (residuals == residuals)
        before = scatter.means[FEW_READINGS, FROM_DUTY].copy()
        uncertainty = math.sqrt(1 + seen.leverage) if seen.duty == "known" else 1.0
        scatter.smooth((seen.residuals - allowed.centres) / uncertainty, taken, bounds, step_s)
        if known.is_young:
            now = scatter.means[FEW_READINGS, FROM_DUTY]
            away = watchlist.harm(now)
            is_back = (away <= BACK_SHARE * progress.farthest) | (now * before < 0) | model.is_duty
            progress.farthest = np.maximum(progress.farthest, away) * ~is_back
            _release(known, is_back & (progress.phase < SETTLED), known.clock)

        if is_new:
            # Wear is what lies beyond the drift by more than the spread.
            excess = progress.wear - scatter.drift[FROM_DUTY]
            wear = progress.wear - clip(excess, allowed.spreads[0, FROM_DUTY])
            row[: len(wear)] -= wear * (
                ~model.is_duty if is_trusted is None else ~(model.is_duty | is_trusted)
            )
        else:
            progress.wear += SMOOTHING * np.where(taken, residuals - progress.wear, 0.0)
        for at in seen.beyond(watchlist, allowed, 1.0):
            limit = allowed.limits[FROM_DUTY, at]
            doubt = seen.doubt(at, watchlist, model.margins[at], limit)
            is_large = watchlist.harm(residuals)[at] > max(limit, doubt, allowed.seasons[0, at])
            if is_large and progress.phase[at] > LEARNING and not model.is_duty[at]:
                taken[at], row[at] = False, row[at] if is_new else np.nan
        scatter.measure(taken, bounds, is_trusted)
        return row

    def _follow_levels(self, known: Knowledge, clock: float, seen: Comparison) -> bool:
        """Gives whether any feature is at a level that is still being learned."""
        watchlist, is_young = self._watchlist, False
        if not known.levels:
            return False
        margins = known.model.margins if known.model else watchlist.margins(np.abs(seen.values))
        for at, levels in known.levels.items():
            if not seen.fresh[at]:
                continue
            value, margin, tolerance = (
                seen.values.item(at),
                margins.item(at),
                watchlist.tolerances[at],
            )
            highest = max((each.usual for each in levels.levels), default=value)
            may_be_duty = (
                known.progress.phase[at] == LEARNING
                or (
                    at in seen.untried
                    and abs(value - highest) < seen.doubt(at, watchlist, margin, 0)
                )
                or (tolerance.is_vibration and value < highest)
            )
            levels.had_impacts |= seen.has_impacts
            level = levels.follow(value, margin, clock, may_be_duty=may_be_duty)
            is_young |= level is not None and level.readings < READINGS_TO_KNOW
        return is_young

    def _advance(self, known: Knowledge, reading: Reading, seen: Comparison) -> bool:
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
        has_risen = self._watchlist.harm(progress.wear) > (
            known.model.margins / 4 if known.model else 0
        )
        known.sample.erase(is_pending & changes & (phase == SETTLED) & has_risen & ~is_duty)
        _release(known, changes & (phase == SETTLED), reading.clock)
        progress.phase = phase
        if (phase == SETTLED).any():
            known.early_until = min(known.early_until, reading.clock)
        return True

    def _is_trusted(self, known: Knowledge) -> Mask:
        """Which features may move freely: all while learning, and all but vibration on day one."""
        progress = known.progress
        is_warming_up = ~self._watchlist.is_vibration & (
            progress.began > (known.clock or 0) - DAY_S
        )
        is_trusted: Mask = progress.phase <= np.where(is_warming_up, FIRST_WEEK, LEARNING)
        return is_trusted

    def _follow_drift(self, known: Knowledge) -> Mask:
        """Follow what changes slowly, as seasons do. Gives which features are far off instead."""
        progress, clock = known.progress, known.clock or 0.0
        passed_s, known.checked_at = clock - known.checked_at, clock
        if not (known.model and known.allowances):
            return np.zeros(len(self._watchlist), bool)
        means, is_settled = known.scatter.means[FEW_READINGS:], progress.phase == SETTLED
        has_fallen = self._watchlist.is_temperature & (means < -LEAST_FALL * known.model.margins)
        away = np.where(has_fallen, -means, self._watchlist.harm(means))
        is_far = away > FAR_OFF_SPREADS * known.allowances.spreads
        is_far_off: Mask = is_far.any(axis=(0, 1)) & is_settled & ~known.model.is_duty
        progress.calm_at[~is_far_off] = clock
        follows = is_settled & (~is_far_off | (progress.calm_at < clock - LONGEST_WAIT_S))
        gain = passed_s / (passed_s + min(DRIFT_S, DRIFT_SHARE * _life_s(known)) + 1e-30)
        known.scatter.drift += (
            gain * follows * (means[0] + known.allowances.centres - known.scatter.drift)
        )
        return is_far_off

    def _refresh_allowances(self, known: Knowledge) -> None:
        if (model := known.model) is None:
            known.allowances = known.bounds = None
            return
        model.note_drift(known.scatter.drift[FROM_DUTY])
        known.allowances = known.scatter.allowances(self._watchlist, model, 1.0)
        least = np.where(known.progress.phase < SETTLED, model.margins / 4 + 1e-30, 0.0)
        least[self._is_trusted(known)] = np.inf
        least_fall = model.margins * self._watchlist.is_temperature
        known.bounds = known.scatter.bounds(known.allowances.spreads, least, least_fall)

    def _choose_duty(self, known: Knowledge, *, is_calm: bool) -> None:
        """The conditions that have been read for long enough; with none, what acts as a load."""
        watchlist, rows, model = self._watchlist, known.sample.rows, known.model
        duty = [at for at in known.duty if at >= len(watchlist)]
        for at in range(len(watchlist), len(watchlist.columns)) if is_calm else ():
            clocks = rows["clock"][np.isfinite(rows["values"][:, at])]
            if at in duty or not len(clocks):
                continue
            if np.ptp(clocks) >= min(WEEK_S, np.ptp(rows["clock"]) / 2):
                duty.append(at)
                if model and clocks[0] > known.early_until / 2 + rows["clock"][0] / 2:
                    known.sample.begin_again(clocks[0], known.scatter.drift[FROM_DUTY])
                    known.early_until = clocks[-1]
        if duty:
            known.levels = {}
        else:
            values = rows["values"][:, : len(watchlist)].astype(float)
            progress = known.progress
            is_young = (progress.phase < SETTLED) | (
                known.scatter.readings < READINGS_TO_FIND_LOADS
            )
            duty = find_duty(watchlist, values, is_young, known.duty)
        lags = LAGS_PER_COLUMN * len(duty) * self._has_lags
        if duty != known.duty or lags != known.sample.lags:
            known.duty, known.lags, known.model = duty, None, None
            known.levels = {at: each for at, each in known.levels.items() if at not in duty}
            known.sample = known.sample.rearranged(list(range(known.sample.columns)), lags)

    def _refer(self, known: Knowledge) -> None:
        """Give the model what it expects at the reference duty, once that has been met."""
        model, names = known.model, [self._watchlist.columns[at] for at in known.duty]
        if not (model and model.terms and names[0] in self._watchlist.conditions):
            return
        if known.early_until < math.inf and not known.usual_duty.keys() >= set(names):
            duties = known.sample.rows["values"][:, known.duty].astype(float)
            usual = model.terms.commonest(duties[np.isfinite(duties).all(axis=1)])
            known.usual_duty = dict(zip(names, usual.tolist(), strict=True)) | known.usual_duty
        reference = {**known.usual_duty, **self._reference}
        if reference.keys() >= set(names):
            duty = np.array([reference[name] for name in names])
            there = from_duty(model, duty, np.zeros(known.sample.lags))
            model.at_reference = there.values if there.is_known else None


def _release(known: Knowledge, features: Mask, until: Array | float | None) -> None:
    """Let these features' readings up to that time be learned."""
    learned_until = known.progress.learned_until
    np.maximum(learned_until, 0.0 if until is None else until, out=learned_until, where=features)


def _life_s(known: Knowledge) -> float:
    return (known.clock or 0.0) - float(known.sample.rows["clock"][0])


def _is_refit_due(known: Knowledge) -> bool:
    has_grown = known.unfitted >= max(READINGS_TO_FIT, REFIT_GROWTH * known.sample.added)
    is_stale = (known.clock or 0) - known.fitted_at >= WEEK_S and known.unfitted > FIRST_READINGS
    return has_grown or is_stale or known.unfitted_new >= READINGS_TO_FIT
