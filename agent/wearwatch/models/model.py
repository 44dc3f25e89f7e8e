"""A trained model: what it expects, how it estimates, and where it came from."""

from contextlib import suppress

import msgspec
import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.core.errors import InputError
from wearwatch.core.findings import Rul
from wearwatch.core.settings import AgeUnit
from wearwatch.core.units import Conversion, conversion
from wearwatch.forecast.indicator.ranking import FeatureRank
from wearwatch.models.checks import require
from wearwatch.models.curves import (
    BayesianCurve,
    BoundedExponential,
    SvrCurve,
    TwoWarnings,
)
from wearwatch.models.estimators import AgeOnly, DirectRegression, Pipeline
from wearwatch.models.intervals import Intervals
from wearwatch.models.similarity import Similarity
from wearwatch.models.tracking import Tracking, Wear

SAMPLE_RATE_TOLERANCE = 0.05  # a MEMS sensor's clock is a few percent off
AT_THE_CAP = 0.97  # a regression hovers just under the cap that it was trained to

AnyEstimator = (
    AgeOnly
    | DirectRegression
    | Pipeline
    | BayesianCurve
    | BoundedExponential
    | SvrCurve
    | TwoWarnings
    | Similarity
)


class Input(msgspec.Struct, frozen=True):
    """What the training data said about a feature. None is not known, and fits any asset."""

    unit: str | None = None
    sample_rate_hz: float | None = None

    def conversion_from(self, name: str, offered: "Input") -> Conversion:
        """Raises InputError where the feature, as offered, is another quantity than this."""
        channel, _, statistic = name.partition(".")
        rate_hz, expected_hz = offered.sample_rate_hz, self.sample_rate_hz
        if rate_hz and expected_hz and abs(rate_hz / expected_hz - 1) > SAMPLE_RATE_TOLERANCE:
            raise InputError(
                f"'{channel}' is expected at a sample rate of {expected_hz:g} Hz, not "
                f"{rate_hz:g} Hz. Train and run at one rate"
            )
        if not (offered.unit and self.unit):
            return Conversion()
        with suppress(ValueError):
            change = conversion(offered.unit, self.unit)
            # A shift of scale, as from °F to °C, is right for a mean and wrong for a spread.
            if statistic == "mean" or not change.shift:
                return change
        raise InputError(
            f"'{name}' is expected in the unit {self.unit}, not {offered.unit}. "
            f"Set the `unit` of the channel '{channel}' to match"
        )


class Member(msgspec.Struct, frozen=True):
    method: str
    weight: float
    estimator: AnyEstimator


class Trial(msgspec.Struct, frozen=True, kw_only=True):
    """How a method did on units that it was not trained on, with the truth capped."""

    method: str
    rmse: float
    mae: float
    loss: float  # what the choice goes by: an error that weighs more near failure
    coverage: float  # of the 90% interval, calibrated without the unit
    width: float


class Provenance(msgspec.Struct, frozen=True, kw_only=True):
    wearwatch: str
    scikit_learn: str
    created: str
    sources: list[str]
    data_sha256: str  # of the ages and features that it learned from
    failed_units: int
    censored_units: int
    rows: int
    # To know its units again: for each, a row of ages, and a row of the indicator's readings there.
    marks: list[Array] = []


class Model(msgspec.Struct, frozen=True, kw_only=True):
    age_unit: AgeUnit
    inputs: dict[str, Input]
    cap: float  # the longest remaining life that it tells apart
    longest_life: float
    provenance: Provenance
    scores: list[Trial]
    ranking: list[FeatureRank]
    tracking: Tracking
    members: list[Member]
    baseline: AgeOnly  # for `evaluate` to compare with
    intervals: Intervals

    def __post_init__(self) -> None:
        require(self.cap > 0, "`cap` must be positive")
        require(self.members, "there are no `members`")
        require(set(self.inputs) == set(self.tracking.inputs), "`inputs` do not match their use")
        require(all(x.shape[:-1] == (2,) for x in self.provenance.marks), "`marks` are not pairs")
        for member in self.members:
            member.estimator.check(self.tracking)

    @property
    def method(self) -> str:
        return "+".join(member.method for member in self.members)

    @property
    def by_similarity(self) -> Similarity | None:
        """That estimator, where it stands alone, and so gives the interval too."""
        first = self.members[0].estimator
        return first if isinstance(first, Similarity) and len(self.members) == 1 else None

    def rul(self, wear: Wear, confidence: float) -> Rul:
        if similarity := self.by_similarity:
            low, estimate, high = similarity.bounds(wear, confidence).clip(0, self.cap).tolist()
            estimate = settled(estimate, self.cap)
            high = max(high, estimate)
        else:
            estimate = sum(
                member.weight * within_cap(member.estimator.remaining(wear, self.cap), self.cap)
                for member in self.members
            )
            estimate = settled(estimate, self.cap)
            low, high = self.intervals.around(np.array(estimate), confidence)
        return Rul(
            estimate=estimate,
            low=float(low),
            high=float(high),
            confidence=confidence,
            unit=self.age_unit,
            method=self.method,
            at_least=estimate == self.cap,
            note=self.intervals.note,
            lives=self.provenance.failed_units,
        )


def within_cap(estimate: float, cap: float) -> float:
    return min(estimate, cap) if estimate > 0 else 0.0


def settled(estimate: float, cap: float) -> float:
    """An estimate close to the cap is the cap."""
    return cap if estimate >= AT_THE_CAP * cap else within_cap(estimate, cap)
