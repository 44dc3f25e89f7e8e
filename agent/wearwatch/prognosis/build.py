"""From an asset's `rul` settings to the prognoser that follows it."""

from typing import Any

from wearwatch.core.errors import SettingError, suggest
from wearwatch.prognosis.base import Context, Prognoser
from wearwatch.prognosis.forecaster import Forecaster
from wearwatch.prognosis.settings import RulSettings


def build_prognoser(settings: RulSettings, context: Context) -> Prognoser[Any]:
    """Raises SettingError, with keys below `rul`, where the settings do not fit the asset."""
    if settings.model is not None:
        from wearwatch.prognosis.trained.load import model_prognoser  # only a model pays for it

        return model_prognoser(settings, context)
    if settings.feature is not None:
        _require_feature(settings.feature, context, "feature")
    for position, name in enumerate(settings.features or ()):
        _require_feature(name, context, "features", position)
    return Forecaster(settings, context)


def _require_feature(name: str, context: Context, *keys: str | int) -> None:
    if name not in context.units:
        raise SettingError(f"there is no feature '{name}'. {suggest(name, context.units)}", *keys)
