"""From an asset's `rul` settings to the prognoser that follows it."""

from typing import Any

from wearwatch.core.errors import require_name
from wearwatch.forecast.base import Context, Prognoser
from wearwatch.forecast.settings import RulSettings


def build_prognoser(settings: RulSettings, context: Context) -> Prognoser[Any]:
    """Raises SettingError, with keys below `rul`, where the settings do not fit the asset."""
    if settings.model is not None:
        from wearwatch.models.load import model_prognoser  # only a model pays for it

        return model_prognoser(settings, context)
    if settings.feature is not None:
        require_name("feature", settings.feature, context.units, "feature")
    for position, name in enumerate(settings.features or ()):
        require_name("feature", name, context.units, "features", position)
    from wearwatch.forecast.forecaster import Forecaster  # and a model does not pay for these
    from wearwatch.forecast.self_taught import SelfTaught

    return (SelfTaught if settings.fails_at is None else Forecaster)(settings, context)
