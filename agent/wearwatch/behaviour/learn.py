"""Learn: the one policy that says which readings are learned, and when.

    phase       lasts                        a feature's reading is learned
    learning    20 readings, or `learning`   at once
    first week  unless `learning` is given   when the feature is back where it was expected
    settled     from then on                 a week late; a month late while it is far off

A reading that could raise the alarm is never learned. One at a new duty is learned at once, less
the wear that shows at known duties. What a settled feature learns is how it follows the duty and
the other features. Its expected level stays that of early life: see `fit`.

No setting of the judges has a say here, so they can change while the model stays.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wearwatch.behaviour.duty import Lags
from wearwatch.behaviour.early_life import FIRST_READINGS, RISEN_MARGINS, WEEK_S, EarlyLife
from wearwatch.behaviour.expect import Comparison, Reading
from wearwatch.behaviour.fit import fit
from wearwatch.behaviour.impacts import learn_kurtoses
from wearwatch.behaviour.knowledge import LEARNING, SETTLED, Knowledge
from wearwatch.behaviour.loads import READINGS_TO_FIND_LOADS, choose_duty
from wearwatch.behaviour.model import FAMILIAR_LEVERAGE, FROM_DUTY, from_duty
from wearwatch.behaviour.spread import FEW_READINGS, SMOOTHING
from wearwatch.behaviour.tolerance import LEAST_FALL
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array, Mask, clip
from wearwatch.core.quantities import DAY_S
from wearwatch.core.window import Features

LONGEST_WAIT_S = 30 * DAY_S
WAIT_SHARE = 0.25  # of the time so far, where that is less than a week
DRIFT_S, DRIFT_SHARE = 30 * DAY_S, 0.3  # the drift is a mean over this time, or share of the life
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
        self._watchlist, self._reference = watchlist, reference
        self._early_life = EarlyLife(watchlist, learning, timed=timed)
        self._timed = timed

    def rest(self, known: Knowledge, time: float, features: Features) -> None:
        """Take a sampled window in which the machine stands, and cools."""
        if not known.sample.lags:
            return
        duty = self._watchlist.row(features).take(known.duty)
        if np.isfinite(duty).all():
            _follow_duty(known, time, duty, known.lags_behind(time, duty))

    def learn(self, known: Knowledge, reading: Reading, seen: Comparison) -> bool:
        """Take a sampled running window. Gives whether the allowances were worked out anew."""
        known.missed = known.missed + 1 if seen.duty == "missing" else 0
        if known.missed:
            return False
        if reading.repeated and known.last_values is not None:
            # A slow source's news may have come with a window that was not sampled.
            is_news = (seen.values == seen.values) & (seen.values != known.last_values)
            seen = replace(seen, fresh=seen.fresh | is_news)
        last, known.last_values = known.last_values, seen.values
        if known.is_young and last is not None:
            seen = self._early_life.without_glitches(known, seen, last)
        _follow_duty(known, reading.time, seen.row.take(known.duty), seen.lags)
        learn_kurtoses(known.kurtoses, seen.kurtoses)
        step_s = max(reading.clock - known.clock, 0.0) if known.sample.added else 0.0
        known.clock = reading.clock
        is_level_young = self._early_life.follow_levels(known, seen)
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
        if (is_early and self._early_life.advance(known, reading, seen)) or _is_refit_due(known):
            self.refit(known)
        elif known.sample.added < FIRST_SAMPLES or known.unfitted % SAMPLES_TO_REFRESH == 0:
            self._follow_drift(known)
            self._refresh_allowances(known)
        else:
            return False
        return True

    def refit(self, known: Knowledge) -> None:
        watchlist, progress, clock = self._watchlist, known.progress, known.clock
        is_far_off = self._follow_drift(known)
        waits_s = np.where(is_far_off, LONGEST_WAIT_S, min(WEEK_S, WAIT_SHARE * _life_s(known)))
        progress.release(progress.phase == SETTLED, clock - waits_s)
        choose_duty(watchlist, known, is_calm=not is_far_off.any(), timed=self._timed)

        rows = known.sample.rows
        is_released = rows["clock"][:, None] <= progress.learned_until
        is_released[rows["is_new_duty"]] = ~watchlist.mask_of(known.duty)
        values = np.where(is_released, rows["values"][:, : len(watchlist)].astype(float), np.nan)
        usable = np.isfinite(rows["values"][:, known.duty]).all(1) & np.isfinite(values).any(1)
        if usable.any():
            known.model = fit(watchlist, known, rows[usable], values[usable])
            self._refer(known)
            if (duty := [watchlist.columns[at] for at in known.duty]) != known.measured_under:
                known.measured_under = duty
                known.scatter.begin_again(known.model.variances, READINGS_TO_FIND_LOADS)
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
        is_trusted = self._early_life.trusted(known) if known.is_young else None
        if is_trusted is not None:
            known.progress.release(is_trusted, known.clock)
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
            self._early_life.release_returned(known, before, now, model.is_duty)

        if is_new:
            # Wear is what lies beyond the drift by more than the spread.
            excess = progress.wear - scatter.drift[FROM_DUTY]
            wear = progress.wear - clip(excess, allowed.spreads[0, FROM_DUTY])
            is_as_read = model.is_duty if is_trusted is None else model.is_duty | is_trusted
            row[: len(wear)] -= wear * ~is_as_read
        else:
            progress.wear += SMOOTHING * np.where(taken, residuals - progress.wear, 0.0)
        for at in seen.alarming(watchlist, model, allowed):
            if progress.phase[at] > LEARNING and not model.is_duty[at]:
                taken[at] = False
                if not is_new or at in seen.suspects:  # else the duty may be its cause
                    row[at] = np.nan
        scatter.measure(taken, bounds, is_trusted)
        return row

    def _follow_drift(self, known: Knowledge) -> Mask:
        """Follow what changes slowly, as seasons do. Gives which features are far off instead."""
        progress, clock = known.progress, known.clock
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
        lately = means[0] + known.allowances.centres
        known.scatter.drift += gain * follows * (lately - known.scatter.drift)
        return is_far_off

    def _refresh_allowances(self, known: Knowledge) -> None:
        if (model := known.model) is None:
            known.allowances = known.bounds = None
            return
        model.note_drift(known.scatter.drift[FROM_DUTY])
        known.allowances = known.scatter.allowances(self._watchlist, model, 1.0)
        least = np.where(known.progress.phase < SETTLED, RISEN_MARGINS * model.margins + 1e-30, 0.0)
        least[self._early_life.trusted(known)] = np.inf
        least_fall = model.margins * self._watchlist.is_temperature
        known.bounds = known.scatter.bounds(known.allowances.spreads, least, least_fall)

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


def _follow_duty(known: Knowledge, time: float, duty: Array, behind: Array) -> None:
    if known.lags:
        known.lags.advance(time, duty, behind)
    elif known.sample.lags:
        known.lags = Lags.settled_at(time, duty)


def _life_s(known: Knowledge) -> float:
    return known.clock - float(known.sample.rows["clock"][0])


def _is_refit_due(known: Knowledge) -> bool:
    has_grown = known.unfitted >= max(READINGS_TO_FIT, REFIT_GROWTH * known.sample.added)
    is_stale = known.clock - known.fitted_at >= WEEK_S and known.unfitted > FIRST_READINGS
    return has_grown or is_stale or known.unfitted_new >= READINGS_TO_FIT
