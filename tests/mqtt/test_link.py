import time

import pytest

from tests.support.broker import OPEN, Subscriber
from tests.support.processes import wait_until
from tests.support.stored import ids_of, messages_of, window
from wearwatch import __version__
from wearwatch.mqtt.embedded import embedded_broker
from wearwatch.mqtt.link import gateway_client_id
from wearwatch.mqtt.probe import probe_broker

LARGE = {f"x.feature_{number}": 1.0 for number in range(200)}


def ids_after(seen, last_change):
    """The ids that arrived, once the last message of this change has."""
    last = ids_of(last_change.messages)[-1]
    seen.wait_for("", lambda payload: payload.get("id") == last)
    return [payload["id"] for _, payload in seen.unique()]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_backlog_arrives_once_in_order_between_online_and_offline(rig, protocol):
    changes = [window(number, alarm=number % 2 == 0) for number in range(1, 101)]
    rig.store.commit(changes)
    rig.start_broker([*OPEN, "max_inflight_messages 3"])
    seen = rig.subscribe()
    link = rig.link(protocol=protocol)
    wait_until(lambda: link.drained, "the backlog to drain")
    link.stop(30)
    seen.wait_for("status", lambda status: status["state"] == "offline")
    online, *between, offline = seen.payloads()
    assert [each["id"] for each in between if "id" in each] == ids_of(messages_of(changes))
    assert (online["state"], online["version"], online["backlog"]) == ("online", __version__, 300)
    assert (offline["backlog"], offline["dropped"], offline["refused"]) == (0, 0, 0)
    assert not link.alive


def test_a_backlog_goes_no_faster_than_max_rate(rig):
    rig.store.commit([window(number) for number in range(1, 51)])
    rig.start_broker()
    started_at = time.monotonic()
    link = rig.link(max_rate=200)
    wait_until(lambda: link.drained, "the backlog to drain")
    assert time.monotonic() - started_at > 90 / 200


def test_status_is_refreshed(rig):
    rig.start_broker()
    seen = rig.subscribe()
    rig.link(status_interval=0.1)
    first = seen.wait_for("status")
    assert seen.wait_for("status", lambda status: status["uptime_s"] > first["uptime_s"] + 0.2)


def test_a_broker_that_lost_everything_gets_retained_state_and_subscriptions_back(rig):
    broker = rig.start_broker()
    link = rig.link(commands=True)
    rig.store.commit([window(1, alarm=True), window(1, "fan", alarm=True)])
    wait_until(lambda: link.drained, "delivery")
    link.stop(30)
    broker.stop()
    backlog = [window(2), window(3, alarm=False)]
    rig.store.commit(backlog)
    broker.start()
    seen = rig.subscribe()
    link = rig.link(commands=True)
    restored = window(1, "fan", alarm=True).messages[1:]
    assert ids_after(seen, backlog[-1]) == ids_of([*restored, *messages_of(backlog)])
    wait_until(lambda: link.drained, "delivery")
    seen.close()

    broker.stop()
    wait_until(lambda: not link.connected, "the loss to be noticed")
    broker.start()
    wait_until(lambda: link.drained, "the reconnect")
    late = rig.subscribe()
    assert ids_after(late, backlog[-1])
    wait_until(lambda: len(late.messages) == 5, "status, two healths and two alarms")
    assert all(message.retained for message in late.messages)
    assert late.payloads("pump/alarm/rough")[0]["active"] is False
    late.publish("wearwatch/gw/pump/command", b"hello")
    assert wait_until(lambda: rig.commands, "the command") == [("pump", b"hello", False)]


@pytest.mark.parametrize(
    ("limit", "protocol"),
    [("max_packet_size", "5"), ("max_packet_size", "3.1.1"), ("message_size_limit", "5")],
)
def test_what_is_too_large_is_counted_and_blocks_nothing(rig, caplog, limit, protocol):
    changes = [window(number, values=LARGE, alarm=number == 20) for number in range(1, 31)]
    rig.store.commit(changes)
    rig.start_broker([*OPEN, f"{limit} 1000"])
    seen = rig.subscribe()
    link = rig.link(protocol=protocol)
    small = [message for message in messages_of(changes) if len(message.payload) < 1000]
    assert ids_after(seen, changes[-1]) == ids_of(small)
    assert link.status().refused == 30
    [report] = [line for line in caplog.messages if "refused a message" in line]
    assert "wearwatch/gw/pump/features" in report and "too large" in report


