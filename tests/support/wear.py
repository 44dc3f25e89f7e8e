"""Seeded lives for the forecasts, and a way to follow them.

A life is one value for each window. Its trend is about 0 when new, and reaches 1, the failure
level, at the window after its last.
"""

import numpy as np
from scipy.signal import lfilter

from wearwatch.forecast.base import Context
from wearwatch.forecast.forecaster import Forecaster
from wearwatch.forecast.settings import RulSettings
from wearwatch.models.build import build_prognoser

FEATURE = "x.mean"


def prognoser(fails_at=1.0, kind="value", **settings):
    context = Context(age_unit="cycle", units={FEATURE: ""}, kinds={"x": kind})
    return build_prognoser(RulSettings(feature=FEATURE, fails_at=fails_at, **settings), context)


def recorder(kind="value", **settings):
    """Takes readings into a state quickly, since it has no level to forecast."""
    context = Context(age_unit="cycle", units={FEATURE: ""}, kinds={"x": kind})
    return Forecaster(RulSettings(feature=FEATURE, **settings), context)


def follow(values, ages=None, **settings):
    """The prognosis after each value."""
    follower = prognoser(**settings)
    state = follower.start()
    ages = range(len(values)) if ages is None else ages
    return [follower.step(state, a, {FEATURE: v}, ()) for a, v in zip(ages, values, strict=True)]


def intervals(prognoses):
    """Rows of low, estimate and high; NaN where there is no RUL."""
    ruls = (prognosis.rul for prognosis in prognoses)
    return np.array([(r.low, r.estimate, r.high) if r else (np.nan,) * 3 for r in ruls])


def holds(bounds, truths):
    """For each RUL that was given, whether its interval holds the truth."""
    given = ~np.isnan(bounds[:, 0])
    return ((bounds[:, 0] <= truths) & (truths <= bounds[:, 2]))[given]


def spot_checks(values, windows, **settings):
    """`intervals` at a few windows only, each as the first forecast under a newly set level."""
    between, forecaster = recorder(**settings), prognoser(**settings)
    state = between.start()
    steps = [
        (forecaster if age in windows else between).step(state, age, {FEATURE: value}, ())
        for age, value in enumerate(values)
    ]
    return intervals(steps[window] for window in windows)


def correlated(rng, windows, correlation, tails=None):
    """AR(1) noise with a deviation of 1, driven by Student's t where `tails` is its freedom."""
    size = windows + 1000
    shocks = (
        rng.standard_t(tails, size) * np.sqrt(1 - 2 / tails) if tails else rng.normal(size=size)
    )
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[-windows:]


def gebraeel(rng, windows, sigma, onset=0.0):
    """θ·exp(βt + ε − σ²/2), from `onset` as a share of the life, and level before it."""
    share = np.maximum(np.arange(windows) / windows - onset, 0) / (1 - onset)
    return np.exp(rng.uniform(2, 6) * (share - 1) + sigma * rng.normal(size=windows) - sigma**2 / 2)


def _runaway(share, growth):
    return np.expm1(growth * share) / np.expm1(growth)


def _s_curve(share, rng):
    middle, steepness = rng.uniform(0.4, 1), rng.uniform(3, 7)
    curve = 1 / (1 + np.exp(-steepness * (np.append(share, 1) - middle)))
    return (curve[:-1] - curve[0]) / (curve[-1] - curve[0])


TRENDS = {
    "straight": lambda share, rng: share,
    "healthy, then straight": lambda share, rng: np.interp(
        share, [rng.uniform(0.2, 0.7), 1], [0, 1]
    ),
    "runaway": lambda share, rng: _runaway(share, rng.uniform(2, 6)),
    "power law": lambda share, rng: share ** rng.uniform(0.5, 2.5),
    "bedding in, then straight": lambda share, rng: 0.75 * share - 0.25 * np.expm1(-10 * share),
    "straight, then a knee": lambda share, rng: (share + _runaway(share, rng.uniform(4, 12))) / 2,
    "S-curve": _s_curve,
}
