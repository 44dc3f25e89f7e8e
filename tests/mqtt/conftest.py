from contextlib import ExitStack, closing

import pytest

from tests.support.broker import MOSQUITTO, OPEN, Broker, Subscriber
from wearwatch.mqtt import connection
from wearwatch.mqtt.link import Link
from wearwatch.mqtt.settings import MqttSettings
from wearwatch.store.database import StorageSettings, Store


class Rig:
    """Starts the parts that a test asks for, and stops them afterwards."""

    def __init__(self, folder, cleanup):
        self._folder, self._cleanup = folder, cleanup
        self.commands = []
        self.store = self.new_store("state")

    def new_store(self, name):
        return self._cleanup.enter_context(closing(Store(self._folder / name, StorageSettings())))

    def start_broker(self, lines=OPEN):
        self.broker = self._cleanup.enter_context(Broker(self._folder, lines))
        return self.broker

    def subscribe(self, **options):
        return self._cleanup.enter_context(Subscriber(self.broker.port, **options))

    def settings(self, **keys):
        return MqttSettings(**{"host": "127.0.0.1", "port": self.broker.port, **keys})

    def link(self, gateway="gw", store=None, on_command=None, **keys):
        on_command = on_command or (lambda *command: self.commands.append(command))
        link = Link(self.settings(**keys), gateway, store or self.store, on_command)
        link.start()
        self._cleanup.callback(link.stop, 0.5)
        return link


@pytest.fixture
def rig(tmp_path, unavailable, monkeypatch):
    if MOSQUITTO is None:
        unavailable("mosquitto is not installed")
    monkeypatch.setattr(connection, "FIRST_RETRY_S", 0.02)
    monkeypatch.setattr(connection, "LONGEST_RETRY_S", 0.1)
    monkeypatch.setattr(connection, "LONGEST_RETRY_AFTER_A_SESSION_S", 0.1)
    with ExitStack() as cleanup:
        yield Rig(tmp_path, cleanup)
