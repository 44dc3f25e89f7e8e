"""The choices that an analyst may make about training. The data decides the rest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from wearwatch.core.errors import InputError, suggest
from wearwatch.forecast.settings import Smoothing
from wearwatch.training.data.histories import Fleet

METHODS = (
    "similarity",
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

    @classmethod
    def chosen(
        cls,
        fleet: Fleet,
        *,
        methods: Sequence[str] = (),
        features: Sequence[str] = (),
        settings: Sequence[str] = (),
        cap: float | None = None,
        smoothing: Smoothing | None = None,
        temperature: str | None = None,
        warnings: Sequence[tuple[str, float]] = (),
    ) -> Self:
        """From names as a user types them. Raises InputError."""
        if len(warnings) not in (0, 2):
            raise InputError("give two warnings: the first, then the second")
        try:
            methods = [method_named(text) for text in methods]
        except ValueError as error:
            raise InputError(str(error)) from None
        # The rise between the warnings is the indicator's, so it follows the second's feature.
        features = features or [name for name, _ in warnings[1:]]
        return cls(
            methods=tuple(dict.fromkeys(methods)) or METHODS,
            features=tuple(dict.fromkeys(map(fleet.feature, features))),
            settings=tuple(dict.fromkeys(map(fleet.feature, settings)))
            or cls.for_fleet(fleet).settings,
            cap=cap,
            smoothing=smoothing,
            temperature=temperature and fleet.feature(temperature),
            warnings=tuple((fleet.feature(name), level) for name, level in warnings),
        )


def method_named(text: str) -> str:
    """Raises ValueError where no method of that name can be trained."""
    name = text.lower().replace("-", "_")
    if name == "rolling_svr":
        raise ValueError(
            "rolling_svr is fitted on the gateway. Write `rul: {method: rolling_svr, ...}`"
        )
    if name not in METHODS:
        raise ValueError(f"there is no method '{text}'. {suggest(name, METHODS)}")
    return name
