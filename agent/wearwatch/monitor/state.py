"""All that a monitor remembers. It is bounded, and is stored after every window."""

from typing import Any

import msgspec
from msgspec import field

from wearwatch.core.arrays import unpack_array
from wearwatch.core.circumstances import Circumstances
from wearwatch.core.findings import Diagnosis, IsoZone
from wearwatch.core.settings import AgeUnit
from wearwatch.core.window import channel_of
from wearwatch.forecast.base import Prognosis
from wearwatch.messages.payloads import Flag
from wearwatch.monitor.actions import ActionWatch
from wearwatch.monitor.ageing import Ageing
from wearwatch.monitor.board import Board
from wearwatch.monitor.plan import RUL, RUNNING, USUAL, VIBRATION, Plan, Stage
from wearwatch.monitor.sampling import Sampling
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
    untaught: list[str] = []  # the stages that wait to be taught from the stored history
    meaning_changed_at: dict[str, int] = {}  # a window, by channel or feature
    relearned_at: int = 0  # a window
    inherited_to: int = 0  # the last window that this life took over from the one before
    held_over: list[str] = []  # the channels whose reading is still the last life's
    sampling: Sampling = field(default_factory=Sampling)
    circumstances: Circumstances | None = None  # of the latest window
    sensors: dict[str, SensorWatch] = {}
    actions: dict[str, ActionWatch] = {}
    # The latest findings, which stand while the machine is stopped.
    running: bool = True
    prognosis: Prognosis = NEW_LIFE
    iso_zone: IsoZone | None = None
    flags: dict[Flag, str] = {}

    @property
    def diagnosis(self) -> Diagnosis | None:
        found: Diagnosis | None = self.learned[VIBRATION].state.diagnosis
        return found

    @property
    def finding(self) -> Diagnosis | None:
        """The diagnosis, where it names a fault."""
        return self.diagnosis if self.diagnosis and self.diagnosis.is_finding else None

    def fit_to(self, plan: Plan) -> list[str]:
        """Make stored state usable under a plan. Gives the channels whose past no longer counts.

        A stage that must start afresh is left in `untaught`, for the stored history to teach.
        """
        changed = {key for key, now in plan.meanings.items() if self.meanings.get(key, now) != now}
        # What is derived can be worked out again; what was measured otherwise cannot.
        remeasured = sorted(key for key in changed if key in plan.channels or key in plan.measured)
        self.meaning_changed_at |= dict.fromkeys(sorted(changed), self.window)

        stored, self.learned = self.learned, {}
        self.untaught = [name for name in self.untaught if name in plan.stages]
        for name, stage in plan.stages.items():
            void = [f for f in stage.features if f in changed or channel_of(f) in changed]
            old = stored.get(name)
            holds = old is not None and old.fingerprint == stage.fingerprint and not void
            kept = _converted(old, stage) if holds or stage.carry_over else None
            if kept and stage.carry_over and not holds:
                kept = stage.carry_over(kept, void)
            self.learned[name] = Learned(stage.fingerprint, kept or stage.start())
            if stored and stage.from_history and not (kept and holds) and name not in self.untaught:
                self.untaught.append(name)
        if self.age_unit not in (None, plan.age_unit):
            self.ageing, self.sampling = Ageing(), Sampling(self.window)
        # A channel that has left the config may come back with another calibration.
        self.meanings, self.age_unit = self.meanings | plan.meanings, plan.age_unit
        self.sensors = {name: self.sensors.get(name, SensorWatch()) for name in plan.channels}
        self.actions = {
            name: self.actions.get(name, ActionWatch()) for name in plan.settings.actions
        }
        return remeasured

    def forget_usual(self, plan: Plan) -> None:
        """Take the present as usual. Limits and a failure level keep what they are measured by."""
        usual_duty = self.learned[USUAL].state.known.usual_duty
        self._restart(plan, [USUAL, VIBRATION])
        self.learned[USUAL].state.known.usual_duty = usual_duty
        forecast = self.learned[RUL]
        forecast.state = plan.prognosers[RUL].after_relearn(forecast.state)
        if self.prognosis.fails_at is None and self.prognosis.rul is None:
            self.prognosis = NEW_LIFE
        self.relearned_at = self.window

    def forget_wear(self, plan: Plan) -> None:
        """Start all learning and the age again. How it tells a stop is left as it is."""
        self._restart(plan, [name for name in plan.stages if name != RUNNING])
        self.actions = {name: ActionWatch() for name in self.actions}
        self.ageing.begin_life()
        self.prognosis, self.iso_zone, self.relearned_at = NEW_LIFE, None, 0

    def _restart(self, plan: Plan, names: list[str]) -> None:
        for name in names:
            self.learned[name].state = plan.stages[name].start()
        self.untaught = [name for name in self.untaught if name not in names]
        if USUAL in names:
            self.sampling = Sampling(self.window)


def _converted(stored: Learned | None, stage: Stage) -> Any:
    if stored is None:
        return None
    try:
        return msgspec.convert(stored.state, type(stage.start()), dec_hook=unpack_array)
    except msgspec.ValidationError:  # another release kept it in another form
        return None
