"""How far residuals scatter in good health, and what that allows.

It is measured on readings that the model had not yet learned. An excursion counts once it has
come back, since one that has not may be wear. The last axes are the expectation and the feature.
"""

from typing import NamedTuple

import msgspec
import numpy as np

from wearwatch.behaviour.model import FROM_DUTY, Model
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array, Mask, clip
from wearwatch.core.quantities import DAY_S

LAST, FEW_READINGS, DAY = 0, 1, 2  # what a mean is taken over
SMOOTHING, MOST_DAY_SMOOTHING = 0.15, 1 / 16  # a reading's weight in the two long means
LARGEST_PULL = 10.0  # in spreads: one spike raises nothing, and any fault fades as fast
# Winsorising, so that one fault does not deafen it to the next:
WINSOR_SIGMAS, WINSOR_SPREADS, EXCURSION_SHARE = 3.0, 1.5, 0.25
WANDER_ALLOWANCE, DAY_ALLOWANCE = 2.0, 1.3  # what has been seen of the wander is only a part of it
CHANCE_READINGS = 400
READINGS_OF_DOUBT, DAYS_OF_DOUBT = 6.0, 10.0
DAY_WINSOR = 4.0
DAY_FINEST = 0.25  # of the finest spread over a few readings
LIMIT_WANDERS, LIMIT_NOISES, LIMIT_COUNTS = 3.0, 4.0, 1.5
SEASON_WANDERS, SEASON_MARGINS = 10.0, 2.0  # what a year may bring where no channel reads the air


class Allowances(NamedTuple):
    spreads: Array  # of the mean over a few readings, and over a day
    limits: Array  # beyond which a single residual is large
    seasons: Array  # how far the weather may take it
    centres: Array  # the lasting drift that is small enough to be the machine's own


class Bounds(NamedTuple):
    """How much one reading may count for."""

    falls: Array  # its pull on each mean, downwards
    rises: Array
    shifts: Array  # of its mean over a few readings, towards the variance
    squares: Array  # towards each variance
    shares: Array  # of one excursion in a variance


