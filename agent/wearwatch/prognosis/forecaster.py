"""Remaining life from an asset's own trend, with no failure history."""

from collections.abc import Collection, Mapping

import msgspec
import numpy as np

from wearwatch.core.findings import Rul
from wearwatch.prognosis.base import Context, Prognoser, Prognosis
from wearwatch.prognosis.settings import RulSettings


class ForecastState(msgspec.Struct):
    ages: list[float] = []
    values: list[float] = []


class Forecaster(Prognoser[ForecastState]):
    state_type = ForecastState

    def __init__(self, settings: RulSettings, context: Context) -> None:
        self._settings, self._unit = settings, context.age_unit
        self.indicator_feature = settings.feature
        self.features = [settings.feature] if settings.feature else []
        self.fingerprint = f"line:{settings.feature}"

    def step(
        self,
        state: ForecastState,
        age: float,
        features: Mapping[str, float | None],
        raised: Collection[str],
    ) -> Prognosis:
        level, value = self._settings.fails_at, features.get(self.indicator_feature or "")
        if level is None or value is None:
            return Prognosis(phase="healthy", indicator=value, reason="no failure level is set")
        state.ages, state.values = [*state.ages[-42:], age], [*state.values[-42:], value]
        if len(state.ages) >= 10 and abs(np.corrcoef(state.ages, state.values)[0, 1]) > 0.8:
            slope, now = np.polyfit(np.subtract(state.ages, age), state.values, 1)
            left = max(float((level - now) / slope), 0.0)
            rul = Rul(
                estimate=left,
                low=left / 2,
                high=left * 2,
                confidence=self._settings.confidence,
                unit=self._unit,
                method="linear",
            )
            return Prognosis(phase="degrading", indicator=value, fails_at=level, rul=rul)
        return Prognosis(phase="healthy", indicator=value, fails_at=level, reason="no trend yet")
