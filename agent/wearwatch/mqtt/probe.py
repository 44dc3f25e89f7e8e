"""Tries a broker as the daemon would use it, under a client id that displaces no daemon."""

import time
from typing import NamedTuple

from msgspec.structs import replace

from wearwatch.messages.topics import Outgoing, status_topic
from wearwatch.mqtt.connection import derived_client_id
from wearwatch.mqtt.failures import BrokerError
from wearwatch.mqtt.negotiation import TRIAL_TIMEOUT_S, open_session
from wearwatch.mqtt.settings import BrokerSettings, MqttSettings

# Each is tried where the one before it fails: the keys, what is lacking, and how to type them.
CONCESSIONS = (
    ({"retain": False}, "retained messages", "`retain: false`"),
    ({"qos": 0}, "QoS 1", "`qos: 0`"),
    ({"retain": False, "qos": 0}, "retained messages or QoS 1", "`retain: false` and `qos: 0`"),
)


class BrokerVerdict(NamedTuple):
    works: bool
    text: str  # what it lacks, or what to fix


def probe_broker(settings: BrokerSettings, gateway: str) -> BrokerVerdict:
    """A broker other than the gateway's own is only connected to."""
    try:
        session = open_session(settings, derived_client_id(settings))
    except BrokerError as error:
        return BrokerVerdict(False, f"no connection to the MQTT broker {settings.address}: {error}")
    session.close(orderly=True)
    # MQTT 5 says what it lacks. A broker of 3.1.1 only hangs up on it.
    publishes = isinstance(settings, MqttSettings)
    if publishes and session.version != "5" and not _takes_a_message(settings, gateway):
        for keys, lacking, typed in CONCESSIONS:
            if _takes_a_message(replace(settings, **keys), gateway):
                return BrokerVerdict(
                    False,
                    f"{settings.address} takes no {lacking}. Allow them there, "
                    f"or set {typed} under `mqtt`",
                )
        return BrokerVerdict(
            False, f"{settings.address} takes no message on {_topic(gateway)}. Check its ACL"
        )
    lack = f", which has {shortfall}" if (shortfall := session.delivery.shortfall) else ""
    return BrokerVerdict(True, f"connected to {settings.host}{lack}")


def _topic(gateway: str) -> str:
    return f"{status_topic(gateway).rpartition('/')[0]}/probe"


def _takes_a_message(settings: BrokerSettings, gateway: str) -> bool:
    """It is empty, so that the broker keeps nothing of it."""
    message = Outgoing(_topic(gateway), b"", retain=True, event=False)
    try:
        session = open_session(
            replace(settings, protocol="3.1.1"), derived_client_id(settings), lambda: message
        )
    except BrokerError:
        return False
    try:
        session.publish(message)
        deadline = time.monotonic() + 3 * TRIAL_TIMEOUT_S
        while not session.answers and time.monotonic() < deadline:
            session.poll(0.5)
    except BrokerError:
        pass
    finally:
        session.close(orderly=True)
    return bool(session.answers)
