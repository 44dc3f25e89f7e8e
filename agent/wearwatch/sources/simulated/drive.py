"""A variable-speed drive: its vibration follows its speed through a resonance of the frame."""

import math

import numpy as np

from wearwatch.core.window import Signal
from wearwatch.sources.simulated.bearing import Fault, SimulatedBearing

SPEED_SHARES = (0.5, 0.65, 0.8, 1.0)  # of the top speed: the settings that it moves between
WINDOWS_A_SETTING = 6
RESONANT_SHARE, DAMPING_RATIO = 0.8, 0.15
WORN = 0.4  # of a lone bearing's wear: the RMS ends at five times the healthy one


class SimulatedDrive:
    def __init__(self, fault: Fault, top_rpm: float, sample_rate_hz: float, samples: int) -> None:
        self._bearings = [
            SimulatedBearing(fault, share * top_rpm, sample_rate_hz, samples)
            for share in SPEED_SHARES
        ]

    def signals(self, setting: int, wear: float, rng: np.random.Generator) -> dict[str, Signal]:
        """One window at that one of SPEED_SHARES."""
        signals = self._bearings[setting].signals(WORN * wear, rng)
        vibration = signals["horizontal"]
        samples = vibration.samples * _response(SPEED_SHARES[setting])
        return {
            "vibration": Signal(samples, vibration.sample_rate_hz, vibration.unit),
            "speed": signals["speed"],
        }


def speed_setting(index: int, stream: list[int]) -> int:
    """Of the window with that index. Each round visits every setting, in an order of its own."""
    rounds, turn = divmod(index // WINDOWS_A_SETTING, len(SPEED_SHARES))
    return int(np.random.default_rng([*stream, rounds]).permutation(len(SPEED_SHARES))[turn])


def _response(speed_share: float) -> float:
    """Of a mass on a spring, shaken by a force that grows with the speed."""
    ratio = speed_share / RESONANT_SHARE
    return speed_share / math.hypot(1 - ratio**2, 2 * DAMPING_RATIO * ratio)
