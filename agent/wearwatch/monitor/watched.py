"""From an asset's settings to the features whose usual behaviour is learned."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from wearwatch.behaviour.correction import CORRECTED
from wearwatch.behaviour.tolerance import LEVEL_FEATURES, kind_of, tolerance_of
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, require_name
from wearwatch.core.window import channel_of
from wearwatch.features.extractor import FeatureInfo
from wearwatch.monitor.settings import MonitorSettings, RunningRule

_FROM_THE_MEAN = ("level", "trend", "deviation_rms")


def watchlist_of(
    watched: Collection[str],
    settings: MonitorSettings,
    channels: Mapping[str, Channel],
    available: Collection[str],
) -> Watchlist:
    conditions, is_named = settings.conditions, settings.anomaly.features is not None
    tolerances = {
        name: tolerance_of(
            channels[channel_of(name)],
            name.removesuffix(CORRECTED).partition(".")[2],
            is_named=is_named,
        )
        for name in watched
    }
    if (wear := settings.rul.feature) in tolerances:  # such as a crack's length, which only grows
        tolerances[wear] = replace(tolerances[wear], may_count=False)
    air = [name for name in conditions if kind_of(channels[channel_of(name)]) == "temperature"]
    return Watchlist(tolerances, conditions, air, available)


def watched_features(
    settings: MonitorSettings, channels: Mapping[str, Channel], available: Mapping[str, FeatureInfo]
) -> dict[str, bool]:
    """Each with whether it may raise the alarm, or only the notice."""
    named, conditions = settings.anomaly.features, settings.conditions
    for position, name in enumerate(named or ()):
        require_name("feature", name, available, "anomaly", "features", position)
        if name in conditions:
            problem = f"'{name}' is one of the `conditions` too. Keep it in one of the two"
            raise SettingError(problem, "anomaly", "features", position)
    if not settings.anomaly.enabled:
        return {}
    if named:
        return dict.fromkeys(named, True)
    chosen = _default_features(channels, available, _channels_of_duty(settings))
    return {name: may_alarm for name, may_alarm in chosen.items() if name not in conditions}


def features_of_health(
    settings: MonitorSettings, channels: Mapping[str, Channel], published: Collection[str]
) -> list[str]:
    """Those in which a failure may have shown, each in one form."""
    of_duty = {name for name in _channels_of_duty(settings) if channels[name].kind != "vibration"}
    of_duty -= set(map(channel_of, settings.correct))
    return [
        name
        for name in dict.fromkeys(published)
        if channel_of(name) not in of_duty
        and name not in settings.conditions
        and name + CORRECTED not in published
        and name.removesuffix(CORRECTED).partition(".")[2] not in _FROM_THE_MEAN
    ]


def _channels_of_duty(settings: MonitorSettings) -> set[str]:
    names = [
        *settings.conditions,
        *(n for fix in settings.correct.values() for n in fix.conditions),
    ]
    if isinstance(settings.running, RunningRule):
        names.append(settings.running.feature)
    if settings.speed:
        names += filter(None, (settings.speed.channel, settings.speed.tachometer))
    return set(map(channel_of, names))


def _default_features(
    channels: Mapping[str, Channel], available: Collection[str], of_duty: Collection[str]
) -> dict[str, bool]:
    """Each channel's measure of health. The channels `of_duty` say how the machine is used."""
    has_vibration = any(channel.kind == "vibration" for channel in channels.values())
    chosen: dict[str, bool] = {}
    for name, channel in channels.items():

        def offered(*measures: str, name: str = name) -> list[str]:
            return [f"{name}.{m}" for m in measures if f"{name}.{m}" in available]

        is_temperature = kind_of(channel) == "temperature"
        if corrected := offered(*(measure + CORRECTED for measure in LEVEL_FEATURES)):
            chosen |= dict.fromkeys(corrected[:1] + offered("peak5" + CORRECTED), True)
        elif channel.kind == "vibration" and offered("ac_rms"):
            chosen |= dict.fromkeys(offered("ac_rms", "peak5"), True)  # energy, and impacts
        elif channel.kind == "vibration" or name not in of_duty:
            # Of a waveform the RMS, since it may alternate about a mean of 0.
            measure = offered("mean") if is_temperature else offered("rms", "mean")[:1]
            # Beside vibration, a voltage or a plain value is often the supply or the process.
            may_alarm = channel.kind == "vibration" or is_temperature or not has_vibration
            chosen |= dict.fromkeys(measure, may_alarm)
    return chosen
