"""A waveform's shape: load scales a waveform and leaves its kurtosis, but impacts raise it."""

import math
from collections.abc import Mapping

import msgspec

IMPACTS_RATIO, KNOCK_RATIO = 1.3, 5.0  # of the usual kurtosis; lone knocks raise it far more
WINDOWS_TO_LEARN = 200


class UsualKurtosis(msgspec.Struct, array_like=True):
    """A running median of the logarithms."""

    median: float
    count: int = 0


def ratios_to_usual(
    usual: Mapping[str, UsualKurtosis], kurtoses: Mapping[str, float]
) -> dict[str, float]:
    return {
        name: kurtosis / math.exp(usual[name].median)
        for name, kurtosis in kurtoses.items()
        if name in usual
    }


def learn_kurtoses(usual: dict[str, UsualKurtosis], kurtoses: Mapping[str, float]) -> None:
    for name, kurtosis in kurtoses.items():
        shape = usual.setdefault(name, UsualKurtosis(math.log(kurtosis)))
        if shape.count < WINDOWS_TO_LEARN:
            shape.count += 1
            away = math.log(kurtosis) - shape.median
            shape.median += math.copysign(min(abs(away), 1 / shape.count), away)
