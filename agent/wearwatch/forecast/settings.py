"""The `rul` key of an asset."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import fields

from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Settings

Method = Literal[
    "auto", "exponential", "linear", "power_law", "constant_acceleration", "rolling_svr"
]
Direction = Literal["above", "below"]
Smoothing = Literal["mean", "wavelet"]

_KEYS_BESIDE_MODEL = ("model", "feature", "fails_at", "confidence")
_LEARNING_KEYS = ("features", "learning_windows", "min_monotonicity", "smoothing")
_METHOD_OF_KEY = {"asymptote": "exponential", "readings": "rolling_svr"}


class RulSettings(Settings, frozen=True, kw_only=True):
    """What shows an asset's wear, where its life ends, and how to forecast the time between."""

    # The feature that shows wear. Without one, the asset learns a health indicator.
    feature: str | None = None
    # The value of that feature, or of the learned indicator, at which the asset has failed.
    fails_at: float | None = None
    # Which side of `fails_at` is failure. By default, the side away from the new asset's level.
    direction: Direction | None = None
    # A model file from `wearwatch train`, or the name of a shipped one.
    model: Path | None = None
    # The curve to forecast with. `auto` weighs straight and runaway curves by how they fit.
    method: Method = "auto"
    # The share of true lives that the interval is meant to hold.
    confidence: Annotated[float, Meta(ge=0.5, le=0.99)] = 0.9
    # For `exponential`: φ, the value that the curve grows away from. By default it is estimated.
    asymptote: float | None = None
    # False for what wears from the first day, such as a brake pad: no onset is waited for.
    wait_for_onset: bool = True
    # An alarm that starts the forecast, in place of the test for onset.
    start_on: str | None = None
    # How many of the latest readings `rolling_svr` fits.
    readings: Annotated[int, Meta(ge=12, le=200)] = 43
    # The features that a learned indicator chooses from. By default, those published.
    features: list[str] | None = None
    # How many early windows a learned indicator learns from.
    learning_windows: Annotated[int, Meta(ge=5, le=100_000)] = 20
    # The monotonicity, from 0 to 1, that a feature needs to enter a learned indicator.
    min_monotonicity: Annotated[float, Meta(ge=0, lt=1)] = 0.3
    # How a learned indicator smooths its features: a trailing mean, or db4 wavelet denoising.
    smoothing: Smoothing = "mean"

    def __post_init__(self) -> None:
        given = [field.name for field in fields(self) if getattr(self, field.name) != field.default]
        for key in given:
            if problem := self._why_unused(key):
                raise SettingError(f"`{key}` {problem}. Remove one of them", key)

    def towards(self, feature: str, level: float | None, direction: Direction) -> "RulSettings":
        """The same way to forecast, for a feature and a level that the asset found for itself."""
        return RulSettings(
            feature=feature,
            fails_at=level,
            direction=direction,
            method=self.method,
            confidence=self.confidence,
            asymptote=self.asymptote if self.feature else None,
            wait_for_onset=self.wait_for_onset,
            start_on=self.start_on,
            readings=self.readings,
        )

    def _why_unused(self, key: str) -> str | None:
        if self.model is not None and key not in _KEYS_BESIDE_MODEL:
            return "has no effect beside `model`, which brings its own"
        if self.feature is not None and key in _LEARNING_KEYS:
            return "is for a learned indicator, which `feature` takes the place of"
        if (method := _METHOD_OF_KEY.get(key, self.method)) != self.method:
            return f"is for `method: {method}`, and `method` is {self.method}"
        return None
