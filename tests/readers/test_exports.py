"""Layouts as instruments write them, with made-up values: the rate, the unit and the zone."""

from pathlib import Path

import numpy as np
import pytest

from wearwatch.core.channel import Channel
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import parse_timestamp
from wearwatch.readers.clocks import read_clock
from wearwatch.readers.table import TableFormat, parse_table
from wearwatch.readers.waveform import signals_in

COUNT = 400
TONE = np.round(np.sin(np.arange(COUNT) / 3 + 1), 4)


def table(*parts, **format):
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    return parse_table(Path("rig.csv"), "\n".join([*lines, ""]).encode(), TableFormat(**format))


def rows(pattern, rate_hz=2000):
    """The pattern takes the sample `x`, its number `n`, and its time `s`, `ms` or `us`."""
    times = np.arange(COUNT) / rate_hz
    return [
        pattern.format(x=x, n=n, s=s, ms=1e3 * s, us=round(1e6 * s))
        for n, (x, s) in enumerate(zip(TONE, times, strict=True))
    ]


def signal(recording, column=None, rate_hz=None):
    return signals_in(recording, {"vibration": column}, rate_hz)["vibration"]


def labview(*, times, mark="."):
    block = [
        *("Channels\t2\t\t", "Samples\t200\t200\t", "Date\t2026/05/13\t2026/05/13\t"),
        *("Y_Unit_Label\tNewtons\tm/s^2\t", "Delta_X\t5.0E-4\t5.0E-4\t", "***End_of_Header***"),
        "X_Value\tForce\tHousing\tComment",
    ]
    data = rows(("{s:.6f}" if times else "") + "\t7.25\t{x}")
    top = ["LabVIEW Measurement\t", "Separator\tTab", "Multi_Headings\tYes", "***End_of_Header***"]
    return [line.replace(".", mark) for line in [*top, *block, *data[:3], "\t", *block, *data[3:]]]


