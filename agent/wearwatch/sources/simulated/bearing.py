"""A ball bearing that spalls: impacts at the defect frequency ring a resonance of the housing."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.window import Signal

Fault = Literal["outer_race", "inner_race"]

DEFECT_ORDERS: dict[Fault, float] = {"outer_race": 3.5848, "inner_race": 5.4152}  # of a 6205
HEALTHY_RMS_G, WORN_RMS_G = 0.5, 6.0
SHAFT_AMPLITUDE_G = 0.15
VERTICAL_SHARE = 0.7  # the housing is stiffer that way
LOAD_SCATTER = 0.02  # from one window to the next
RESONANCE_HZ, DAMPING_RATIO = 3500.0, 0.05
SLIP, IMPACT_SCATTER = 0.005, 0.1
HEALTHY_C, WORN_C, TEMPERATURE_NOISE_C = 45.0, 75.0, 0.2


class SimulatedBearing:
    def __init__(self, fault: Fault, rpm: float, sample_rate_hz: float, samples: int) -> None:
        self._fault, self._rpm, self._sample_rate_hz = fault, rpm, sample_rate_hz
        self._shaft_rad_s = 2 * math.pi * rpm / 60
        angles = np.arange(samples) * (self._shaft_rad_s / sample_rate_hz)
        self._turning = SHAFT_AMPLITUDE_G * np.array([np.cos(angles), np.sin(angles)])

    def signals(self, wear: float, rng: np.random.Generator) -> dict[str, Signal]:
        """One window. `wear` goes from 0 when healthy to 1 at the end, and the RMS follows it."""
        phase = rng.uniform(0, 2 * math.pi)
        cos, sin = math.cos(phase), math.sin(phase)
        axes = rng.standard_normal(self._turning.shape)
        axes *= math.sqrt(HEALTHY_RMS_G**2 - SHAFT_AMPLITUDE_G**2 / 2)
        axes += np.array([[cos, -sin], [sin, cos]]) @ self._turning
        load = math.exp(rng.normal(0, LOAD_SCATTER))
        temperature_c = HEALTHY_C + (WORN_C - HEALTHY_C) * wear + rng.normal(0, TEMPERATURE_NOISE_C)
        if wear:
            rms_g = HEALTHY_RMS_G + (WORN_RMS_G - HEALTHY_RMS_G) * wear
            axes += math.sqrt(rms_g**2 - HEALTHY_RMS_G**2) * self._impacts(phase, rng)
        return {
            "horizontal": Signal(axes[0] * load, self._sample_rate_hz, "g"),
            "vertical": Signal(axes[1] * (load * VERTICAL_SHARE), self._sample_rate_hz, "g"),
            "temperature": Signal.reading(temperature_c, "°C"),
            "speed": Signal.reading(self._rpm * (1 + rng.normal(0, 0.001))),
        }

    def _impacts(self, phase: float, rng: np.random.Generator) -> NDArray[np.float64]:
        """The ringing that the defect causes, with an RMS of 1."""
        rate_hz, samples = self._sample_rate_hz, self._turning.shape[1]
        period_s = 60 / (self._rpm * DEFECT_ORDERS[self._fault])
        count = math.ceil(samples / rate_hz / period_s * (1 + 4 * SLIP)) + 2
        times_s = period_s * (np.cumsum(rng.normal(1, SLIP, count)) - 1 - rng.uniform())
        strengths = np.exp(rng.normal(0, IMPACT_SCATTER, count))
        if self._fault == "inner_race":  # the defect turns through the load zone
            strengths *= 1 + 0.7 * np.cos(self._shaft_rad_s * times_s + phase)

        ring_rad_s = 2 * math.pi * min(RESONANCE_HZ, 0.3 * rate_hz)
        ring_samples = math.ceil(5 * rate_hz / (DAMPING_RATIO * ring_rad_s))  # to under 1%
        at = np.ceil(times_s * rate_hz).astype(np.int64)[:, None] + np.arange(ring_samples)
        angles = ring_rad_s * (at / rate_hz - times_s[:, None])
        rings = strengths[:, None] * np.exp(-DAMPING_RATIO * angles) * np.sin(angles)
        inside = (at >= 0) & (at < samples)
        ringing = np.bincount(at[inside], rings[inside], samples).astype(np.float64, copy=False)
        return ringing / (math.sqrt(ringing @ ringing / samples) or 1.0)
