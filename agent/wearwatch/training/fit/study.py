"""Learns a fleet's health indicator, and follows the fleet's own lives with it."""

from dataclasses import dataclass

import msgspec
import numpy as np

from wearwatch.core.arrays import Array, column_means
from wearwatch.core.errors import InputError
from wearwatch.forecast.indicator.component import signal_components, to_log, with_logarithms
from wearwatch.forecast.indicator.ranking import FeatureRank, new_and_worn, rank_features, trending
from wearwatch.models.indicator import FleetIndicator
from wearwatch.models.tracking import Tracking, WarningLevel, Wear, WearByRow, filled
from wearwatch.training.data.histories import Fleet, Life
from wearwatch.training.fit.recipe import Recipe
from wearwatch.training.fit.regimes import find_regimes, inverse_deviation

FIRST_WARNING, SECOND_WARNING = 0.3, 0.75  # on the indicator, unless levels are given


@dataclass(frozen=True, slots=True)
class Study:
    """What every method learns from."""

    tracking: Tracking
    ranking: list[FeatureRank]
    lives: list[tuple[Life, WearByRow]]  # each as a gateway would have followed it
    recipe: Recipe

    @property
    def failures(self) -> list[tuple[Life, WearByRow]]:
        return [(life, by_row) for life, by_row in self.lives if life.failed]

    def warning_level(self, which: int) -> WarningLevel:
        """The first (0) or the second (1) warning."""
        return _warning_level(self.recipe, which, self.tracking.extras, self.tracking.usual_extras)


def study_fleet(fleet: Fleet, recipe: Recipe) -> Study:
    indicator, ranking = _fit_indicator(fleet, recipe)
    named = [*recipe.extras, recipe.temperature, *(feature for feature, _ in recipe.warnings)]
    extras = [name for name in dict.fromkeys(named) if name]
    raw = [fleet.columns(life, extras) for life in fleet.lives]
    usual = column_means(np.vstack([rows[: len(rows) // 10 + 1] for rows in raw]))
    tracking = Tracking(
        indicator=indicator,
        typical_life=fleet.typical_life,
        smoothing=recipe.smoothing,
        extras=extras,
        usual_extras=usual,
        first_warning=_warning_level(recipe, 0, extras, usual),
    )
    lives = [
        (life, tracking.follow(Wear(), life.ages, fleet.columns(life, tracking.inputs)))
        for life in fleet.lives
    ]
    return Study(tracking, ranking, lives, recipe)


def _warning_level(recipe: Recipe, which: int, extras: list[str], usual: Array) -> WarningLevel:
    if not recipe.warnings:
        return WarningLevel(level=(FIRST_WARNING, SECOND_WARNING)[which])
    feature, level = recipe.warnings[which]
    return WarningLevel(
        feature=feature, level=level, rising=bool(level > usual[extras.index(feature)])
    )


def _fit_indicator(fleet: Fleet, recipe: Recipe) -> tuple[FleetIndicator, list[FeatureRank]]:
    names = list(recipe.features or (name for name in fleet.inputs if name not in recipe.settings))
    values = np.vstack([fleet.columns(life, names) for life in fleet.lives])
    varying = inverse_deviation(values) > 0
    if not varying.any():
        raise InputError(
            f"{', '.join(fleet.sources[:3])}: no feature changes, so none can show wear. "
            "Check the columns"
        )
    names, values = (
        [name for name, kept in zip(names, varying, strict=True) if kept],
        values[:, varying],
    )
    everything = _standardiser(fleet, names, values, list(recipe.settings))
    failures = zip(fleet.failures, _standard(fleet, everything, failed_only=True), strict=True)
    ranking = rank_features(names, [(life.ages, rows) for life, rows in failures])
    units = len(fleet.failures)
    kept = names if recipe.features else trending(ranking, units)[: 2 + 2 * units]
    return _with_components(fleet, _narrowed(everything, kept)), ranking


def _standardiser(
    fleet: Fleet, names: list[str], values: Array, setting_names: list[str]
) -> FleetIndicator:
    """An indicator that can standardise, but has no components yet."""
    logged = to_log(names, values)
    values = with_logarithms(values, logged)
    settings = np.vstack([fleet.columns(life, setting_names) for life in fleet.lives])
    groups = [values]
    if regimes := find_regimes(setting_names, settings, values):
        regime, distance = regimes.nearest(settings)
        groups = [values[(regime == r) & (distance >= 0)] for r in range(len(regimes.centres))]
    means = np.array([column_means(group) for group in groups])
    gains = np.array([inverse_deviation(group) for group in groups])
    standard = np.nan_to_num(np.vstack([(g - means[r]) * gains[r] for r, g in enumerate(groups)]))
    return FleetIndicator(
        features=names,
        logged=logged,
        regimes=regimes,
        means=means,
        gains=gains,
        lowest=standard.min(axis=0),
        highest=standard.max(axis=0),
        loadings=np.zeros((len(names), 1)),
        direction=np.zeros(1),
        origin=0.0,
    )


def _standard(fleet: Fleet, indicator: FleetIndicator, *, failed_only: bool) -> list[Array]:
    return [
        filled(
            indicator.standardised(fleet.columns(life, indicator.inputs)),
            [0.0] * len(indicator.features),
        )
        for life in (fleet.failures if failed_only else fleet.lives)
    ]


def _narrowed(indicator: FleetIndicator, features: list[str]) -> FleetIndicator:
    kept = [indicator.features.index(name) for name in features]
    return msgspec.structs.replace(
        indicator,
        features=features,
        logged=[indicator.logged[column] for column in kept],
        means=indicator.means[:, kept],
        gains=indicator.gains[:, kept],
        lowest=indicator.lowest[kept],
        highest=indicator.highest[kept],
        loadings=indicator.loadings[kept],
    )


def _with_components(fleet: Fleet, indicator: FleetIndicator) -> FleetIndicator:
    standard = _standard(fleet, indicator, failed_only=False)
    loadings = signal_components(standard)
    ends = [
        new_and_worn(life.ages, rows @ loadings)
        for life, rows in zip(fleet.lives, standard, strict=True)
        if life.failed
    ]
    new, worn = np.mean(ends, axis=0)
    direction = (worn - new) / max(float(np.square(worn - new).sum()), 1e-12)
    return msgspec.structs.replace(
        indicator, loadings=loadings, direction=direction, origin=float(new @ direction)
    )