class Scatter(msgspec.Struct, array_like=True):
    means: Array  # exponentially weighted (Roberts 1959), about the centres
    variances: Array  # of single residuals, and of the day's mean
    weights: Array  # that each variance rests on
    pending_squares: Array  # of the excursion under way
    pending_weights: Array  # negative while it is below the centre
    drift: Array  # the mean residual over the last weeks
    noise: Array  # the variance from one reading to the next
    step: Array  # from the residual before the last
    readings: Array
    days: Array

    @classmethod
    def new(cls, features: int) -> "Scatter":
        shapes = [(3, 2), *[(2, 2)] * 4, *[(2,)] * 3, (), ()]
        return cls(*(np.zeros((*shape, features)) for shape in shapes))

    def smooth(self, residuals: Array, taken: Mask, bounds: Bounds, step_s: float) -> None:
        of_day = min(step_s / DAY_S, MOST_DAY_SMOOTHING)
        pulls = np.minimum(np.maximum(residuals, bounds.falls), bounds.rises)
        gaps = np.where(taken, pulls - self.means, 0.0)
        self.means += gaps * np.array([1.0, SMOOTHING, of_day])[:, None, None]
        self.step = gaps[LAST]
        self.days += taken * of_day

    def measure(self, taken: Mask, bounds: Bounds, is_trusted: Mask | None) -> None:
        """Take the last residuals into the variances. Later readings weigh more."""
        self.readings += taken
        weight = self.readings * taken
        steps = np.minimum(np.square(self.step) / 2, bounds.squares[0])
        self.noise += (steps - self.noise) * (2 * taken / (self.readings + 1))

        signs = np.copysign(1.0, self.means[FEW_READINGS:])
        has_returned = signs * self.pending_weights < 0
        if is_trusted is not None:
            has_returned |= is_trusted
        pending = np.abs(self.pending_weights)
        returned = pending * has_returned
        self.weights += returned
        share = np.minimum(returned / (self.weights + 1e-30), bounds.shares)
        self.variances += share * (self.pending_squares / (pending + 1e-30) - self.variances)

        sizes, shift = self.means.take((LAST, DAY), axis=0), self.means[FEW_READINGS]
        sizes[0] -= shift - clip(shift, bounds.shifts)
        self.pending_squares *= ~has_returned
        self.pending_squares += weight * np.minimum(np.square(sizes), bounds.squares)
        self.pending_weights = signs * (pending - returned + weight)

    def begin_again(self, variances: Array, readings: float) -> None:
        """Under another duty, start from these `variances`, as if of so many `readings`.

        A scatter that rests on fewer readings than that soon adapts by itself.
        """
        features = (self.readings > readings) & (variances > 1e-20)
        for each in (self.variances, self.weights, self.pending_squares, self.pending_weights):
            each[..., features] = 0.0
        self.variances[0][:, features] = variances[features]
        self.noise[:, features] = self.days[features] = 0.0
        self.readings[features] = readings

    def bounds(self, spreads: Array, least: Array, least_fall: Array) -> Bounds:
        """A departure under `least` is no outlier. Where that is not 0, the scatter is young.

        A fall from the duty may always pull by `least_fall`, since the notice takes no smaller one.
        """
        deviations = WINSOR_SIGMAS * np.sqrt(self.variances)
        pulls = np.where(least > 0, np.inf, np.maximum(LARGEST_PULL * spreads, deviations[0]))
        rises = pulls[[0, 0, 1]]  # the last reading is bounded as the mean of a few is
        falls = -rises
        falls[:, FROM_DUTY] = np.minimum(falls[:, FROM_DUTY], -least_fall)
        return Bounds(
            falls,
            rises,
            np.maximum(WINSOR_SPREADS * spreads[0], least),
            np.square(
                np.maximum([np.maximum(deviations[0], spreads[0]), DAY_WINSOR * spreads[1]], least)
            ),
            np.where(least > 0, 1.0, EXCURSION_SHARE),
        )

    def allowances(self, watchlist: Watchlist, model: Model, sensitivity: float) -> Allowances:
        """A sensitivity divides the margins. Below 1, it widens the scatter too."""
        margins, caution = model.margins / sensitivity, 1 / min(sensitivity, 1.0)
        variances, noise = caution**2 * self.variances, caution**2 * self.noise
        readings = self.readings + 1
        # What is slower than noise, where that is more than chance would give.
        wander = np.sqrt(np.maximum(variances[0] - noise * (1 + readings**-0.5), 0))

        limits = np.maximum(np.hypot(margins, LIMIT_WANDERS * wander), LIMIT_NOISES * noise**0.5)
        limits = np.maximum(limits, LIMIT_COUNTS * model.counts) + 1e-30
        seasons = model.has_seasons * np.minimum(SEASON_WANDERS * wander, SEASON_MARGINS * margins)
        leeway = np.minimum(np.maximum(margins / 10, LIMIT_WANDERS * wander[FROM_DUTY]), limits / 4)
        leeway = np.maximum(leeway, seasons / 2)
        # A machine that has grown cooler is followed all the way.
        centres = np.clip(self.drift, np.where(watchlist.is_temperature, -np.inf, -leeway), leeway)

        # The more readings there are, the further noise takes one of their means by chance.
        by_chance = 1 + np.log(np.maximum(readings / CHANCE_READINGS, 1)) / 8
        of_noise = np.sqrt(noise * by_chance * (SMOOTHING / (2 - SMOOTHING) + 2 / readings))
        of_few = np.hypot(of_noise, WANDER_ALLOWANCE * wander) * (1 + READINGS_OF_DOUBT / readings)
        of_few = np.maximum(of_few, watchlist.finest * margins)
        # Until many days have been seen, a day's mean may scatter as much as a few readings' does.
        unseen = DAYS_OF_DOUBT / (self.days + DAYS_OF_DOUBT)
        of_day = np.hypot(DAY_ALLOWANCE * np.sqrt(variances[1]), unseen * of_few)
        of_day = np.maximum(of_day, DAY_FINEST * watchlist.finest * margins)
        # One count is no news, unless it is more than the margin and lasts for days.
        of_count = model.counts / LIMIT_WANDERS
        of_day = np.maximum(of_day, np.where(model.counts > margins, of_count / 2, of_count))
        spreads = np.array([np.maximum(of_few, of_count), of_day]) + 1e-30
        return Allowances(spreads, limits, seasons, centres)