SETTINGS = ["Record Length,400", "Sample Interval,5e-04", ",", "Source,CH1", "Vertical Units,V"]
WAVEFORMS = {  # the lines, the column, the unit
    "seconds": (["Time (s),Acc (m/s^2)", *rows("{s},{x}")], None, "m/s²"),
    "bare time": (["t,acc", *rows("{s},{x}")], None, None),
    "milliseconds": (["time_ms,accel_mg", *rows("{ms},{x}")], None, "mg"),
    "micros": (["micros,ax,ay", *rows("{us},{x},0.5")], "ax", None),
    "camel case": (["timeUs,az", *rows("{us},{x}")], None, None),
    "after a slash": (["t/ms;a/(m/s²)", *rows("{ms};{x}")], "a", "m/s²"),
    "after a comma": (['"Time, s","Velocity, in/s"', *rows("{s},{x}")], "Velocity", "in/s"),
    "in words": (["Zeit in s;Beschleunigung in m/s2", *rows("{s};{x}")], None, "m/s²"),
    "no header": (rows("{s:.6f} {x}"), 2, None),
    "dates": (["When,x [g]", *rows("05/04/2026 09:00:0{s:.4f},{x}")], None, "g"),
    "zone by name": (["Time (CET),x [g]", *rows("2026-05-04 09:00:0{s:.4f},{x}")], None, "g"),
    "rounded times": (["Time (s),x", *rows("{s:.2f},{x}")], None, None),
    "unix": (["timestamp,x", *rows("1778662800{us:06},{x}")], None, None),
    "dash": (["Sample rate: 2 kHz", "n,accel", "-,g", *rows("{n},{x}")], "accel", "g"),
    "short names": (["t,v", "s,mV", *rows("{s},{x}")], "v", "mV"),
    "units above": (["s,m/s2", "time,acc", *rows("{s},{x}")], "acc", "m/s²"),
    "comments": (["# fs = 2000 Hz", "# unit = m/s^2", *rows("{x}")], None, "m/s²"),
    "one comment": (["# sample_rate=2000, units=mg", "x", *rows("{x}")], None, "mg"),
    "block": (["Sampling Rate (kHz),2", "Unit,mm/s", "", "No,CH1", *rows("{n},{x}")], 2, "mm/s"),
    "thousands": (['Sample Rate:,"2,000",S/s', "Units:,V", "n,y", *rows("{n},{x}")], "y", "V"),
    "german": (["Abtastrate;2,0 kHz", "Einheit;m/s²", "Nr;Wert", *rows("{n};{x}")], 2, "m/s²"),
    "step": (["Sampling interval\t500 µs", "a\tb", *rows("0.5\t{x}")], "b", None),
    "listed": (["Name,CH1,CH2", "Unit,V,g", "HResolution,5e-4,5e-4", *rows(",0.5,{x}")], 3, "g"),
    "step in the header": (
        ["X,CH1,Start,Increment,", "Sequence,Volt,-6e-02,5e-04", *rows("{n},{x},")],
        "CH1",
        "V",
    ),
    "step in a name": (["CH1(V),t0 = -1e-3,tInc = 5e-4,", *rows("{x},,")], 1, "V"),
    "beside the data": (
        [f"{[*SETTINGS, ','][min(n, 5)]},,{row}," for n, row in enumerate(rows("{s:.6f},{x}"))],
        5,
        "V",
    ),
    "per channel": (
        ["Sample Interval,CH1:5.0E-04", "Vertical Units,CH1:V", "Second,Value", *rows("{s},{x}")],
        None,
        "V",
    ),
    "numbered channel": (["x-axis,1", "second,Volt", *rows("{s:+.4E},{x}")], None, "V"),
    "in the cells": (["t,acc", *rows("{ms} ms,{x} g")], None, "g"),
    "a range": (['"Time","X (100g)"', *rows("{s},{x}")], "X", None),
    "directions": (["t,Vib (H),Vib (V)", *rows("{s},0.5,{x}")], 3, None),
    "unit in the key": (["dt_ms,0.5", "n,acc", "1,g", *rows("{n},{x}")], "acc", "g"),
    "keys over values": (
        ["Sample rate,Range,Unit", "2000,16,m/s2", "", "x,y,z,n", *rows("{x},1.5,2.5,{n}")],
        "x",
        "m/s²",
    ),
    "commented units": (["time accel", "# s mg", *rows("{s} {x}")], "accel", "mg"),
    "labelled header": (
        [";SampleRate, 2000,Hz", ";Headers, time,Ax,Ay", *rows("{s},{x},5")],
        "Ax",
        None,
    ),
    "keys and no header": (
        ["X-Axis delta:\t5.0e-004", "SignalUnit:\tm/s²", "Name:\tDE", *rows("{n}\t{s}\t{x}")],
        3,
        "m/s²",
    ),
    "values under keys": (
        ["start times:", "5/13/2026 09:00:00.0", "dt:", "0.000500", "data:", *rows("{x}")],
        1,
        None,
    ),
    "sensors under the units": (
        [
            *("CHANNELS: 2", "Time CH=1;Housing CH=2", "s;m/s²", "13.05.26 09:00;13.05.26 09:00"),
            *("dt =0,5 ms;dt =0,5 ms", "Sensor: none;Sensor: IEPE", "Tare: 0;Tare: 0"),
            *rows("{s};{x}"),
        ],
        2,
        "m/s²",
    ),
    "numbers under keys": (
        ["Fs (Hz),2000", "CH No,CH1", "Range,1000", "Offset,0", "Unit,m/s2", *rows("{s},{x}")],
        2,
        "m/s²",
    ),
    "a date under a key": (
        ["XInc:,5E-04", "YUnits:,Volt", "Frame:,DSO", "Date:,13 MAY 2026", *rows("{s},{x}")],
        2,
        "V",
    ),
    "keys at the end": (
        ["X-Axis delta:\t5e-4", *rows("{n}\t{s}\t{x}"), "", "Overload:\tFalse", "Ratio:\t0.0"],
        3,
        None,
    ),
    "unit after a channel": (["CH1V,t0 = -1e-3,tInc = 5e-4,", *rows("{x},,")], 1, "V"),
    "only a unit": (["in s,C1 in V", *rows("{s},{x}")], 2, "V"),
    "json": (['# {"sample_rate": 2000, "unit": "m/s^2"}', *rows("{x}")], None, "m/s²"),
    "a sentence": (["Sample Rate: 2000 Hz. Linear scale.", "y", *rows("{x}")], None, None),
    "french": (["Fréquence d'échantillonnage : 2 kHz", "Unité : mg", "y", *rows("{x}")], 1, "mg"),
    "japanese": (["サンプリング周波数：2000Hz", "単位：m/s2", "y", *rows("{x}")], 1, "m/s²"),
    "range and rate": (["FS,16", "ODR,2000", "", "n,x,y", *rows("{n},{x},1")], "x", None),
    "minutes and seconds": (["Time,x", *rows("00:0{s:.4f},{x}")], None, None),
    "lvm": (labview(times=False), "Housing", "m/s²"),
    "lvm with commas": (labview(times=True, mark=","), "Housing", "m/s²"),
}


