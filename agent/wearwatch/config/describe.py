"""Says an asset's rules back in words, so that a slip of unit or direction shows."""

from collections.abc import Iterator

from wearwatch.config.asset import AssetConfig
from wearwatch.core.quantities import counted, describe_span
from wearwatch.monitor.action_rule import ActionRule
from wearwatch.monitor.plan import Plan


def describe_asset(asset: AssetConfig) -> Iterator[str]:
    plan, settings = asset.plan, asset.settings
    for name, channel in asset.channels.items():
        form = "waveform" if name in asset.waveforms else "reading"
        yield f"channel {name}: {channel.kind} {form} in {channel.unit or 'no unit'}"
    departures = plan.departures
    given = f", given {', '.join(settings.conditions)}" if settings.conditions else ""
    if departures.watched:
        yield f"notice change: learns {', '.join(departures.watched)}{given}"
    if departures.alarming:
        yield f"alarm anomaly: learns {', '.join(departures.alarming)}{given}"
    for name, alarm in settings.alarms.items():
        side = "above" if alarm.sign > 0 else "below"
        limits = (
            f"{severity} {side} {_amount(plan, alarm.feature, limit)}"
            for severity, limit in alarm.limits.items()
        )
        yield f"alarm {name}: {alarm.feature}, {', '.join(limits)}"
    rul = settings.rul
    if rul.model is not None:
        yield f"rul: from the model {rul.model.name}"
    elif rul.fails_at is not None:
        level = _amount(plan, rul.feature, rul.fails_at)
        yield f"rul: until {rul.feature or 'the learned indicator'} reaches {level}"
    else:
        before = "the time to ISO zone D" if plan.forecasts_zone_d else "none"
        yield f"rul: learned from the first reported failure on; until then {before}"
    if settings.alike is not None:
        yield f"rul: learns from the lives of all assets alike as '{settings.alike}'"
    if settings.maintenance is not None:
        failures = counted(sum(repair.has_failed for repair in asset.repairs), "failure")
        yield f"maintenance: {counted(len(asset.repairs), 'repair')}, with {failures}"
    for name, action in settings.actions.items():
        yield f"action {name}: {_condition(plan, action)}"


def _amount(plan: Plan, feature: str | None, value: float) -> str:
    return f"{value:g} {plan.units.get(feature or '', '')}".rstrip()


def _condition(plan: Plan, action: ActionRule) -> str:
    if action.notice is None:
        return f"when {action.alarm} stands, due in {describe_span(action.allowed_s)}"
    event = "it may fail"
    if action.level is not None:
        event = f"{action.feature} may reach {_amount(plan, action.feature, action.level)}"
    notice = describe_span(action.notice.amount, plan.age_unit)
    if action.cost_ratio:
        costs = f"a failure costs {action.cost_ratio:.3g} planned replacements"
        return f"{notice} ahead of the cheapest date, where {costs}"
    return f"when {event} within {notice}"
