"""The choices that an analyst may make about training. The data decides the rest."""

import re
from dataclasses import dataclass
from typing import Self

from wearwatch.forecast.settings import Smoothing
from wearwatch.training.data.histories import Fleet

METHODS = (
    "svr",
    "kernel_ridge",
    "exponential",
    "bounded_exponential",
    "constant_acceleration",
    "linear",
    "power_law",
    "svr_curve",
    "two_warnings",
    "age",
)
_SETTING = re.compile(
    r"(op(erating|erational)?_?)?setting_?\d*\.mean|(op|os)_?\d\.mean", re.IGNORECASE
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Recipe:
    """Features are named in full, as `<channel>.<feature>`."""

    methods: tuple[str, ...] = METHODS  # to choose from and combine
    features: tuple[str, ...] = ()  # of the indicator; by default those that rank well
    settings: tuple[str, ...] = ()  # that tell the operating regime
    cap: float | None = None
    smoothing: Smoothing | None = None
    temperature: str | None = None  # a second input of `svr_curve`
    warnings: tuple[tuple[str, float], ...] = ()  # the two features and levels of `two_warnings`
    extras: tuple[str, ...] = ()  # the inputs of a converted pipeline

    @classmethod
    def for_fleet(cls, fleet: Fleet) -> Self:
        """The defaults, with the columns that are named as operating settings taken for that."""
        settings = tuple(filter(_SETTING.fullmatch, fleet.inputs))
        return cls(settings=settings if len(settings) < len(fleet.inputs) else ())
