"""The fleet's page as a process, on a Mosquitto whose queue is far too short for the plant."""

import json
import signal
import time

from tests.support.broker import MOSQUITTO, Broker
from tests.support.fleet_plant import (
    DEFAULT_LIMITS,
    asset,
    fleet_process,
    listed,
    retain,
    site,
)
from tests.support.http import fetch
from tests.support.plant import alarm, worn_bearing, write_config
from tests.support.processes import wait_until, wearwatch
from wearwatch.demo.fleet import demo_fleet
from wearwatch.mqtt.embedded import embedded_broker


def urgencies(url):
    time.sleep(0.2)
    return {(one["gateway"], one["asset"]): one["urgency"] for one in listed(url)}


def bulky(messages):
    """So large that they overflow the socket's buffers too, as those of a large plant do."""
    return [(topic, body + b" " * 20_000) for topic, body in messages]


def test_it_is_complete_after_a_late_start_and_after_a_broker_restart(tmp_path, unavailable):
    if MOSQUITTO is None:
        unavailable("Mosquitto is not installed")
    sites = {f"site-{number}": bulky(site(f"site-{number}", 10)) for number in range(40)}
    expected = {
        (name, f"pump-{n}"): "none" if n % 5 else "plan" for name in sites for n in range(10)
    }
    messages = [message for one in sites.values() for message in one]
    with Broker(tmp_path, [*DEFAULT_LIMITS, "max_queued_messages 20"]) as broker:
        retain(broker.port, messages)
        with fleet_process(tmp_path, broker.port) as fleet:
            wait_until(lambda: urgencies(fleet.url) == expected, "every asset")
            broker.stop()
            wait_until(lambda: "none" not in urgencies(fleet.url).values(), "doubt")
            assert b"no connection to the MQTT broker" in fetch(fleet.url).body

            # Meanwhile one gateway dies, one drops an asset, and one raises an alarm.
            raised = asset("site-2", "pump-1", "degrading", alarm(severity="critical"))
            gone = ("wearwatch/site-0/", "wearwatch/site-1/pump-5/")
            fleet.send_signal(signal.SIGSTOP)  # or the short queue would drop what is sent live
            try:
                broker.start()
                retain(broker.port, [m for m in messages if not m[0].startswith(gone)] + raised)
            finally:
                fleet.send_signal(signal.SIGCONT)
            expected |= {("site-0", f"pump-{n}"): "check" for n in range(10) if n % 5}
            expected["site-2", "pump-1"] = "act"
            del expected["site-1", "pump-5"]
            wait_until(lambda: urgencies(fleet.url) == expected, "the plant as it is now")
        assert fleet.returncode == 0
    assert {path.suffix for path in tmp_path.iterdir()} == {".yaml", ".conf", ".log"}


def test_a_real_gateways_alarm_and_work_arrive_and_outlast_it(tmp_path):
    with Broker(tmp_path) as broker, fleet_process(tmp_path, broker.port) as fleet:
        config = write_config(tmp_path, {"pump": worn_bearing()}, mqtt={"port": broker.port})
        wearwatch("run", config, "--until-done")
        stored = json.loads(wearwatch("status", config, "--json").stdout)["assets"][0]
        assert stored["alarms"]
        told = {part: stored[part] for part in ("health", "alarms", "actions", "notices")}

        def agrees():
            return any(told.items() <= one.items() for one in listed(fleet.url, "q=offline"))

        wait_until(agrees, "the fleet to say what the gateway itself does")
        assert b"plant-a,pump,replace" in fetch(fleet.url + "due.csv").body
        assert fetch(fleet.url + "api/assets", Host="other.example").status == 403
        assert fetch(fleet.url, "POST").status == 405


def test_the_demo_shows_a_gateway_at_work_and_one_that_is_offline(tmp_path):
    with embedded_broker() as port, demo_fleet(tmp_path, port, paced=False) as url:
        expected = {("boiler-house", "draught-fan"): "none", ("quarry", "conveyor"): "check"}
        wait_until(lambda: expected.items() <= urgencies(url).items(), "the demo's gateways")
        assert wait_until(lambda: listed(url, "q=offline"), "the quarry")[0]["gateway"] == "quarry"
