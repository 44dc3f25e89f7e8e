"""A model file as an asset's prognoser, once it is seen to fit the asset."""

import hashlib
import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from wearwatch.core.errors import InputError, SettingError, suggest
from wearwatch.core.feature_names import find_feature
from wearwatch.core.quantities import describe_span
from wearwatch.core.units import Conversion
from wearwatch.forecast.base import Context, Experience, Phase, Prognoser, Prognosis
from wearwatch.forecast.settings import RulSettings
from wearwatch.models.curves import FAILS_AT
from wearwatch.models.file import find_model, parse_model, read_content
from wearwatch.models.model import Input, Model
from wearwatch.models.tracking import LARGEST_READING, Wear

FAMILIAR_AGE = 1.25  # in the fleet's longest lives
# The indicator's rise since new, and the estimate in caps, at which wear shows and stops showing.
DEGRADING_RISE, HEALTHY_RISE = 0.25, 0.15
DEGRADING_ESTIMATE, HEALTHY_ESTIMATE = 0.3, 0.5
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
        self._columns = [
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
        known: Experience | None = None,
    ) -> Prognosis:
        model, indicator = self._model, self._model.tracking.indicator
        row = np.array(
            [
                math.nan if (value := features.get(name)) is None else value * gain + shift
                for name, gain, shift in self._columns
            ]
        ).clip(-LARGEST_READING, LARGEST_READING)
        if not state.held and np.isnan(row[: len(indicator.features)]).all():
            return Prognosis(phase="learning", reason="the model's inputs have had no value yet")
        model.tracking.follow(state, np.array([age]), row[None], traced=self._traced)
        rul = model.rul(state, self._confidence)
        return Prognosis(
            phase=self._phase(state, rul.estimate / self._long_life),
            indicator=state.level,
            fails_at=FAILS_AT,
            rul=rul,
            unfamiliar=indicator.unfamiliar(row[: len(indicator.inputs)]) or self._too_old(age),
            indicator_features=tuple(indicator.features),
            curve=(min(state.level, FAILS_AT), model.tracking.pace(state)),
        )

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
