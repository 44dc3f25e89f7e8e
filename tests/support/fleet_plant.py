"""The messages of many made-up gateways, and `wearwatch fleet` as a process."""

import json
import subprocess
import time
from contextlib import contextmanager

import msgspec

from tests.support.broker import Subscriber
from tests.support.http import fetch
from tests.support.plant import action, alarm, notice, rul
from tests.support.processes import WEARWATCH, free_port, wait_until
from wearwatch.core.quantities import DAY_S, format_time
from wearwatch.messages.payloads import HealthPayload, StatusPayload
from wearwatch.messages.topics import outgoing, status_topic

DEFAULT_LIMITS = ("allow_anonymous true",)
UNANSWERED = 15  # publishes: fewer than a broker takes at once


def status(gateway, state="online", ago_s=0.0, **fields):
    sent = format_time(time.time() - ago_s) if state == "online" else None
    payload = StatusPayload(gateway=gateway, state=state, version="1", time=sent, **fields)
    return status_topic(gateway), msgspec.json.encode(payload)


def due(days, name="replace", **fields):
    return action(name, due_by=format_time(time.time() + days * DAY_S), **fields)


def asset(gateway, name, state="healthy", *events, left=None):
    """Its retained messages, as (topic, payload), with `health` last."""
    active = {
        kind: [
            e.name for e in events if e.active and type(e).__name__.lower().startswith(kind[:-1])
        ]
        for kind in ("alarms", "actions", "notices")
    }
    known = {"indicator": 2.0, "fails_at": 5.0, "age": 1e6, "age_unit": "s", "life": 1}
    reason = None if left else "no wear is seen"
    health = HealthPayload(state=state, rul=left, rul_reason=reason, **known, **active)
    for payload in (*events, health):
        payload.gateway, payload.asset, payload.time = gateway, name, format_time(time.time())
    return [outgoing(payload)[:2] for payload in (*events, health)]


def site(gateway, assets):
    """Every fifth asset is worn, with work due. The others keep a cleared alarm and notice."""
    messages = [status(gateway)]
    for number in range(assets):
        name = f"pump-{number}"
        if number % 5:
            cleared = alarm(active=False), notice(active=False)
            messages += asset(gateway, name, "healthy", *cleared)
        else:
            days = 1 + number % 13
            standing = alarm(), notice(), due(days)
            messages += asset(gateway, name, "degrading", *standing, left=rul(3 * days * DAY_S))
    return messages


def retain(port, messages):
    with Subscriber(port, "nothing") as client:
        for left, (topic, payload) in zip(range(len(messages))[::-1], messages, strict=True):
            client.publish(topic, payload, retain=True, wait=left % UNANSWERED == 0)


@contextmanager
def fleet_process(folder, broker_port):
    """Gives the process, with the page's address as `.url`."""
    port = free_port()
    config = folder / "fleet.yaml"
    config.write_text(f"mqtt: {{host: 127.0.0.1, port: {broker_port}}}\nweb: {{port: {port}}}\n")
    with subprocess.Popen([WEARWATCH, "fleet", config], cwd=folder) as process:
        process.url = f"http://127.0.0.1:{port}/"
        try:
            wait_until(lambda: _answers(process), "the fleet's page")
            yield process
        finally:
            process.terminate()


def listed(url, query=""):
    return json.loads(fetch(f"{url}api/assets?{query}").body)


def _answers(process):
    assert process.poll() is None
    try:
        return fetch(process.url + "healthz").status == 200
    except ConnectionError:
        return False
