"""Finds the asset that seems to be watched, and that nothing judges."""

from wearwatch.monitor.departure_reports import ANOMALY
from wearwatch.monitor.plan import Plan
from wearwatch.monitor.settings import MonitorSettings, RunningRule


def why_unwatched(plan: Plan) -> str | None:
    """The cause and the fix. With `anomaly` turned off, it only publishes features on purpose."""
    if not plan.settings.anomaly.enabled or _is_judged(plan):
        return None
    keys = " or ".join(f"`{key}`" for key in _keys_of_duty(plan.settings))
    cause = f"every channel is named in {keys}" if keys else "no channel has a level to learn"
    return (
        f"nothing is watched: {cause}, so the `anomaly` alarm has no feature, and no other rule "
        "judges this asset. Name a feature that shows its health in `anomaly: {features: [...]}` "
        "and not in `conditions`, or add `alarms` or `rul`. To publish features only, write "
        "`anomaly: {enabled: false}`"
    )


def _is_judged(plan: Plan) -> bool:
    settings, rul = plan.settings, plan.settings.rul
    has_forecast = any(each is not None for each in (rul.feature, rul.fails_at, rul.model))
    # An action that waits for `anomaly` would wait for ever.
    has_action = any(action.alarm != ANOMALY for action in settings.actions.values())
    return bool(plan.notice_names or settings.alarms or settings.iso or has_forecast or has_action)


def _keys_of_duty(settings: MonitorSettings) -> list[str]:
    """Those that take a channel to say how the machine is used, and so leave it unwatched."""
    speed = settings.speed
    used = {
        "conditions": settings.conditions,
        "running": isinstance(settings.running, RunningRule),
        "speed": speed and (speed.channel or speed.tachometer),
        "correct": settings.correct,
    }
    return [key for key, is_used in used.items() if is_used]
