import json
import threading
import tracemalloc
from contextlib import ExitStack

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.broker import Broker, Subscriber
from tests.support.devices.reading import first_window, make_source, readings
from tests.support.processes import free_port, wait_until
from wearwatch.core.errors import InputError, SourceError
from wearwatch.core.window import Skipped, Window
from wearwatch.sources.devices.mqtt import source as mqtt

TOPIC = "plant/pump"
VALUE, VIBRATION = {"kind": "value"}, {"kind": "vibration"}


def source_for(**settings):
    return make_source("mqtt", **{"topic": TOPIC, "channels": {"flow": VALUE}} | settings)


@pytest.mark.parametrize(
    ("key", "payload", "expected"),
    [
        (None, b"21.5", 21.5),
        (None, b" +1e3\r\n", 1000),
        (None, b"ON", 1),
        (None, b'{"flow": 3, "other": "text"}', 3),
        (None, b'\xef\xbb\xbf{"flow": "4.5"}', 4.5),
        ("ENERGY.Power", b'{"ENERGY": {"Power": 230}}', 230),
        ("tags.1.v", b'{"tags": [{"v": 1}, {"v": false}]}', 0),
        ("d.PLC1.Flow", b'{"d": {"PLC1.Flow": 7}}', 7),
        ("1", b"[5, 6]", 6),
    ],
)
def test_readings_as_devices_send_them(key, payload, expected):
    source = source_for(channels={"flow": VALUE | {"key": key}})
    assert readings(source, source.window_of(payload)) == {"flow": expected}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"flow": None}, "null"),
        ({"flow": "unavailable"}, "'unavailable', not a number"),
        ({"flow": "1" * 100_000 + "x"}, "not a number"),
        ({"flow": [1, 2]}, "set `sample_rate`"),
        ({"flow": {"v": 1}}, "Extend `key`"),
        ({"Flow": 1}, "Did you mean 'Flow'"),
    ],
)
def test_a_bad_value_is_a_fault_of_its_channel_alone(value, cause):
    source = source_for(channels={"flow": VALUE, "level": VALUE})
    window = source.window_of(json.dumps(value | {"level": 2}).encode())
    assert cause in window.faults["flow"]
    assert readings(source, window) == {"level": 2}


def test_json_waveforms():
    source = source_for(sample_rate=1000, channels=dict.fromkeys("xyz", VIBRATION))
    window = source.window_of(b'{"x": [1, -2.5, 3], "y": [1, null, 3], "z": 4}')
    assert window.signals["x"].samples.tolist() == [1, -2.5, 3]
    assert window.signals["x"].sample_rate_hz == 1000
    assert set(window.faults) == {"y", "z"}


@pytest.mark.parametrize(
    ("binary", "order", "dtype"), [("int16", "big", ">i2"), ("float32", "little", "<f4")]
)
def test_binary_waveforms(binary, order, dtype):
    channels = {"x": VIBRATION, "z": VIBRATION | {"column": 3}}
    source = source_for(
        sample_rate=800, binary=binary, byte_order=order, columns=3, channels=channels
    )
    payload = np.arange(-6, 6).astype(dtype).tobytes()
    signals = source.window_of(payload).signals
    assert signals["x"].samples.tolist() == [-6, -3, 0, 3]
    assert signals["z"].samples.tolist() == [-4, -1, 2, 5]
    assert "not whole rows" in source.window_of(payload[:-2]).reason


@pytest.mark.parametrize("payload", [b'{"flow": 1', b"[" * 100_000, b"\xff" * 100, b""])
def test_a_malformed_message_is_passed_over(payload):
    assert "neither a number nor JSON" in source_for().window_of(payload).reason


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["flow", "0", "a"]), inner),
)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"channels": {"flow": VALUE | {"key": "a.0"}}},
        {"sample_rate": 100},
        {"sample_rate": 100, "binary": "float32"},
    ],
)
def test_any_message_gives_a_window_or_a_reason(settings):
    source = source_for(**settings)

    @given(st.binary() | JSON.map(lambda value: json.dumps(value).encode()))
    def check(payload):
        result = source.window_of(payload)
        assert isinstance(result, Skipped) or result.signals["flow"].samples.ndim == 1

    check()