@pytest.mark.parametrize(("lines", "column", "unit"), WAVEFORMS.values(), ids=WAVEFORMS)
def test_the_rate_and_the_unit_are_found_and_a_wrong_rate_is_refused(lines, column, unit):
    found = signal(table(lines), column)
    assert np.array_equal(found.samples, TONE)
    assert (found.sample_rate_hz, found.unit) == (pytest.approx(2000, rel=3e-3), unit)
    assert signal(table(lines), column, 2010).sample_rate_hz == 2010
    with pytest.raises(InputError, match=r"(2000|199\d|200\d)[.\d]* Hz.*not 3000 Hz"):
        signal(table(lines), column, 3000)


def test_a_wrong_rate_in_a_header_can_be_passed_over_without_losing_the_unit():
    lines = ["Unit: mg", "Sample rate: 10", "Interval: 60 s", "x", *rows("{x}")]
    with pytest.raises(InputError, match=r"by 'Sample rate: 10', .* 10 Hz, not 2000.*force_rate"):
        signal(table(lines), rate_hz=2000)
    assert signal(table(lines, skip_lines=2), rate_hz=2000).unit == "mg"
    assert signal(table(lines, force_rate=True), rate_hz=2000).unit == "mg"


def test_times_of_writing_and_not_of_sampling_can_be_overruled():
    lines = ["Time (s),x", *rows("{s},{x}", rate_hz=27_000)]
    with pytest.raises(InputError, match="force_rate"):
        signal(table(lines), rate_hz=2000)
    assert signal(table(lines, force_rate=True), rate_hz=2000).sample_rate_hz == 2000


@pytest.mark.parametrize(
    "times",
    [
        [f"{n / 25_600:.3f}" for n in range(COUNT)],
        [f"{n // 128 * 0.005:.3f}" for n in range(COUNT)],
        [f"{n * 10**7 // 25_600}" for n in range(COUNT)],
        [f"{n * 32_768 // 25_600}" for n in range(COUNT)],
    ],
    ids=["rounded", "one for a block", "ticks of 100 ns", "ticks of a watch crystal"],
)
def test_coarse_times_and_ticks_do_not_contradict_the_true_rate(times):
    recording = table("timestamp,x", [f"{t},{x}" for t, x in zip(times, TONE, strict=True)])
    assert signal(recording, "x", 25_600).sample_rate_hz == 25_600
    with pytest.raises(InputError, match="not 12800 Hz"):
        signal(recording, "x", 12_800)


def test_a_row_that_begins_as_the_title_does_is_kept():
    lines = ["Pump B", "pump,x", "Pump B,1.5", *["Pump A,2.5"] * 400]
    assert len(table(lines)) == 401


def test_a_header_that_contradicts_the_times_is_refused_until_the_user_settles_it():
    recording = table("Sample rate: 1000", "Time (s),x", rows("{s},{x}"))
    with pytest.raises(InputError, match=r"'Time \(s\)' give 2000 Hz.*1000 Hz \(Sample rate: 1000"):
        signal(recording)
    assert signal(recording, rate_hz=2000).sample_rate_hz == 2000


@pytest.mark.parametrize("pattern", ["{ms},{x}", "{us},{x}", "{n},{x}"])
def test_times_in_no_unit_give_no_rate_by_guess_and_contradict_none_that_they_could_mean(pattern):
    recording = table("time,x", rows(pattern))
    assert signal(recording).sample_rate_hz is None
    assert signal(recording, rate_hz=2000).sample_rate_hz == 2000


