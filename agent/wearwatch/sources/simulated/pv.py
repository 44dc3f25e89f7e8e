"""A 95 W, 36-cell PV module whose open-circuit voltage and maximum power fade."""

import math

import numpy as np

from wearwatch.core.quantities import DAY_S
from wearwatch.core.window import Signal

NEW_POWER_W, WORN_POWER_W, POWER_NOISE = 95.0, 82.0, 0.002
NEW_VOC_V, WORN_VOC_V, VOC_NOISE_V = 22.3, 19.3, 0.03
STANDARD_IRRADIANCE, STANDARD_C = 1000.0, 25.0
POWER_PER_C, VOC_PER_C = -0.004, -0.0033  # relative, as for crystalline silicon
THERMAL_VOLTAGE_V = 36 * 1.2 * 0.0257  # cells × ideality × kT/q
HEATING_C_PER_W_M2 = 0.028


def pv_signals(
    wear: float, solar_time_s: float | None, rng: np.random.Generator
) -> dict[str, Signal]:
    """One reading: outdoors at that time, or under standard test conditions for None."""
    irradiance, temperature_c = STANDARD_IRRADIANCE, STANDARD_C
    if solar_time_s is not None:
        sun_height = -math.cos(2 * math.pi * solar_time_s / DAY_S)
        clear_sky = 1 - 0.7 * rng.uniform() ** 4
        irradiance = STANDARD_IRRADIANCE * max(0.0, round(sun_height, 6)) * clear_sky
        temperature_c = 12 + 5 * sun_height + HEATING_C_PER_W_M2 * irradiance + rng.normal(0, 1)
    suns, warmer_c = irradiance / STANDARD_IRRADIANCE, temperature_c - STANDARD_C
    power_w = (NEW_POWER_W + (WORN_POWER_W - NEW_POWER_W) * wear) * suns
    power_w *= (1 + POWER_PER_C * warmer_c) * (1 + rng.normal(0, POWER_NOISE))
    voc_v = 0.0
    if suns:
        voc_v = (NEW_VOC_V + (WORN_VOC_V - NEW_VOC_V) * wear) * (1 + VOC_PER_C * warmer_c)
        voc_v += THERMAL_VOLTAGE_V * math.log(suns)
    return {
        "voc": Signal.reading(abs(voc_v + rng.normal(0, VOC_NOISE_V)), "V"),
        "power": Signal.reading(power_w, "W"),
        "irradiance": Signal.reading(irradiance + rng.normal(0, 0.5)),
        "temperature": Signal.reading(temperature_c + rng.normal(0, 0.1), "°C"),
    }
