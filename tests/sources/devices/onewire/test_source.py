import shutil
import threading

import pytest

from tests.support.devices.reading import (
    assert_stop_ends_the_read,
    first_window,
    make_source,
    readings,
)
from tests.support.devices.sysfs import POWER_ON_REPORT, add_probe, hang, put, w1_report
from wearwatch.core.errors import InputError, SourceError
from wearwatch.sources.devices.onewire import source as onewire

FIRST, SECOND = "28-0316a2797a3b", "28-00000e4b19c7"
BOTH = {
    "bearing": {"kind": "temperature", "id": FIRST},
    "air": {"kind": "temperature", "id": SECOND.upper(), "unit": "°F"},
}


def source_for(root, **settings):
    defaults = {"root": root, "channels": {"bearing": {"kind": "temperature"}}}
    return make_source("onewire", **defaults | settings)


@pytest.mark.parametrize("celsius", [23.125, -10.5, 0, 85, 125])
def test_the_only_probe_needs_no_id_and_a_measured_85_is_believed(tmp_path, celsius):
    add_probe(tmp_path, FIRST, w1_report(celsius))
    assert readings(source_for(tmp_path)) == {"bearing": celsius}


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        (POWER_ON_REPORT, "power-on value"),
        (w1_report(21.5, crc_error=True), "CRC"),
        (w1_report(0, scratchpad=bytes(8)), "stuck low"),
        (w1_report(127.9375), "127.9 °C is beyond"),
        ("", "no reading"),
        (w1_report(21.5)[:50], "no reading"),
    ],
)
def test_a_bad_reading_is_a_fault_of_its_channel_alone(tmp_path, report, cause):
    add_probe(tmp_path, FIRST, report)
    add_probe(tmp_path, SECOND, w1_report(20))
    source = source_for(tmp_path, channels=BOTH)
    window = first_window(source)
    assert cause in window.faults["bearing"]
    assert readings(source, window) == {"air": pytest.approx(68)}


@pytest.mark.parametrize(
    ("scratchpad", "celsius", "cause"),
    [
        ("c012 4019 f0ffffff", 300, None),
        ("5005 4019 f0ffffff", 85, None),
        ("60f0 4019 f0ffffff", -250, None),
        ("fd7f 4119 f0ffffff", 2047.75, "thermocouple is open"),
        ("0100 4219 f0ffffff", 0, "shorted to ground"),
        ("5005 4b46 70ff0c10", 85, "power-on value"),  # a DS1825, of the same family
    ],
)
def test_a_thermocouple_has_its_own_range_and_faults(tmp_path, scratchpad, celsius, cause):
    add_probe(tmp_path, "3b-000000000001", w1_report(celsius, scratchpad=bytes.fromhex(scratchpad)))
    source = source_for(tmp_path)
    if cause:
        assert cause in first_window(source).faults["bearing"]
    else:
        assert readings(source) == {"bearing": celsius}


@pytest.mark.parametrize(("before", "believed"), [(84.5, True), (60, False)])
def test_an_unmarked_85_is_believed_only_where_the_readings_led_to_it(tmp_path, before, believed):
    add_probe(tmp_path, FIRST, w1_report(before))
    with source_for(tmp_path).connect(threading.Event()) as read:
        read()
        add_probe(tmp_path, FIRST, POWER_ON_REPORT)
        read()
        assert bool(read().faults) != believed


def test_one_bad_conversion_is_repeated(tmp_path, monkeypatch):
    add_probe(tmp_path, FIRST, "")
    reports = iter([POWER_ON_REPORT, w1_report(3, crc_error=True), w1_report(40)])
    monkeypatch.setattr(onewire, "measure", lambda *_: next(reports))
    assert readings(source_for(tmp_path)) == {"bearing": 40}


def test_unplugged_probes_are_faults_until_none_is_left(tmp_path):
    first = add_probe(tmp_path, FIRST, w1_report(40))
    source = source_for(tmp_path, channels=BOTH)
    assert f"{SECOND} is not on the bus, only {FIRST}" in first_window(source).faults["air"]
    shutil.rmtree(first.parent)
    add_probe(tmp_path, "00-800000000000", "")  # what a floating data line makes the kernel see
    with pytest.raises(SourceError, match=r"no thermometer answers.*4\.7 kΩ"):
        first_window(source)


def test_without_the_bus_the_overlay_is_named(tmp_path):
    with pytest.raises(SourceError, match="dtoverlay=w1-gpio"):
        first_window(source_for(tmp_path))


def test_of_several_probes_none_is_guessed(tmp_path):
    for probe in (FIRST, SECOND):
        add_probe(tmp_path, probe, w1_report(20))
    with pytest.raises(SourceError, match=f"Set `id` to one of {SECOND}, {FIRST}"):
        first_window(source_for(tmp_path))


def test_a_hung_probe_times_out_at_the_cost_of_one_thread_and_recovers(tmp_path):
    hang(report := add_probe(tmp_path, FIRST, ""))
    before = set(threading.enumerate())
    for _ in range(3):
        with pytest.raises(SourceError, match="no answer"):
            first_window(source_for(tmp_path, timeout=0.05))
    assert len(set(threading.enumerate()) - before) == 1
    put(report, w1_report(30))
    assert readings(source_for(tmp_path)) == {"bearing": 30}


def test_stop_ends_a_hung_read(tmp_path):
    hang(add_probe(tmp_path, FIRST, ""))
    before = set(threading.enumerate())
    source = source_for(tmp_path, timeout="1h")
    assert_stop_ends_the_read(source, lambda: len(set(threading.enumerate()) - before) == 2)


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({"t": {"kind": "temperature", "id": "../28"}}, "not a thermometer's id"),
        (BOTH | {"third": {"kind": "temperature"}}, "give each its `id`"),
        ({"t": {"kind": "voltage"}}, "°C does not convert to V"),
    ],
)
def test_channels_that_cannot_work_are_refused(tmp_path, channels, message):
    with pytest.raises(InputError, match=message):
        source_for(tmp_path, channels=channels)
