"""Reads the time signals of a Universal File (datasets 58 and 58b), through pyuff."""

import tempfile
from pathlib import Path
from typing import Any

from wearwatch.core.errors import InputError
from wearwatch.core.units import conversion, dimension_of
from wearwatch.readers.arrays import Arrays, Series, rate_of_step
from wearwatch.readers.filetypes.library import library
from wearwatch.readers.headings import declared_unit

FUNCTION, UNITS = 58, 164  # datasets
GENERAL, TIME_RESPONSE = 0, 1  # kinds of function
OVER_FREQUENCY = 18  # a kind of abscissa
EVENLY_SPACED = 1
SI = 1
_SI_UNITS = {8: "m", 11: "m/s", 12: "m/s²", 13: "N"}  # by the kind of ordinate


def parse_uff(path: Path, data: bytes) -> Arrays:
    """A signal is named by its first line of text, or by its node and direction: `12:+3`."""
    with library(path, "a Universal File", "pyuff", "uff") as pyuff:
        with tempfile.NamedTemporaryFile() as copy:  # pyuff opens a file by name, many times
            copy.write(data)
            copy.flush()
            file = pyuff.UFF(copy.name)
            kinds = enumerate(file.get_set_types())
            sets = [file.read_sets(at) for at, kind in kinds if kind in (FUNCTION, UNITS)]
        in_si = any(found["type"] == UNITS and found["units_code"] == SI for found in sets)
        functions = [found for found in sets if found["type"] == FUNCTION]
        cut_short = any(len(found["data"]) < found["num_pts"] for found in functions)
        if cut_short or not data.rstrip(b" \r\n\x1a\0").endswith(b"    -1"):
            raise InputError(f"{path}: an unfinished Universal File. Copy it again")
        signals = [found for found in functions if _is_time_signal(found)]
        if not signals:
            raise InputError(
                f"{path}: it holds no evenly sampled time signal (dataset 58), only spectra or "
                "other data. Export the time waveform"
            )
        return Arrays(path, [_series(found, in_si) for found in signals])


def _is_time_signal(found: dict[str, Any]) -> bool:
    return bool(
        found["func_type"] in (GENERAL, TIME_RESPONSE)
        and found["abscissa_spec_data_type"] != OVER_FREQUENCY
        and dimension_of(found["abscissa_axis_units_lab"]) in (None, "time")
        and found["abscissa_spacing"] == EVENLY_SPACED
        and found["data"].dtype.kind == "f"
    )


def _series(found: dict[str, Any], in_si: bool) -> Series:
    point = f"{found['rsp_node']}:{found['rsp_dir']:+}"
    name = declared_unit(found["id1"]) and found["id1"].strip()
    time_unit = found["abscissa_axis_units_lab"]
    step_s = found["abscissa_inc"] * (
        conversion(time_unit, "s").gain if dimension_of(time_unit) else 1
    )
    unit = declared_unit(found["ordinate_axis_units_lab"])
    if unit is None and in_si:
        unit = _SI_UNITS.get(found["ordinate_spec_data_type"])
    samples = found["data"][: found["num_pts"]]  # some writers fill the last line with zeros
    return Series(name or point, samples, rate_of_step(step_s), unit, point)