@pytest.mark.parametrize("kind", ["jitter", "bursts", "gap"])
def test_uneven_times_give_the_sensors_rate(kind, caplog):
    count, random = np.arange(4000), np.random.default_rng(1)
    times = {
        "jitter": count + random.uniform(-0.4, 0.4, len(count)),
        "bursts": count // 25 * 25 + count % 25 * 0.01,
        "gap": count + 900 * (count > 1500),
    }[kind] / 403.7
    recording = table("Time (s),x", [f"{s:.6f},{np.sin(s):.3f}" for s in times])
    assert signal(recording, "x").sample_rate_hz == pytest.approx(403.7, rel=5e-3)
    assert ("18% of the samples are lost" in caplog.text) == (kind == "gap")


def test_axes_that_take_turns_in_one_column_are_refused():
    lines = [f"{n // 3 / 100},{'xyz'[n % 3]},{x}" for n, x in enumerate(TONE)]
    with pytest.raises(InputError, match=r"'acc' mixes .* 'x' and 'y' in 'axis'"):
        signal(table("time,axis,acc", lines), "acc")


def reading(heading, cell, unit, **settings):
    """The value that a channel in `unit` gets from the first column."""
    channel = Channel(**{"kind": "value", "typed_unit": unit, **settings})
    name, *below = heading.split("|")
    recording = table(
        f"{name};other",
        [f"{text};{'Counter' if text == 'Analog' else 'V'}" for text in below],
        [cell] * 3,
    )
    found = signals_in(recording, {"x": 1}, None, {"x": channel})["x"]
    return channel.calibrated(found).samples[0]


