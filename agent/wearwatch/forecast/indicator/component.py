"""The arithmetic of a health indicator: rank the features, then take their first component."""

from collections.abc import Sequence

import numpy as np

from wearwatch.core.arrays import Array

LEAST_NOISE = 0.15  # in deviations: a smooth or coarsely rounded feature must not rule alone
SIGNAL_VARIANCE = 2.0  # a component of pure noise has 1
MOST_COMPONENTS = 4
LOGGED_SPREAD = 5.0  # largest ÷ median, from which a waveform's feature is taken as a logarithm
SMALLEST_LOGGED = 1e-30
MOST_NAMED, LEAST_SHARE = 5, 0.07  # of the largest


def monotonicity(series: Array) -> Array:
    """|rises − falls| / (n − 1) down each column: 1 for a feature that only moves one way."""
    steps = np.sign(np.diff(series, axis=0))
    return np.asarray(np.abs(steps.sum(axis=0)) / max(len(steps), 1))


def first_component(standardised: Array) -> Array:
    """The unit loadings, of either sign, of rows that have zero mean."""
    return np.asarray(np.linalg.eigh(standardised.T @ standardised)[1][:, -1])


def signal_components(lives: Sequence[Array], least_noise: float = LEAST_NOISE) -> Array:
    """Feature × component: the principal components of standardised rows, measured in their noise.

    So measured, a noisy feature counts for less, and the components that hold more than noise
    can be counted: one for each way in which the units differ or wear.
    """
    changes = np.vstack([np.diff(rows, axis=0) for rows in lives])
    noise = np.maximum(np.sqrt(np.mean(changes**2, axis=0) / 2), least_noise)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov((np.vstack(lives) / noise).T)))
    count = int(np.clip((variances > SIGNAL_VARIANCE).sum(), 1, MOST_COMPONENTS))
    return np.asarray(axes[:, ::-1][:, :count] / noise[:, None])


def to_log(names: Sequence[str], values: Array) -> list[bool]:
    """Beside other features, one that grows a hundredfold in a bearing's last minute would rule."""
    wide = np.nanmax(values, axis=0) > LOGGED_SPREAD * np.nanmedian(values, axis=0)
    return [
        bool(len(names) > 1 and is_wide and least > 0 and not name.endswith(".mean"))
        for name, is_wide, least in zip(names, wide, np.nanmin(values, axis=0), strict=True)
    ]


def with_logarithms(values: Array, logged: list[bool]) -> Array:
    if not any(logged):
        return values
    return np.where(logged, np.log(np.maximum(values, SMALLEST_LOGGED)), values)


def leading_shares(names: Sequence[str], rises: Sequence[float]) -> dict[str, float]:
    """The features that carry an indicator, largest first. `rises` sum to its rise since new.

    >>> leading_shares(["a", "b", "c", "d"], [1.0, 3.0, -0.5, 0.01])
    {'b': 0.75, 'a': 0.25}
    """
    total = sum(rise for rise in rises if rise > 0)
    ranked = sorted(zip(names, rises, strict=True), key=lambda each: -each[1])[:MOST_NAMED]
    least = LEAST_SHARE * max([*rises, 0])
    return {name: round(rise / total, 2) for name, rise in ranked if rise > least}
