import pytest

from wearwatch.core.units import conversion, converts, dimension_of, spelled

SPELLINGS = {
    "m/s²": ["m/s2", "m/s^2", "m/s/s", "m·s⁻²", "m s^-2", "M/S2", "m/sec^2", "m/sÂ²", "㎨"],
    "mm/s": ["mm/sec", "MM/S", "mm/s RMS", "mm s-1", "millimeters per second", "mm/s (rms)"],
    "in/s": ["ips", "in/sec pk", "inches/second"],
    "g": ["G", "g's", "gRMS", "g-pk"],
    "°C": ["C", "degC", "Deg C", "ºC", "℃", "degrees Celsius", "Â°C", "deg_C", "\ufffdC", "Grad C"],
    "°F": ["F", "Deg F", "℉", "fahrenheit", "deg. F", "øF"],
    "V": ["Volts", "volt", "v", "Vdc", "VAC", "V rms"],
    "mV": ["mv", "millivolts", "mVolt"],
    "µA": ["uA", "μA", "microamps"],
    "mAh": ["mA.h", "mA·h", "MAH", "mAHr", "milliamp-hours"],
    "kWh": ["KWH", "kW h", "kilowatt-hours"],
    "MWh": ["MWH", "megawatt hours"],
    "mΩ": ["mOhm", "milliohms"],
    "MΩ": ["MOhm"],
    "W/m²": ["W/m^2", "W m-2", "w/m2", "Watts/meter2"],
    "rpm": ["RPM", "1/min", "min-1", "r/min"],
    "N·m": ["Nm", "N.m", "N-m"],
    "MPa": ["mpa", "MPA"],
    "l/min": ["L/min", "LPM"],
    "m³/h": ["m3/hr"],
}


@pytest.mark.parametrize("unit", SPELLINGS)
def test_vendors_spellings(unit):
    assert {text: spelled(text) for text in SPELLINGS[unit]} == dict.fromkeys(SPELLINGS[unit], unit)


@pytest.mark.parametrize("text", ["", "100g", "n", "H", "x", "Avg", "inlet", "rms", "m1", "A1"])
def test_other_text_is_no_unit(text):
    assert (spelled(text), dimension_of(text)) == (text, None)


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (1.1, "Ah", "mAh", 1100),
        (450, "mA", "A", 0.45),
        (2, "MW", "mW", 2e9),
        (1, "kWh", "MJ", 3.6),
        (9806.65, "mm/s2", "g", 1),
        (1, "in/s", "mm/s", 25.4),
        (300, "K", "°F", 80.33),
        (1, "bar", "psi", 14.503774),
        (1500, "rpm", "Hz", 25),
        (60, "l/min", "m3/h", 3.6),
        (2, "mils", "um", 50.8),
        (90, "min", "h", 1.5),
        (1500, "uS/cm", "mS/cm", 1.5),
        (3, "klx", "lx", 3000),
    ],
)
def test_any_prefix_converts(value, source, target, expected):
    gain, shift = conversion(source, target)
    assert value * gain + shift == pytest.approx(expected)


@pytest.mark.parametrize(
    "pair", ["V g", "kWh kW", "Ah A", "kg g", "nm Nm", "kVA kW", "mm2 m2", "mm/s m/s2", "lx V"]
)
def test_other_quantities_do_not_convert(pair):
    assert not converts(*pair.split())
