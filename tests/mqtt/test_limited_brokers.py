"""Brokers that lack a part of MQTT, or have rules of their own."""

import time

import pytest

from tests.support.broker import OPEN
from tests.support.processes import wait_until
from tests.support.stored import ids_of, messages_of, window
from wearwatch.messages.topics import Outgoing
from wearwatch.mqtt.connection import Connection
from wearwatch.mqtt.negotiation import open_session
from wearwatch.mqtt.probe import probe_broker

NO_RETAIN, NO_QOS_1 = "retain_available false", "max_qos 0"
LIMITS = pytest.mark.parametrize(
    ("lines", "keys", "words"),
    [
        ([NO_RETAIN], {"retain": False}, "no retained messages"),
        ([NO_QOS_1], {"qos": 0}, "QoS 1"),
        ([NO_RETAIN, NO_QOS_1], {"retain": False, "qos": 0}, "QoS 1"),
    ],
)


def assert_a_backlog_arrives(rig, **keys):
    changes = [window(number, alarm=True) for number in range(1, 31)]
    rig.store.commit(changes)
    expected, seen = ids_of(messages_of(changes)), rig.subscribe()
    link = rig.link(**keys)
    wait_until(lambda: link.drained and len(seen.unique()) == len(expected), "the backlog")
    assert [payload["id"] for _, payload in seen.unique()] == expected
    link.stop(30)
    assert seen.wait_for("status", lambda status: status["state"] == "offline")["refused"] == 0


@LIMITS
def test_what_a_broker_of_mqtt_5_lacks_is_done_without_and_said(rig, caplog, lines, keys, words):
    rig.start_broker([*OPEN, *lines])
    assert_a_backlog_arrives(rig)
    works, text = probe_broker(rig.settings(), "gw")
    assert works and words in text and words in caplog.text


@LIMITS
def test_the_probe_names_the_keys_that_a_broker_of_mqtt_311_needs(rig, lines, keys, words):
    rig.start_broker([*OPEN, *lines])
    works, text = probe_broker(rig.settings(protocol="3.1.1"), "gw")
    assert not works
    assert {key for key in ("retain", "qos") if f"`{key}: " in text} == set(keys)
    assert probe_broker(rig.settings(protocol="3.1.1", **keys), "gw").works
    assert_a_backlog_arrives(rig, protocol="3.1.1", **keys)


def test_without_qos_1_a_message_is_answered_only_once_the_broker_has_it(rig):
    broker = rig.start_broker([*OPEN, NO_QOS_1])
    session = open_session(rig.settings(), "gw")
    broker.freeze()
    time.sleep(0.1)
    packet_id = session.publish(Outgoing("wearwatch/gw/status", b"{}", retain=True, event=False))
    session.poll(0.1)
    assert not session.answers
    broker.thaw()
    wait_until(lambda: session.poll(0.1) or session.answers, "the answer")
    session.close(orderly=True)
    assert [answered for answered, _ in session.answers] == [packet_id]


def test_the_brokers_keep_alive_replaces_ours(rig, monkeypatch):
    broker = rig.start_broker([*OPEN, "max_keepalive 10", "log_type all"])
    session = open_session(rig.settings(keepalive=600), "gw")
    monkeypatch.setattr("paho.mqtt.client.time_func", lambda: time.monotonic() + 11)
    wait_until(lambda: session.poll(0.01) or "PINGREQ" in broker.log.read_text(), "a ping")
    session.close(orderly=True)


def test_further_connections_take_their_form_from_client_id(rig):
    rig.start_broker([*OPEN, "clientid_prefixes site-"])
    assert not probe_broker(rig.settings(), "gw").works
    settings = rig.settings(client_id="site-gw")
    assert probe_broker(settings, "gw").works
    clients = [rig.link(client_id="site-gw"), *(Connection(settings, ["t"], print) for _ in "ab")]
    for client in clients[1:]:
        client.start()
    wait_until(lambda: all(client.connected for client in clients), "all three to connect")
    for client in clients[1:]:
        client.stop()
    assert "already connected" not in rig.broker.log.read_text()
