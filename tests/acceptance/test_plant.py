"""From a value in a PLC to the people who act on it, with the configs of the manual."""

import json
import re
import signal
import subprocess
from contextlib import ExitStack

import pytest
import yaml

from tests.acceptance.test_manual import blocks, run_script
from tests.support.broker import Broker, Subscriber
from tests.support.devices.opcua import Plc, Policy
from tests.support.http import fetch
from tests.support.processes import WEARWATCH, wait_until, wearwatch
from tests.support.recordings import CHECKOUT
from tests.support.sparkplug import Host, independent_library

DOCS = CHECKOUT / "docs"


def example(page):
    return yaml.safe_load(blocks(DOCS / page, "yaml")[0])


def start(stack, command, config):
    with config.with_suffix(".log").open("a") as log:
        process = subprocess.Popen([WEARWATCH, command, config], stderr=log)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def start_fleet(stack, folder, mqtt):
    """Gives the function that reads the fleet's list of assets."""
    config = folder / "fleet.yaml"
    config.write_text(yaml.safe_dump({"mqtt": mqtt, "web": {"port": 0}}))
    start(stack, "fleet", config)
    log = config.with_suffix(".log")
    (address,) = wait_until(
        lambda: re.findall(r"http://[\d.:]+(?=/?\n)", log.read_text()), "the page"
    )
    return lambda: json.loads(fetch(f"{address}/api/assets").body)


def test_a_value_in_a_plc_becomes_an_alarm_everywhere(tmp_path, unavailable):
    library = independent_library(unavailable)
    with ExitStack() as stack:
        plc, broker = stack.enter_context(Plc(tmp_path)), stack.enter_context(Broker(tmp_path))
        seen = stack.enter_context(Subscriber(broker.port))
        scada = stack.enter_context(Host(library, broker.port))

        run_script(blocks(DOCS / "opcua.md", "sh")[0], tmp_path)
        plc.trusted = [tmp_path / "gateway.der"]
        plc.start([Policy.Basic256Sha256_SignAndEncrypt])
        plc.set("Pump.Casing", 140.0, unit=("FAH", "°F"))

        config = example("opcua.md") | {"sparkplug": example("sparkplug.md")["sparkplug"]}
        config["mqtt"] = {"host": "127.0.0.1", "port": broker.port}
        pump = config["assets"]["pump-1"]
        files = {"cert_file": "gateway.der", "key_file": "gateway.key"}
        security = files | {"server_cert_file": plc.identity.cert.name}
        pump["sources"][0] |= {"url": plc.url, "interval": 0.1, "security": security}
        path = tmp_path / "wearwatch.yaml"

        path.write_text(yaml.safe_dump(config).replace("Pump.Casing", "Pump.Caseing"))
        probe = wearwatch("check", "--probe", "--timeout", 120, path, status=2)
        assert "Nearest: ns=2;s=Pump.Casing" in probe.stdout

        path.write_text(yaml.safe_dump(config))
        daemon = start(stack, "run", path)
        fleet = start_fleet(stack, tmp_path, config["mqtt"])
        quiet = scada.wait_for_value("pump-1", "Features/casing/mean", pytest.approx(60))
        assert not quiet["Alarms/hot/Active"] and not seen.payloads("/alarm/hot")

        plc.set("Pump.Casing", 194.0)
        alarm = seen.wait_for("hall-1/pump-1/alarm/hot", lambda a: a["severity"] == "critical")
        assert (alarm["active"], round(alarm["value"])) == (True, 90)
        shown = scada.wait_for_value("pump-1", "Alarms/hot/Severity", "critical")
        assert shown["Alarms/hot/Active"] and shown["Health/Active Alarms"] == 1
        (listed,) = wait_until(lambda: [a for a in fleet() if a["alarms"]], "the fleet's alarm")
        assert (listed["gateway"], listed["asset"]) == ("hall-1", "pump-1")
        assert [(a["name"], a["severity"]) for a in listed["alarms"]] == [("hot", "critical")]

        pump["alarms"]["cold"] = {"feature": "casing.mean", "warning": 5, "critical": 0}
        path.write_text(yaml.safe_dump(config))
        daemon.send_signal(signal.SIGHUP)
        assert scada.wait_for_value("pump-1", "Alarms/cold/Active", False)["Alarms/hot/Active"]

        daemon.kill()
        death = scada.wait_for("NDEATH").values["bdSeq"]
        assert [birth.values["bdSeq"] for birth in scada.messages("NBIRTH")] == [death, death]

        plc.stop()
        daemon = start(stack, "run", path)
        assert scada.wait_for("NBIRTH", 3).values["bdSeq"] > death
        blind = scada.wait_for_value("pump-1", "Alarms/sensor-casing/Active", True)
        assert blind["Alarms/hot/Active"] and blind["Features/casing/mean"] is None
        assert plc.url in blind["Alarms/sensor-casing/Message"]
        plc.start([Policy.Basic256Sha256_SignAndEncrypt])
        scada.wait_for_value("pump-1", "Alarms/sensor-casing/Active", False)

        daemon.terminate()
        assert daemon.wait(60) == 0
        scada.wait_for("NDEATH", 2)
    assert "Traceback" not in path.with_suffix(".log").read_text()
