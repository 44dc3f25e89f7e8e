"""What every way of estimating remaining life offers to the monitor."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Literal, TypeVar

import msgspec
from numpy.typing import ArrayLike

from wearwatch.core.channel import Kind
from wearwatch.core.findings import Rul
from wearwatch.core.settings import AgeUnit

if TYPE_CHECKING:
    from wearwatch.forecast.estimation.scale import Scale
    from wearwatch.forecast.experience.similarity import KnownPaths

Phase = Literal["learning", "healthy", "degrading", "failed"]
StateT = TypeVar("StateT", bound=msgspec.Struct)


class Context(msgspec.Struct, frozen=True, kw_only=True):
    """What an asset can offer a prognoser."""

    age_unit: AgeUnit
    units: Mapping[str, str]  # of every available feature
    defaults: Collection[str] = ()  # the features published by default
    sample_rates_hz: Mapping[str, float | None] = {}  # by channel
    kinds: Mapping[str, Kind] = {}  # by channel
    of_health: Sequence[str] = ()  # the features that may show wear, and not how it is used
    conditions: Mapping[str, float | None] = {}  # each with its reference value, if one is set
    zone_d: Mapping[str, float] = {}  # by feature, the value at which ISO zone D begins


class KnownLife(msgspec.Struct, frozen=True):
    """A closed life of this asset or of one like it: what the prognoser `learns_from`, by age."""

    ages: ArrayLike
    values: ArrayLike  # a row for each age, with NaN for what is missing
    failed: bool  # else it was replaced while working, unless it had reached `fails_at`


class Lessons:
    """What a prognoser has made of closed lives. Assets that are alike share it."""


@dataclass(frozen=True)
class Experience(Lessons):
    """What closed lives say of the way to one failure level."""

    paths: "KnownPaths"
    scale: "Scale"
    digest: str


class Prognosis(msgspec.Struct, frozen=True, kw_only=True):
    """An asset's wear after one window."""

    phase: Phase
    indicator: float | None = None
    fails_at: float | None = None
    rul: Rul | None = None
    reason: str | None = None  # why there is no `rul`
    to_zone_d: bool = False  # all this is of the way to ISO zone D, and not to failure
    unfamiliar: str | None = None  # how the input is unlike a model's training data
    indicator_features: tuple[str, ...] = ()  # what a learned indicator is made of
    indicator_feature: str | None = None  # where the indicator is that feature, in its unit
    indicator_since: float = 0.0  # the age until which it had another meaning
    indicator_shares: dict[str, float] = {}  # see `leading_shares`
    # With a `rul`: the trend's level now, and its change per unit of age. See `curve_points`.
    curve: tuple[float, float] | None = None
    revised: bool = False  # this is the first window under changed settings


class Prognoser(ABC, Generic[StateT]):
    """Follows one life. All that it remembers is in the state, which `step` changes in place."""

    features: Collection[str]  # those it needs
    indicator_feature: str | None  # the indicator, where it is one feature and has its unit
    fingerprint: str  # changes when stored state stops being valid
    state_type: type[StateT]
    learns_from: Sequence[str] = ()  # the features of closed lives that it can use

    def start(self) -> StateT:
        """The state of a new life."""
        return self.state_type()

    def experience(self, lives: Sequence[KnownLife]) -> Lessons | None:
        """These closed lives, oldest first, in the form that `step` takes; None if of no use."""
        return None

    def is_outdated(self, state: StateT, known: Lessons | None) -> bool:
        """Whether these lessons give it another indicator, so that it must `retrace` its life."""
        return False

    def retrace(self, state: StateT, known: Lessons | None, life: KnownLife, stride: float) -> None:
        """Take in the life so far again, from about every `stride`-th window."""
        raise NotImplementedError

    def after_relearn(self, state: StateT) -> StateT:
        """What still holds once the present is taken as usual."""
        return state

    @abstractmethod
    def step(
        self,
        state: StateT,
        age: float,
        features: Mapping[str, float | None],
        raised: Collection[str],
        known: Lessons | None = None,
    ) -> Prognosis:
        """Take in one window. `raised` names the standing alarms."""
