"""What each family of 1-Wire thermometer gives in place of a temperature."""

import re

from wearwatch.sources.devices.readings import BadReading

WIRING = "Check the probe's wiring, and the 4.7 kΩ resistor from its data line to 3.3 V"
CHIP_RANGE_C, THERMOCOUPLE_RANGE_C, POWER_ON_C = (-55.0, 125.0), (-270.0, 1800.0), 85.0
# Byte 6 of a DS18B20's scratchpad after it has really measured 85 °C; at power-on it is 0x0C.
MEASURED_85_BYTE = 0x10
DS1825_OR_MAX31850 = "3b"
# By the low bits of a MAX31850's byte 2.
THERMOCOUPLE_FAULTS = {1: "open", 2: "shorted to ground", 4: "shorted to the supply"}

_REPORT = re.compile(r"((?:[0-9a-f]{2} ){9}): crc=[0-9a-f]{2} (YES|NO)\n.*t=(-?\d{1,12})")


class PowerOnValue(BadReading):
    """85 °C, without the mark of a measurement. Clones and the DS18S20 never give that mark."""


def celsius(report: str, family: str) -> float:
    """The temperature in the text of `w1_slave`. Raises BadReading for what only looks like one."""
    parts = _REPORT.fullmatch(report)
    if parts is None:
        raise BadReading(f"the probe gave no reading. {WIRING}")
    scratchpad, temperature_c = bytes.fromhex(parts[1]), float(parts[3]) / 1000
    if parts[2] == "NO":
        raise BadReading(f"the probe's answer failed its CRC check. {WIRING}")
    if not any(scratchpad):  # nine zeros have a correct CRC
        raise BadReading(f"the probe's data line is stuck low. {WIRING}")
    # Bit 7 of the configuration tells the two chips of this family apart.
    if family == DS1825_OR_MAX31850 and scratchpad[4] & 0x80:
        _require_a_sound_thermocouple(scratchpad)
        return _within(THERMOCOUPLE_RANGE_C, temperature_c)
    if temperature_c == POWER_ON_C and scratchpad[6] != MEASURED_85_BYTE:
        raise PowerOnValue("85 °C is the probe's power-on value. Check its 3.3 V supply")
    return _within(CHIP_RANGE_C, temperature_c)


def _require_a_sound_thermocouple(scratchpad: bytes) -> None:
    if scratchpad[0] & 1:
        causes = [cause for bit, cause in THERMOCOUPLE_FAULTS.items() if scratchpad[2] & bit]
        raise BadReading(f"the thermocouple is {' or '.join(causes) or 'faulty'}. Check its wires")


def _within(range_c: tuple[float, float], temperature_c: float) -> float:
    if not range_c[0] <= temperature_c <= range_c[1]:
        raise BadReading(
            f"{temperature_c:.1f} °C is beyond what the probe can measure. Check its 3.3 V supply"
        )
    return temperature_c
