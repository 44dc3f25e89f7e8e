"""Each device source in the real daemon process, watched from the far side of a real broker."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import pytest

from tests.support.broker import Broker, Subscriber
from tests.support.devices import sysfs
from tests.support.devices.adxl345 import FakeAdxl345
from tests.support.devices.benches import Benches
from tests.support.devices.modbus import ModbusServer
from tests.support.processes import WEARWATCH, wait_until, wearwatch


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture
def benches(tmp_path, broker, monkeypatch, unavailable):
    with ExitStack() as stack:
        yield Benches(tmp_path, stack, broker, monkeypatch, unavailable)


@pytest.fixture
def configure(tmp_path, broker):
    def write(**sources):
        # The fixed id shows that a source of type mqtt does not take over the gateway's session.
        mqtt = {"host": "127.0.0.1", "port": broker.port, "client_id": "gateway"}
        assets = {name: {"sources": [source]} for name, source in sources.items()}
        path = tmp_path / "config.yaml"
        path.write_text(json.dumps({"mqtt": mqtt, "assets": assets}, default=str))
        return path

    return write


@contextmanager
def running(config, broker):
    """Gives a subscriber. At the end, the daemon must stop cleanly on SIGTERM."""
    log = config.with_suffix(".log")
    with Subscriber(broker.port) as subscriber, log.open("w") as stderr:
        daemon = subprocess.Popen([WEARWATCH, "run", config], stderr=stderr)
        try:
            yield subscriber
            daemon.terminate()
            assert daemon.wait(60) == 0
        finally:
            daemon.kill()
            print(log.read_text())
    assert "Traceback" not in log.read_text()


def wait_for_a_working_sensor(subscriber, asset):
    def works():
        healths = subscriber.payloads(f"{asset}/health")
        alarms = subscriber.payloads(f"{asset}/alarm/sensor-x")
        return (
            healths
            and healths[-1]["state"] != "sensor_fault"
            and not (alarms and alarms[-1]["active"])
        )

    wait_until(works, f"{asset} to read normally")


def break_and_repair(subscriber, asset, bench):
    subscriber.wait_for(f"{asset}/features")
    for words, inject in bench.faults.items():
        wait_for_a_working_sensor(subscriber, asset)
        inject()
        subscriber.wait_for(f"{asset}/alarm/sensor-x", lambda alarm: words in alarm["message"])  # noqa: B023
        wait_until(
            lambda: subscriber.payloads(f"{asset}/health")[-1]["state"] == "sensor_fault",
            f"the fault to show in the health of {asset}",
        )
        bench.repair()
    wait_for_a_working_sensor(subscriber, asset)


def test_faults_are_reported_and_recovered_from(benches, configure, broker):
    """All devices at once, so that one's faults must also leave the others alone."""
    devices = {name: getattr(benches, name)() for name in Benches.NAMES}
    config = configure(**{name: bench.source for name, bench in devices.items()})
    with running(config, broker) as subscriber, ThreadPoolExecutor(len(devices)) as pool:
        list(pool.map(partial(break_and_repair, subscriber), devices, devices.values()))
        assert [status["state"] for status in subscriber.payloads("/status")].count("offline") == 0
    for name, bench in devices.items():
        values = [
            sent["features"][bench.feature] for sent in subscriber.payloads(f"{name}/features")
        ]
        believed = [value for value in values if value is not None]
        assert len(believed) >= 7, name
        assert believed == pytest.approx([bench.value] * len(believed), rel=0.03), name
    assert {
        alarm.topic.rpartition("/")[2]
        for alarm in subscriber.messages
        if "/alarm/" in alarm.topic and alarm.payload["active"]
    } == {"sensor-x"}


def test_hung_devices_delay_neither_another_asset_nor_the_stop(
    benches, configure, broker, tmp_path
):
    patient = {"timeout": "1h", "stale_after": 1}
    hung = {name: getattr(benches, name)().source | patient for name in ("adxl345", "onewire")}
    FakeAdxl345(tmp_path, benches.monkeypatch).behave(mishap="hang")
    sysfs.hang(next(tmp_path.rglob("w1_slave")))
    silent = benches.stack.enter_context(ModbusServer())
    hung["modbus"] = benches.modbus_tcp().source | silent.link | patient
    with running(configure(**hung, fan=benches.hwmon().source), broker) as subscriber:
        for name in hung:
            subscriber.wait_for(
                f"{name}/alarm/sensor-x", lambda alarm: "no data" in alarm["message"]
            )
        so_far = len(subscriber.payloads("fan/features"))
        subscriber.wait_for("fan/features", lambda features: features["window"] > so_far + 10)
    assert not any(subscriber.payloads(f"{name}/features") for name in hung)


def test_a_device_that_hung_recovers_without_a_restart(benches, configure, broker, tmp_path):
    bench = benches.onewire()
    sysfs.hang(next(tmp_path.rglob("w1_slave")))
    with running(configure(pump=bench.source | {"timeout": 0.3}), broker) as subscriber:
        subscriber.wait_for("sensor-x", lambda alarm: "gave no answer" in alarm["message"])
        bench.repair()
        subscriber.wait_for("sensor-x", lambda alarm: not alarm["active"])


def test_the_probe_prints_a_reading_or_what_to_fix(benches, configure):
    devices = {name: getattr(benches, name)() for name in Benches.NAMES}
    config = configure(**{name: bench.source for name, bench in devices.items()})
    working = wearwatch("check", "--probe", "--timeout", 60, config).stdout
    for line in (
        "ok     adxl345 x: 320 samples at 3,",
        "ok     iio x: 160 samples at 1,600 Hz",
        "ok     alsa x: 4800 samples at 48,000 Hz",
        "ok     onewire x: 41.5 °C",
        "ok     hwmon x: 122 °F",
        "ok     modbus_tcp x: 230.5 V",
        "ok     modbus_rtu x: 230.5 V",
        "ok     mqtt x: 2000 samples at 2,000 Hz",
    ):
        assert line in working

    for bench in devices.values():
        next(iter(bench.faults.values()))()
    lines = wearwatch("check", "--probe", "--timeout", 60, config, status=2).stdout.splitlines()
    for name, bench in devices.items():
        (line,) = (line for line in lines if line.startswith(f"FAILED {name} x: "))
        assert next(iter(bench.faults)) in line