def test_a_flood_of_large_messages_keeps_the_newest_in_bounded_memory():
    inbox = mqtt.Inbox()
    tracemalloc.start()
    for number in range(200):
        inbox.put(TOPIC, bytes([number]) * 900_000, False)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 10e6
    assert [payload[0] for payload in iter(lambda: inbox.take(0), None)] == list(range(192, 200))
    assert inbox.dropped == 192


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


class Listener:
    """Runs a source on its thread, and plays the device that it listens to."""

    def __init__(self, broker, stack, **settings):
        self.source = source_for(broker={"host": "127.0.0.1", "port": broker.port}, **settings)
        self.results, stop = [], threading.Event()
        self.device = stack.enter_context(Subscriber(broker.port, "unused"))
        thread = threading.Thread(target=self._collect, args=(stop,))
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)

    def _collect(self, stop):
        for result in self.source.windows(None, stop):
            self.results.append(result)

    def send_until_heard(self, value):
        def heard():
            self.device.publish(TOPIC, value, wait=False)
            return value in self.values

        wait_until(heard, f"the source to hear {value}")

    @property
    def values(self):
        windows = [result for result in self.results[:] if isinstance(result, Window)]
        return [window.signals["flow"].samples.item() for window in windows]

    @property
    def reasons(self):
        return " ".join(result.reason for result in self.results[:] if isinstance(result, Skipped))


@pytest.fixture
def listen(broker):
    with ExitStack() as stack:
        yield lambda **settings: Listener(broker, stack, **settings)


def test_a_stored_reading_is_not_fresh_but_a_live_one_with_the_retain_flag_is(broker, listen):
    with Subscriber(broker.port, "unused") as device:
        device.publish(TOPIC, 99, retain=True)
    listener = listen()
    listener.send_until_heard(1)
    listener.device.publish(TOPIC, 2, retain=True)
    wait_until(lambda: 2 in listener.values, "the live reading")
    assert 99 not in listener.values


def test_a_huge_message_is_refused_and_the_next_one_heard(listen):
    listener = listen(max_size="1kB")
    listener.send_until_heard(1)
    listener.device.publish(TOPIC, b"7" + b" " * 1500)
    listener.device.publish(TOPIC, b"7" + b" " * 5_000_000)
    listener.send_until_heard(2)
    assert "Raise `max_size`" in listener.reasons
    assert 7 not in listener.values


def test_a_flood_is_thinned_in_order_and_reported(listen, monkeypatch):
    monkeypatch.setattr(mqtt, "MOST_WAITING", 3)
    listener = listen(min_interval=0.2)
    listener.send_until_heard(0)
    for number in range(1, 501):
        listener.device.publish(TOPIC, number, wait=False)
    wait_until(lambda: 500 in listener.values, "the newest reading")
    assert listener.values == sorted(listener.values)
    assert len(listener.values) < 250
    assert "came too fast" in listener.reasons


def test_a_restart_of_the_broker_is_ridden_out(broker, listen):
    listener = listen()
    listener.send_until_heard(1)
    broker.stop()
    broker.start()
    listener.send_until_heard(2)
    assert not listener.reasons


def test_an_absent_broker_is_named(monkeypatch):
    monkeypatch.setattr(mqtt, "FIRST_CONNECTION_S", 0)
    port = free_port()
    with pytest.raises(SourceError, match=f"no connection to the MQTT broker 127.0.0.1:{port}"):
        first_window(source_for(broker={"host": "127.0.0.1", "port": port}))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"topic": "plant/+"}, "no \\+ or #"),
        ({"max_size": "1GB"}, "up to 20MB"),
        ({"binary": "int16"}, "Give `sample_rate`"),
        ({"channels": {"flow": VALUE | {"column": 2}}}, "no such column"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        source_for(**settings)
