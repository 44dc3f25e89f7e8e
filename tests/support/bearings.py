"""The rigs behind the public recordings, and the diagnosis of their files."""

from wearwatch.diagnosis.bearing import clearest, diagnose
from wearwatch.features.machine import Bearing
from wearwatch.features.speed import revolutions_per_second
from wearwatch.readers.waveform import read_signals

CWRU = Bearing(bpfo=3.5848, bpfi=5.4152, bsf=2.3567, ftf=0.3983).orders
CWRU_SHAFT_HZ = 1797 / 60
PRONOSTIA = Bearing(elements=13, element_diameter=3.5, pitch_diameter=25.6).orders
PRONOSTIA_RPM = {"1": 1800, "2": 1650, "3": 1500}
XJTU_SY = Bearing(elements=8, element_diameter=7.92, pitch_diameter=34.55).orders
# The turbine's geometry is not published with it. These are the orders of a bearing of 16 elements
# whose inner race line lies where the recordings have theirs.
TURBINE = Bearing(bpfo=6.6, bpfi=9.4, bsf=2.77).orders


def diagnose_channels(signals, shaft_hz, orders):
    return clearest(diagnose(signal, shaft_hz, orders) for signal in signals)


def cwru_signal(path):
    return read_signals(path, {"x": None}, 48_000 if "normal" in path.name else 12_000)["x"]


def cwru_fault(path):
    return None if "normal" in path.name else path.name.split("-")[0]


def diagnose_pronostia(path):
    shaft_hz = PRONOSTIA_RPM[path.parent.name.removeprefix("Bearing")[0]] / 60
    signals = read_signals(path, {"x": 5, "y": 6}, 25_600)
    return diagnose_channels(signals.values(), shaft_hz, PRONOSTIA)


def diagnose_xjtu_sy(path):
    return diagnose_channels(read_signals(path, {"x": 1, "y": 2}, 25_600).values(), 35, XJTU_SY)


def diagnose_turbine(path):
    signals = read_signals(path, {"vibration": None, "tach": None}, 97_656)
    shaft_hz = revolutions_per_second(signals["tach"], 2)
    return diagnose_channels([signals["vibration"]], shaft_hz, TURBINE)
