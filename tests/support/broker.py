"""A real broker on a free loopback port, and a client that collects what it delivers."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack
from typing import NamedTuple

from paho.mqtt import client as paho

from tests.support.processes import free_port, wait_until
from wearwatch.mqtt.embedded import embedded_broker

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
# On a busy test machine a subscriber may fall any way behind, and must still miss nothing.
OPEN = ("allow_anonymous true", "max_queued_messages 1000000")


class Broker:
    """Mosquitto with these lines of configuration, or the embedded broker where it is missing.

    As a context manager it is started and stopped. A restart keeps the port.
    """

    def __init__(self, folder, lines=OPEN):
        self.port = free_port()
        self.lines = list(lines)
        self.log = folder / f"mosquitto-{self.port}.log"
        self._config = self.log.with_suffix(".conf")
        self._running = ExitStack()
        self._process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        if MOSQUITTO is None:
            self._running.enter_context(embedded_broker(self.port))
            return self
        self._write_config()
        with self.log.open("a") as log:
            self._process = subprocess.Popen([MOSQUITTO, "-c", self._config], stderr=log)
        self._running.callback(self._process.wait)
        self._running.callback(self.thaw)
        self._running.callback(self._process.terminate)
        wait_until(self._listening, "Mosquitto to listen")
        return self

    def stop(self):
        self._running.close()

    def reload(self):
        self._write_config()
        self._process.send_signal(signal.SIGHUP)

    def freeze(self):
        """Stop answering, with every connection left open."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def _write_config(self):
        fixed = [f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        self._config.write_text("\n".join([*fixed, f"listener {self.port} 127.0.0.1", *self.lines]))

    def _listening(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Received(NamedTuple):
    topic: str
    payload: object  # parsed where it is JSON, or else the bytes
    retained: bool


class Subscriber:
    """Subscribed by the time it is made. It can publish too. A context manager."""

    def __init__(self, port, topic="wearwatch/#", *, login=None, tls=None, session=""):
        """With a `session` name, the broker keeps its messages while it is away."""
        self.messages = []
        subscribed = threading.Event()
        self._client = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, session, clean_session=not session
        )
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = self._collect
        if login:
            client.username_pw_set(*login)
        if tls:
            client.tls_set_context(tls)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(60), "the broker did not take the subscription"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, *, retain=False, wait=True):
        """Send bytes or text as they are, and anything else as JSON."""
        body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
        sent = self._client.publish(topic, body, qos=1, retain=retain)
        if wait:
            sent.wait_for_publish(60)

    def payloads(self, ending=""):
        """Of the topics that end so, in order of arrival."""
        return [message.payload for message in self.messages[:] if message.topic.endswith(ending)]

    def wait_for(self, ending, condition=lambda payload: True, timeout_s=60):
        """The first payload on such a topic that meets the condition."""

        def found():
            return [payload for payload in self.payloads(ending) if condition(payload)]

        return wait_until(found, f"a message on {ending}", timeout_s)[0]

    def unique(self):
        """(topic, payload) of the messages about assets, without repeats of an id."""
        first = {}
        for topic, payload, _ in self.messages[:]:
            if isinstance(payload, dict) and "asset" in payload:
                first.setdefault(payload["id"], (topic, payload))
        return list(first.values())

    def _collect(self, _client, _data, message):
        try:
            payload = json.loads(message.payload)
        except (ValueError, RecursionError):
            payload = message.payload
        self.messages.append(Received(message.topic, payload, bool(message.retain)))


def tls_lines(server, clients_signed_by=None):
    """Mosquitto's configuration for TLS, and for demanding client certificates."""
    lines = [f"certfile {server.cert}", f"keyfile {server.key}"]
    if clients_signed_by:
        lines += [f"cafile {clients_signed_by.cert}", "require_certificate true"]
    return lines


def login_lines(folder, **passwords):
    """Mosquitto's configuration for these users and no others."""
    path = folder / "passwd"
    path.write_text("".join(f"{user}:{password}\n" for user, password in passwords.items()))
    subprocess.run(["mosquitto_passwd", "-U", path], check=True, capture_output=True)
    return ["allow_anonymous false", f"password_file {path}", "max_queued_messages 1000000"]
