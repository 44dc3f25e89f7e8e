"""Any run of MQTT messages, one a line, gives windows that can be stored and published."""

import math

import msgspec

from wearwatch.core.errors import SourceError
from wearwatch.core.window import Skipped
from wearwatch.sources.devices.mqtt.sender import Sender
from wearwatch.sources.devices.mqtt.settings import HexField, MqttChannel, MqttSourceSettings

WORDS = [
    *("NaN", "Infinity", "1e999", "null", "true", "\\ud800", "\\u0000", '"unit":', '"value":'),
    *('"name":', '"id":', "0001-01-01T00:00", "9999-12-31T23:59:59-23:59", "0x", " °F", "٣"),
]


def source(channels, **settings):
    channels = {
        name: MqttChannel(kind="value", typed_unit="W", **details)
        for name, details in channels.items()
    }
    return MqttSourceSettings(topic="a", channels=channels, **settings)


SOURCES = [
    (source({"x": {}}), b'21.5\n"3 kW"\n{"x":true}'),
    (
        source({"x": {"key": "a.0.value"}, "y": {"key": "a.id=p.value"}}, time="t", timezone="CET"),
        b'[{"t":"2026-05-13T09:00","a":[{"id":"p","value":1,"unit":"kW"}]}]\n{"t":1.8e9,"a":[]}',
    ),
    (source({"x": {"hex": HexField(type="int16", byte=1, shift=2)}}), b"00A1B2C3\n[1,2,3]"),
    (source({"x": {"hex": HexField(type="float32")}}), b"7F800000"),
    (source({"x": {}}, sample_rate_hz=100), b'{"x":[1,2,3]}'),
    (source({"x": {"column": 2}}, sample_rate_hz=100, binary="float32", columns=2), bytes(16)),
]


def seeds():
    return [bytes([number]) + sample for number, (_, sample) in enumerate(SOURCES)]


def check(data):
    if not data:
        return
    settings, _ = SOURCES[data[0] % len(SOURCES)]
    sender = Sender(settings)
    for count, payload in enumerate(data[1:].split(b"\n")):
        for item in sender.windows_of(payload, now=1000.0 * count):
            if isinstance(item, Skipped):
                item.reason.encode()
                continue
            msgspec.json.encode([item.cursor, dict(item.faults)])
            assert item.time is None or math.isfinite(item.time)
            for name, signal in item.signals.items():
                try:
                    settings.channels[name].calibrated(signal)
                except SourceError as fault:
                    str(fault).encode()
