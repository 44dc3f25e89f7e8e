"""What every way of estimating remaining life offers to the monitor."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Generic, Literal, NamedTuple, TypeVar

import msgspec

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


class KnownLife(msgspec.Struct, frozen=True):
    """A closed life of this asset or of one like it: its indicator feature, by rising age."""

    ages: Sequence[float]
    values: Sequence[float]
    failed: bool  # else it was replaced while working, unless it had reached `fails_at`


class Experience(NamedTuple):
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
    unfamiliar: str | None = None  # how the input is unlike a model's training data
    indicator_features: tuple[str, ...] = ()  # what a learned indicator is made of
    indicator_shares: dict[str, float] = {}  # see `leading_shares`
    # With a `rul`: the trend's level now, and its change per unit of age. See `curve_points`.
    curve: tuple[float, float] | None = None


class Prognoser(ABC, Generic[StateT]):
    """Follows one life. All that it remembers is in the state, which `step` changes in place."""

    features: Collection[str]  # those it needs
    indicator_feature: str | None  # the indicator, where it is one feature and has its unit
    fingerprint: str  # changes when stored state stops being valid
    state_type: type[StateT]

    def start(self) -> StateT:
        """The state of a new life."""
        return self.state_type()

    def experience(self, lives: Sequence[KnownLife]) -> Experience | None:
        """These closed lives, oldest first, in the form that `step` takes; None if of no use."""
        return None

    @abstractmethod
    def step(
        self,
        state: StateT,
        age: float,
        features: Mapping[str, float | None],
        raised: Collection[str],
        known: Experience | None = None,
    ) -> Prognosis:
        """Take in one window. `raised` names the standing alarms."""