@pytest.mark.parametrize(
    ("heading", "cell", "unit", "expected"),
    [
        ("Capacity (Ah)", "1.5;0", "mAh", 1500),
        ("Q discharge/mA.h", "1500;0", "Ah", 1.5),
        ("<I>/mA", "450;0", "A", 0.45),
        ("Temp, °F (LGR S/N: 1, SEN S/N: 2)", "212;0", "°C", 100),
        ("温度（℉）", "212;0", "°C", 100),
        ("Temp (°F) #21", "212;0", "°C", 100),
        ("Temperature °F", "212;0", "°C", 100),
        ("Temperature deg F", "212;0", "°C", 100),
        ("temp_f", "212;0", "°C", 100),
        ("Temp - F", "212;0", "°C", 100),
        ("Thermocouple type K", "21;0", "°C", 21),
        ("TIC1.MV", "5;0", "V", 5),
        ("Amp-hr", "+ 1.5;0", "mAh", 1500),
        ("Motor A", "450;0", "mA", 450),
        ("current_ma", "450;0", "A", 0.45),
        ("velocity_in_s", "1;0", "mm/s", 25.4),
        ("Velocity in/s", "1;0", "mm/s", 25.4),
        ("Pressure {psi}", "14.503774;0", "bar", 1),
        ("Power (avg, kW)", "2;0", "W", 2000),
        ("Power (inverter 1)", "2;0", "W", 2),
        ("Temp (min)", "21;0", "°C", 21),
        ("BattV_Min", "12;0", "V", 12),
        ("Power|Analog|MW", "2;0", "kW", 2000),
        ("Conductivity [µS/cm]", "1500;0", "mS/cm", 1.5),
        ("Power", "1,5 kW;0", "W", 1500),
        ("Power (W)", "1.5kW;0", "kW", 1.5),
        *((name, "212;0", "°C", 100) for name in ("tempf", "TempF_2", "Oil deg F", "oil_deg_f")),
        *((name, "212;0", "°C", 100) for name in ("Oil℉", "Temp (S-1), *F, Hall", "temp_F_avg")),
        *((name, "2;0", "W", 2000) for name in ("kW Total", "P_kW_Avg", "activePowerKw", "P, кВт")),
        *((name, "450;0", "A", 0.45) for name in ("currentmA", "currentMa", "Current (MA)")),
        ("capacitymAh", "1500;0", "Ah", 1.5),
        ("Active energy Wh (A)", "1500;0", "kWh", 1.5),
        ("Acceleration_m_s_2_", "9.80665;0", "g", 1),
        ("vel_mm_per_s", "25.4;0", "in/s", 1),
        ("vel mm/s RMS", "25.4;0", "in/s", 1),
        ("Acc <mg>", "500;0", "g", 0.5),
        ("NS (gal)", "100;0", "m/s²", 1),
        ("Mass (g)", "500;0", "kg", 0.5),
        ("Pressure [kPa(g)]", "200;0", "bar", 2),
        ("Noise dB(A)", "80;0", "dB", 80),
        ("Pmax|kWp", "2;0", "W", 2000),
        ("Load|% FS", "80;0", "%", 80),
        # None of these states a unit.
        ("Voltage (A)", "230;0", "V", 230),
        ("Winding temp (W)", "60;0", "°C", 60),
        ("Temperature rise (K)", "12;0", "°C", 12),
        ("Temp A/F", "60;0", "°C", 60),
        ("Motor 75 kW power", "900;0", "W", 900),
        ("TankA", "4;0", "A", 4),
        ("Anything (V)", "3;0", None, 3),
    ],
)
def test_a_unit_is_converted_wherever_it_stands(heading, cell, unit, expected):
    assert reading(heading, cell, unit) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heading", "unit", "settings", "message"),
    [
        ("Yield (kWh)", "W", {}, "in kWh, which does not convert to W"),
        ("energy_kWh", "W", {}, "in kWh"),
        ("kWh Delivered", "W", {}, "in kWh"),
        ("Current (V)", "A", {}, "in V"),
        ("Mass (kg)", "g", {"kind": "vibration"}, "in kg"),
        ("Thermocouple (K)", "°C", {}, "kelvins, or the thermocouple's type"),
        ("x|furlongs", "mm", {}, "in furlongs, which does not convert to mm"),
        ("Level [kPa]", "V", {}, "in kPa, which does not convert to V"),
        ("CH1 (V)", "g", {"kind": "vibration"}, "in V, .* to g. Give .* `sensitivity`"),
        ("acc_mV", "g", {"kind": "vibration"}, "in mV, .* to g"),
        ("acc [LSB]", "g", {"kind": "vibration"}, "in LSB"),
        ("acc (g)", "g", {"kind": "vibration", "sensitivity_mv_per_g": 100}, "Remove `sensitiv"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused_by_name_unless_overruled(
    heading, unit, settings, message
):
    with pytest.raises(InputError, match=message):
        reading(heading, "2;0", unit, **settings)
    overruled = "mV" if "sensitivity_mv_per_g" in settings else unit
    assert reading(heading, "2;0", unit, **settings, source_unit=overruled) in (2, 0.02)


def test_a_known_unit_counts_in_a_row_of_unknown_ones():
    found = table("n,a,b,c", "piece,°F,horses,hands", ["1,2.5,3.5,4.5"] * 3)
    assert [found.unit(at) for at in range(4)] == [None, "°F", None, None]


def test_cells_may_change_their_prefix_but_not_their_quantity():
    assert table("n,p", "1,990 W", "2,1.01 kW", "3,0").numbers(1).tolist() == [990, 1010, 0]
    with pytest.raises(InputError, match="line 3, column p: '2 V' is in V, but its column is in W"):
        table("n,p", "1,990 W", "2,2 V").numbers(1)
    with pytest.raises(InputError, match="line 4, column p: '5' is in no unit"):
        table("n,p", "1,990 W", "2,1.01 kW", "3,5").numbers(1)


def test_a_column_of_units_counts_and_a_column_of_machines_does_not():
    meter = table("n,Reading,Unit", "1,900,mV", "2,1.1,V")
    assert (meter.unit(1), meter.numbers(1).tolist()) == ("mV", pytest.approx([900, 1100]))
    assert table("n,Ch1_Value,Ch1_Unit", "1,68,DEGREE F").unit(1) == "DEGREE F"
    assert table("n,Sample,,Max", "1,900,mV DC,950").unit(1) == "mV DC"
    assert table("n,Sample,,Max", "1,900,A,950").unit(1) is None
    assert table("unit,age,value", "A,1,2.5", "A,2,2.5").unit(2) is None
    assert table("unit,value,tag,uom", "c1,2.5,wear,µm", "c1,2.5,wear,µm").unit(1) == "µm"
    assert table("age,value,unit", "1,2.5,A", "1,2.5,B").unit(1) is None
    with pytest.raises(InputError, match="'7' is in kilowatz, but its column is in kW"):
        table("n,Value,UoM", "1,2,kW", "2,7,kilowatz").numbers(1)


@pytest.mark.parametrize(
    ("header", "setting", "utc"),
    [
        ('"Date Time, GMT-05:00",x', None, "14:00"),
        ("Time (UTC+5:30),x", None, "03:30"),
        ("Time (UTC+5.5),x", None, "03:30"),
        ("Time [+0200],x", None, "07:00"),
        ("Timestamp (Europe/Berlin),x", None, "07:00"),
        ("Time,x\nUTC+2,V", None, "07:00"),
        ("Time zone: America/Denver\nTime,x", None, "15:00"),
        ("time_utc,x", "UTC", "09:00"),
        ("Time (GMT-05:00),x", "America/New_York", "14:00"),
        ("Time (CET),x", "Europe/Berlin", "07:00"),
        ("Time (CET),x", "UTC+1", "08:00"),
        ("Date-Time (CDT),x", None, "14:00"),
        ("UTC Offset: -5\nTime,x", None, "14:00"),
        ("All times are in UTC-05:00\nTime,x", None, "14:00"),
        ("TEST_TIME,x", None, "09:00"),
    ],
)
@pytest.mark.parametrize("cell", ["2026-05-13 09:00", "13.05.2026 09:00"])
def test_a_zone_in_the_heading_counts(header, setting, utc, cell):
    clock = read_clock(table(header, f"{cell},1", timezone=setting), [0])
    assert clock.seconds.tolist() == [parse_timestamp(f"2026-05-13T{utc}Z")]


@pytest.mark.parametrize(
    ("heading", "setting", "message"),
    [
        ("Time (UTC)", "Europe/Berlin", "in UTC, but `timezone` .* is Europe/Berlin"),
        ("Time (EST)", None, "'EST', which does not say how far"),
    ],
)
def test_a_zone_that_is_contradicted_or_unclear_is_refused(heading, setting, message):
    with pytest.raises(InputError, match=message):
        read_clock(table(f"{heading},x", "2026-05-13 09:00,1", timezone=setting), [0])


def test_a_column_of_zones_counts_row_by_row():
    found = table("Time,UTC offset,x", "2026-10-25 02:30,+02:00,1", "2026-10-25 02:10,+01:00,2")
    expected = [parse_timestamp(f"2026-10-25T{utc}Z") for utc in ("00:30", "01:10")]
    assert read_clock(found, [0]).seconds.tolist() == expected


def test_a_delimiter_within_a_name_is_none():
    found = table("Source,Time,Value", [f"Pump|Temp,2026-05-13 09:0{n},{n}.5" for n in range(4)])
    assert (found.names[0], found.numbers(2)[1]) == ("Source", 1.5)


def test_a_reading_beyond_the_range_is_missing_and_one_kept_as_text_is_read():
    found = table("n,x", '1,="2.5"', "2,+9.9E+37", "3,>1372.0", "4,3.4028235e38", "5,7.5")
    assert np.array_equal(found.numbers(1), [2.5, np.nan, np.nan, np.nan, 7.5], equal_nan=True)


def test_a_header_of_many_rows_names_its_columns_in_any_of_them():
    header = [";SN: 21;SN: 21", ";21;21", ";Yield;Power", ";Counter;Analog", "dd.MM.yyyy;kWh;kW"]
    found = table(header, [f"{day}.05.2026;8100,5;3,25" for day in range(10, 25)])
    assert (found.names, len(found)) == (["1", "Yield", "Power"], 15)
    assert (found.column("Analog"), found.unit(2)) == (2, "kW")


@pytest.mark.parametrize(
    ("codec", "name"),
    [
        ("cp932", "軸受温度"),
        ("gbk", "轴承温度"),
        ("cp950", "軸承溫度"),
        ("cp949", "온도 °F"),
        ("cp949", "베어링 온도 센서"),
        ("cp1251", "температура"),
    ],
)
def test_a_table_in_another_code_page_is_read_and_the_guess_is_told(tmp_path, codec, name, caplog):
    found = parse_table(tmp_path / "a.csv", f"n,{name}\n1,2\n".encode(codec))
    assert found.names == ["n", name]
    assert f"read as {codec}" in caplog.text
