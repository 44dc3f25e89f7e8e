import pytest

from wearwatch.core import quantities
from wearwatch.core.channel import Channel
from wearwatch.core.settings import Span
from wearwatch.core.units import conversion
from wearwatch.core.window import Signal


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("10min", 600),
        ("1h 30min", 5400),
        ("1.5 Hours", 5400),
        ("90", 90),
        ("1e-3", 0.001),
        ("7d", 604800),
        ("250ms", 0.25),
    ],
)
def test_durations_read_as_typed(text, seconds):
    assert quantities.parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "10 parsecs", "1h 30", "12:30", "inf", "1e999s"])
def test_other_text_is_no_duration(text):
    with pytest.raises(ValueError, match="is not a"):
        quantities.parse_duration(text)


def test_a_span_keeps_its_unit():
    assert quantities.parse_span("30 cycles") == Span(30, "cycle")
    assert quantities.parse_span("2h") == Span(7200, "s")
    assert quantities.parse_span("5") == Span(5, None)


def test_times_are_rfc_3339_even_when_absurd():
    assert quantities.format_time(1.5) == "1970-01-01T00:00:01.500Z"
    assert quantities.format_time(1e30) == "9999-12-31T23:59:59.000Z"


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (1, "g", "m/s2", 9.80665),
        (212, "degF", "°C", 100),
        (0, "C", "°F", 32),
        (1500, "mV", "V", 1.5),
    ],
)
def test_units_convert(value, source, target, expected):
    gain, shift = conversion(source, target)
    assert value * gain + shift == pytest.approx(expected)


def test_volts_become_acceleration_through_the_sensitivity():
    channel = Channel(kind="vibration", typed_unit="m/s2", scale=2.0, sensitivity_mv_per_g=100)
    signal = channel.calibrated(Signal.reading(0.1, "V"))
    assert signal.samples[0] == pytest.approx(2 * 9.80665)
