"""A model file as an asset's prognoser, once it is seen to fit the asset."""

import hashlib
import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from wearwatch.core.errors import InputError, SettingError, suggest
from wearwatch.core.feature_names import find_feature
from wearwatch.core.findings import Rul
from wearwatch.core.quantities import describe_span
from wearwatch.core.units import Conversion
from wearwatch.forecast.base import Context, Lessons, Phase, Prognoser, Prognosis
from wearwatch.forecast.settings import RulSettings
from wearwatch.forecast.statement.ahead import misfit
from wearwatch.models.curves import FAILS_AT
from wearwatch.models.file import find_model, parse_model, read_content
from wearwatch.models.model import Input, Model
from wearwatch.models.tracking import LARGEST_READING, Wear

FAMILIAR_AGE = 1.25  # in the fleet's longest lives
# The indicator's rise since new, and the estimate in caps, at which wear shows and stops showing.
DEGRADING_RISE, HEALTHY_RISE = 0.25, 0.15
DEGRADING_ESTIMATE, HEALTHY_ESTIMATE = 0.3, 0.5
MISFIT_TO_START, MISFIT_TO_STAY = 1.1, 1.6  # of a curve; a pace is known no better
_AGES = {"s": "time", "cycle": "cycles"}


class ModelPrognoser(Prognoser[Wear]):
    state_type = Wear
    indicator_feature = None

    def __init__(self, model: Model, digest: str, context: Context, confidence: float) -> None:
        """Raises InputError where the asset does not offer what the model expects."""
        if model.age_unit != context.age_unit:
            raise InputError(
                f"it counts age in {_AGES[model.age_unit]}, and this asset in "
                f"{_AGES[context.age_unit]}. Train on histories that count as the asset does"
            )
        self._model, self._confidence = model, confidence
        self._long_life = (
            min(model.cap, model.tracking.typical_life) if model.by_similarity else model.cap
        )
        self._traced = any(member.estimator.traced for member in model.members)
        offered = {name: find_feature(name, context.units) or name for name in model.inputs}
        self.columns = [  # each input's name on the asset, and its gain and shift
            (offered[name], *_conversion(offered[name], model.inputs[name], context))
            for name in model.tracking.inputs
        ]
        self.features = list(offered.values())
        self.fingerprint = f"model:{digest}"

    def step(
        self,
        state: Wear,
        age: float,
        features: Mapping[str, float | None],
        raised: Collection[str],
        known: Lessons | None = None,
    ) -> Prognosis:
        model, indicator = self._model, self._model.tracking.indicator
        row = np.array(
            [
                math.nan if (value := features.get(name)) is None else value * gain + shift
                for name, gain, shift in self.columns
            ]
        ).clip(-LARGEST_READING, LARGEST_READING)
        if not state.held and np.isnan(row[: len(indicator.features)]).all():
            return Prognosis(phase="learning", reason="the model's inputs have had no value yet")
        model.tracking.follow(state, np.array([age]), row[None], traced=self._traced)
        rul, shares = model.rul(state, self._confidence), model.tracking.follow_shares(state)
        return Prognosis(
            phase=self._phase(state, rul.estimate / self._long_life),
            indicator=state.level,
            fails_at=FAILS_AT,
            rul=rul,
            unfamiliar=indicator.unfamiliar(row[: len(indicator.inputs)]) or self._too_old(age),
            indicator_features=tuple(indicator.features),
            indicator_shares=shares,
            curve=self._curve(state, rul),
        )

    def _curve(self, state: Wear, rul: Rul) -> tuple[float, float] | None:
        """A model forecasts a time, and a unit may fail well short of the fleet's average level."""
        curve = state.level, self._model.tracking.pace(state)
        most = MISFIT_TO_STAY if state.has_curve else MISFIT_TO_START
        fits = misfit(curve, state.baseline, FAILS_AT, rul.estimate) < most
        state.has_curve = fits and bool(state.shares) and not rul.at_least and rul.method != "age"
        return curve if state.has_curve else None

    def _phase(self, state: Wear, estimate_in_caps: float) -> Phase:
        rise = state.level - state.baseline
        if rise >= DEGRADING_RISE or estimate_in_caps <= DEGRADING_ESTIMATE:
            state.degrading = True
        elif rise < HEALTHY_RISE and estimate_in_caps > HEALTHY_ESTIMATE:
            state.degrading = False
        if estimate_in_caps == 0 and state.level >= FAILS_AT:
            return "failed"
        return "degrading" if state.degrading else "healthy"

    def _too_old(self, age: float) -> str | None:
        if age <= FAMILIAR_AGE * self._model.longest_life:
            return None
        longest = describe_span(self._model.longest_life, self._model.age_unit)
        return f"the asset has outlived the longest life in the training data, {longest}"


def model_prognoser(settings: RulSettings, context: Context) -> ModelPrognoser:
    assert settings.model is not None
    for key in ("feature", "fails_at"):
        if getattr(settings, key) is not None:
            raise SettingError(
                f"a model has its own indicator and failure level. Remove `{key}` or `model`", key
            )
    try:
        path = find_model(settings.model)
        model, digest = _shared(read_content(path), path)
    except InputError as error:
        raise SettingError(str(error), "model") from None
    try:
        return ModelPrognoser(model, digest, context, settings.confidence)
    except InputError as error:
        raise SettingError(f"the model {path} does not fit: {error}", "model") from None


@lru_cache(maxsize=4)
def _shared(content: bytes, path: Path) -> tuple[Model, str]:
    """A hundred assets of one kind hold one copy of their model."""
    return parse_model(content, path), hashlib.sha256(content).hexdigest()[:16]


def _conversion(name: str, expected: Input, context: Context) -> Conversion:
    """From the asset's feature to the model's input."""
    channel, _, statistic = name.partition(".")
    if name not in context.units:
        raise InputError(
            f"it needs the feature '{name}', so a channel named '{channel}' that offers "
            f"`{statistic}`. {suggest(name, context.units)}"
        )
    offered = Input(context.units[name], context.sample_rates_hz.get(channel))
    return expected.conversion_from(name, offered)
