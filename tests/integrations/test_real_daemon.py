"""The integrations, against one run of the real daemon and a real broker."""

import json
import select
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import jinja2
import pytest
from jsonschema import Draft7Validator, Draft202012Validator

from tests.support.broker import Broker, Subscriber
from tests.support.http import fetch
from tests.support.plant import GATEWAY, MARKUP, worn_bearing, write_config
from tests.support.processes import WEARWATCH, free_port, wait_until, wearwatch
from wearwatch.integrations.asyncapi import asyncapi_document
from wearwatch.integrations.schemas import PAYLOADS, message_schemas

SUBSCRIBER = Path(__file__).parents[2] / "examples" / "subscriber.py"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A bearing wears out beside one that does not; then its alarms are acknowledged."""
    folder = tmp_path_factory.mktemp("daemon")
    with Broker(folder) as broker, Subscriber(broker.port, "#") as heard:
        port = free_port()
        mqtt = {"port": broker.port, "home_assistant": True, "commands": True}
        assets = {"pump": worn_bearing(), MARKUP: worn_bearing(wear=False, windows=5)}
        config = write_config(folder, assets, mqtt=mqtt, web={"port": port})
        with subprocess.Popen([WEARWATCH, "run", config]) as daemon:
            try:
                heard.wait_for("pump/health", lambda health: health["window"] == 200)
                heard.publish(f"wearwatch/{GATEWAY}/pump/command", {"command": "ack"})
                heard.wait_for("pump/reply")
                paths = ("", "asset?name=pump", "metrics", "healthz", "status.json")
                pages = {path: fetch(f"http://localhost:{port}/{path}") for path in paths}
            finally:
                daemon.terminate()
        heard.wait_for("/status", lambda status: status["state"] == "offline")
        yield SimpleNamespace(
            broker=broker,
            heard=heard,
            messages=heard.messages[:],
            pages=pages,
            mqtt=mqtt,
            folder=folder,
        )


def kind_of(topic):
    levels = topic.split("/")
    return levels[min(3, len(levels) - 1)]


def test_every_message_meets_its_schema_and_the_asyncapi_document(run):
    schemas, document = message_schemas(), asyncapi_document()
    validators = {kind: Draft202012Validator(schema) for kind, schema in schemas.items()}
    latest = {}
    for topic, payload, _ in run.messages:
        if topic.startswith("wearwatch/"):
            validators[kind_of(topic)].validate(payload)
            latest[kind_of(topic)] = payload
    assert latest.keys() == schemas.keys()
    for kind in PAYLOADS:
        described = document["channels"][kind]["messages"][kind]["payload"]
        Draft7Validator(described | {"components": document["components"]}).validate(latest[kind])


def test_the_daemon_serves_its_pages(run):
    assert {page.status for page in run.pages.values()} == {200}
    assert b"Envelope spectrum of horizontal" in run.pages["asset?name=pump"].body
    assert b"Waterfall of horizontal" in run.pages["asset?name=pump"].body
    assert b'wearwatch_windows_total{asset="pump"} 200' in run.pages["metrics"].body
    schema = json.loads(wearwatch("schema", "summary").stdout)
    Draft202012Validator(schema).validate(json.loads(run.pages["status.json"].body))


def test_home_assistant_would_show_what_the_daemon_says(run):
    latest = {topic: payload for topic, payload, _ in run.messages}

    def rendered(entity, topic_key):
        template = jinja2.Template(entity["value_template"], undefined=jinja2.StrictUndefined)
        return template.render(value_json=latest[entity[topic_key]])

    devices = {device["device"]["name"]: device for device in run.heard.payloads("/config")[:2]}
    worn, new = (
        {e["name"]: rendered(e, "state_topic") for e in devices[name]["components"].values()}
        for name in ("pump", MARKUP)
    )
    estimate_s = latest[f"wearwatch/{GATEWAY}/pump/health"]["rul"]["estimate"]
    assert float(worn["Remaining life"]) == pytest.approx(estimate_s / 3600)
    assert (worn["Health"], worn["Alarm rough"], worn["Action replace"]) == (
        "degrading",
        "ON",
        "ON",
    )
    assert (new["Remaining life"], new["Alarm rough"]) == ("None", "OFF")
    assert rendered(devices["pump"]["availability"][0], "topic") == "offline"


def test_the_example_subscriber_prints_what_stands(run):
    command = [sys.executable, SUBSCRIBER, "127.0.0.1", str(run.broker.port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            assert select.select([subscriber.stdout], [], [], 60)[0], "it printed nothing"
            _, asset, name, state, *_ = subscriber.stdout.readline().split()
        finally:
            subscriber.kill()
    assert (asset, state) == ("pump", "ACTIVE")
    assert name in ("anomaly", "rough", "replace")


def test_an_asset_that_leaves_the_config_leaves_home_assistant(run):
    (topic,) = {m.topic for m in run.messages if "/config" in m.topic and "_pump_" not in m.topic}
    config = write_config(run.folder, {"pump": worn_bearing()}, mqtt=run.mqtt)
    wearwatch("run", config, "--until-done")
    wait_until(lambda: run.heard.payloads(topic)[-1] == b"", "the device's removal")
    with Subscriber(run.broker.port, "homeassistant/#") as newcomer:
        newcomer.publish("homeassistant/end", "end")
        newcomer.wait_for("/end")
        assert [device["device"]["name"] for device in newcomer.payloads("/config")] == ["pump"]
