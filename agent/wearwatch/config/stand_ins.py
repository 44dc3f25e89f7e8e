"""What takes the place of a missing model file or plugin, so that the rest can be watched."""

from collections.abc import Collection, Mapping
from threading import Event
from typing import Any

import msgspec
from msgspec.structs import replace

from wearwatch.core.errors import SourceError
from wearwatch.core.window import Cursor
from wearwatch.forecast.base import Context, Lessons, Prognoser, Prognosis
from wearwatch.forecast.settings import RulSettings
from wearwatch.monitor.plan import RUL, Plan
from wearwatch.sources.base import Source, SourceSettings, Windows


class AbsentSource(Source[SourceSettings]):
    """Of a plugin that is not installed, or does not load. Not even its channels are known."""

    def __init__(self, type_name: str, cause: str) -> None:
        super().__init__(SourceSettings(channels={}))
        self.type_name, self.cause = type_name, cause

    def windows(self, cursor: Cursor | None, stop: Event) -> Windows:
        raise SourceError(self.cause)


class _Nothing(msgspec.Struct):
    pass


class AbsentModel(Prognoser[_Nothing]):
    """Once the model is back, the stored history teaches it the whole life."""

    features, indicator_feature, fingerprint, state_type = (), None, "absent model", _Nothing

    def __init__(self, cause: str) -> None:
        # Not `healthy`, which would pass a worn machine and withdraw its standing action.
        self._prognosis = Prognosis(phase="learning", reason=f"its model cannot be used: {cause}")

    def step(
        self,
        state: _Nothing,
        age: float,
        features: Mapping[str, float | None],
        raised: Collection[str],
        known: Lessons | None = None,
    ) -> Prognosis:
        return self._prognosis


class PlanWithStandIn(Plan):
    """Its RUL comes from the given prognoser, and the model file is not read."""

    def __init__(self, stand_in: Prognoser[Any], *arguments: Any) -> None:
        self._stand_in = stand_in
        super().__init__(*arguments)

    def _build_prognosers(self, context: Context) -> None:
        settings = self.settings
        self.settings = replace(settings, rul=RulSettings(confidence=settings.rul.confidence))
        super()._build_prognosers(context)
        self.settings, self.prognosers[RUL] = settings, self._stand_in