def test_a_denied_alarm_blocks_nothing_and_is_sent_once_the_acl_allows_it(rig, tmp_path, caplog):
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite wearwatch/#\ntopic deny wearwatch/gw/pump/alarm/#\n")
    broker = rig.start_broker([*OPEN, f"acl_file {acl}"])
    seen = rig.subscribe()
    rig.store.commit([window(1, alarm=True), window(2)])
    rig.link(status_interval=0.1)
    assert ids_after(seen, window(2)) == ids_of(messages_of([window(1), window(2)]))
    seen.wait_for("status", lambda status: status["refused"] >= 1)
    assert "wearwatch/gw/pump/alarm/rough: not authorized" in caplog.text
    acl.write_text("topic readwrite wearwatch/#\n")
    broker.reload()
    assert seen.wait_for("alarm/rough")["active"]


def test_a_broker_that_hangs_up_after_a_refusal_gets_all_the_rest(rig, tmp_path):
    """Debian's Mosquitto 2.0.11 does so when its queues are unlimited."""
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite wearwatch/#\ntopic deny wearwatch/gw/pump/alarm/#\n")
    rig.start_broker(["allow_anonymous true", "max_queued_messages 0", f"acl_file {acl}"])
    seen = rig.subscribe()
    rig.store.commit([window(1, alarm=True), window(2)])
    rig.link()
    assert ids_after(seen, window(2)) == ids_of(messages_of([window(1), window(2)]))


def test_commands_are_off_by_default(rig):
    rig.start_broker()
    seen = rig.subscribe()
    seen.publish("wearwatch/gw/pump/command", b"old", retain=True)
    for keys, expected in (({}, []), ({"commands": True}, [("pump", b"old", True)])):
        link = rig.link(**keys)
        wait_until(lambda link=link: link.drained, "the connection")
        link.stop(30)
        assert rig.commands == expected


def test_a_failing_callback_is_contained_and_a_huge_payload_is_cut(rig, caplog):
    sizes = []

    def fail(asset, payload, retained):
        sizes.append(len(payload))
        raise RuntimeError("a bug")

    rig.start_broker()
    link = rig.link(on_command=fail, commands=True)
    wait_until(lambda: link.drained, "the connection")
    sender = rig.subscribe(topic="nothing")
    for payload in (b"x" * 20_000_000, b"small"):
        sender.publish("wearwatch/gw/pump/command", payload)
    wait_until(lambda: len(sizes) == 2, "both commands")
    assert 4096 < sizes[0] < 300_000 and sizes[1] == 5
    assert link.connected and link.alive
    assert caplog.text.count("a bug") == 1


def test_a_probe_does_not_displace_the_daemon(rig):
    broker = rig.start_broker()
    link = rig.link(client_id="fixed")
    wait_until(lambda: link.drained, "the connection")
    assert probe_broker(rig.settings(client_id="fixed"), "gw").works
    assert broker.log.read_text().count(" as fixed ") == 1


def test_client_ids_are_stable_and_differ_for_names_that_look_alike():
    names = ["plant a", "plant_a", "planta", "ü", "ö", "x" * 99 + "1", "x" * 99 + "2"]
    ids = [gateway_client_id(name) for name in names]
    assert len(set(ids)) == len(names)
    assert ids == [gateway_client_id(name) for name in names]


def test_it_falls_back_on_a_broker_without_mqtt_5(rig, caplog, monkeypatch):
    monkeypatch.setattr("wearwatch.mqtt.negotiation.TRIAL_TIMEOUT_S", 0.3)
    caplog.set_level("INFO", "wearwatch")
    rig.store.commit([window(1)])
    rig.start_broker()
    with embedded_broker() as port, Subscriber(port) as seen:
        link = rig.link(port=port, keepalive=2.0)
        assert ids_after(seen, window(1)) == ids_of(window(1).messages)
        link.stop(30)
    assert "(MQTT 3.1.1)" in caplog.text
