"""All that a monitor remembers. It is bounded, and is stored after every window."""

from typing import Any

import msgspec
from msgspec import field

from wearwatch.core.findings import Diagnosis, IsoZone
from wearwatch.core.settings import AgeUnit
from wearwatch.core.window import channel_of
from wearwatch.forecast.base import Prognosis
from wearwatch.messages.payloads import Flag
from wearwatch.monitor.actions import ActionWatch
from wearwatch.monitor.ageing import Ageing
from wearwatch.monitor.board import Board
from wearwatch.monitor.plan import VIBRATION, Plan
from wearwatch.monitor.sensors import SensorWatch

NEW_LIFE = Prognosis(phase="learning", reason="no running window has been seen yet")


class Learned(msgspec.Struct, array_like=True):
    fingerprint: str
    state: Any  # of the stage's own type, once `fit_to` has run


class MonitorState(msgspec.Struct):
    window: int = 0
    life: int = 1
    age_unit: AgeUnit | None = None
    ageing: Ageing = field(default_factory=Ageing)
    board: Board = field(default_factory=Board)
    learned: dict[str, Learned] = {}
    meanings: dict[str, str] = {}
    sensors: dict[str, SensorWatch] = {}
    actions: dict[str, ActionWatch] = {}
    # The latest findings, which stand while the machine is stopped.
    running: bool = True
    learning: bool = True
    prognosis: Prognosis = NEW_LIFE
    iso_zone: IsoZone | None = None
    flags: dict[Flag, str] = {}

    @property
    def diagnosis(self) -> Diagnosis | None:
        found: Diagnosis | None = self.learned[VIBRATION].state.diagnosis
        return found

    def fit_to(self, plan: Plan) -> list[str]:
        """Make stored state usable under a plan. Gives what must be learned again."""
        changed = {key for key, now in plan.meanings.items() if self.meanings.get(key, now) != now}

        def has_changed(feature: str) -> bool:
            return feature in changed or channel_of(feature) in changed

        stored, self.learned, lost = self.learned, {}, []
        for name, stage in plan.stages.items():
            state: Any = stage.start()
            if name in stored:
                stale = [feature for feature in stage.features if has_changed(feature)]
                if stored[name].fingerprint != stage.fingerprint or (
                    stale and not stage.by_feature
                ):
                    lost.append(name)
                else:
                    state = msgspec.convert(stored[name].state, type(state))
                    if stale:
                        state.forget(has_changed)
                        lost += stale
            self.learned[name] = Learned(stage.fingerprint, state)
        if self.age_unit not in (None, plan.age_unit):
            self.ageing = Ageing()
        self.meanings, self.age_unit = plan.meanings, plan.age_unit
        self.sensors = {name: self.sensors.get(name, SensorWatch()) for name in plan.channels}
        self.actions = {
            name: self.actions.get(name, ActionWatch()) for name in plan.settings.actions
        }
        return list(dict.fromkeys(lost))

    def forget_wear(self, plan: Plan) -> None:
        """Start the baseline and the age again. How it tells a stop is left as it is."""
        self.learned = {"running": self.learned["running"]}
        self.actions = {}
        self.fit_to(plan)
        self.ageing.begin_life()
        self.learning, self.prognosis = True, NEW_LIFE
        self.iso_zone = None
