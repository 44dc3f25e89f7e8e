"""One asset of the config, checked as a whole and ready to run."""

from functools import partial
from typing import Any

from wearwatch.config.settings import AssetSettings, check_name
from wearwatch.config.stand_ins import PlanWithStandIn
from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError
from wearwatch.core.repair import Repair
from wearwatch.features.extractor import Extractor, available_features
from wearwatch.forecast.base import Prognoser
from wearwatch.monitor.plan import RUL, Plan
from wearwatch.monitor.step import Monitor
from wearwatch.sources.base import Source
from wearwatch.store.records import AlarmLimit, AssetInfo


class AssetConfig:
    """Raises SettingError, with keys below the asset. `stand_in` replaces its model file."""

    def __init__(
        self, name: str, settings: AssetSettings, stand_in: Prognoser[Any] | None = None
    ) -> None:
        self.name, self.settings, self.sources = name, settings, settings.sources
        self.repairs: list[Repair] = []  # oldest first, once `load_repairs` has read them
        self.channels = _channels(self.sources)
        source_of = {name: source for source in self.sources for name in source.settings.channels}
        self.waveforms = [name for name, source in source_of.items() if source.gives_waveform(name)]
        make_plan = partial(PlanWithStandIn, stand_in) if stand_in else Plan
        self.plan: Plan = make_plan(
            settings,
            self.channels,
            available_features(self.channels, self.waveforms, settings),
            "cycle" if self.sources[0].counts_cycles else "s",
            {name: source.sample_rate_hz(name) for name, source in source_of.items()},
        )
        self.extractor = Extractor(self.channels, self.waveforms, settings, self.plan.measured)
        self.tachometer = settings.speed.tachometer if settings.speed else None
        self.monitor = Monitor(name, self.plan)
        self.vibration_waveforms = [
            n for n in self.waveforms if self.channels[n].kind == "vibration"
        ]

    @property
    def info(self) -> AssetInfo:
        plan = self.plan
        return AssetInfo(
            name=self.name,
            age_unit=plan.age_unit,
            feature_units={name: plan.units[name] for name in plan.published},
            key_features=plan.key_features,
            indicator_feature=plan.prognosers[RUL].indicator_feature,
            limits=[
                AlarmLimit(name, rule.feature, severity, level)
                for name, rule in self.settings.alarms.items()
                for severity, level in rule.limits.items()
            ],
            alarms=plan.alarm_names,
            notices=plan.notice_names,
            expected=plan.departures.expected,
            actions=list(self.settings.actions),
            stale_after_s=self.sources[0].patience_s() if self.sources[0].endless else None,
        )


def _channels(sources: list[Source[Any]]) -> dict[str, Channel]:
    channels: dict[str, Channel] = {}
    for position, source in enumerate(sources):
        if not source.settings.channels:
            raise SettingError("there is no channel. Add one", "sources", position, "channels")
        for name, channel in source.settings.channels.items():
            keys = ("sources", position, "channels", name)
            check_name(name, *keys, also_forbidden=".")
            if name in channels:
                raise SettingError(f"an earlier source has a channel '{name}'. Rename one", *keys)
            channels[name] = channel
    return channels
