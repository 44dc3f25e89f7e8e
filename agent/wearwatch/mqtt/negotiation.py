"""Opens a session with the newest protocol and the surest delivery that the broker has."""

from paho.mqtt import client as paho

from wearwatch.mqtt.failures import BrokerError, HungUp, Ignored, Unsupported
from wearwatch.mqtt.session import CONNECT_TIMEOUT_S, Delivery, NextWill, Session
from wearwatch.mqtt.settings import BrokerSettings

TRIAL_TIMEOUT_S = 3.0  # some older brokers wait for ever on the CONNECT of MQTT 5


def open_session(settings: BrokerSettings, client_id: str, will: NextWill | None = None) -> Session:
    """Connect, and do without retained messages or QoS 1 where the broker says that it has none."""
    delivery = Delivery.allowed_by(settings)
    while True:
        try:
            return _negotiate(settings, client_id, will, delivery)
        except Unsupported as refusal:
            asked = delivery
            delivery = (
                asked._replace(retain=False) if refusal.lacks_retain else asked._replace(qos=0)
            )
            if delivery == asked:
                raise


def _negotiate(
    settings: BrokerSettings, client_id: str, will: NextWill | None, delivery: Delivery
) -> Session:
    """Connect with MQTT 5, or with 3.1.1 where the broker refuses, hangs up on or ignores that."""
    attempts = {
        "auto": [(paho.MQTTv5, TRIAL_TIMEOUT_S), (paho.MQTTv311, CONNECT_TIMEOUT_S)],
        "5": [(paho.MQTTv5, CONNECT_TIMEOUT_S)],
        "3.1.1": [(paho.MQTTv311, CONNECT_TIMEOUT_S)],
    }
    for version, timeout_s in attempts[settings.protocol]:
        session = Session(settings, client_id, version, delivery)
        try:
            session.connect(will, timeout_s)
            return session
        except BrokerError as error:
            session.close(orderly=False)
            if not isinstance(error, HungUp | Ignored):
                raise
            failure = error
    if isinstance(failure, Ignored):
        raise failure
    doubt = "speaks TLS, and if it wants a client certificate" if settings.tls else "needs `tls`"
    more = "; or else run `wearwatch check --probe`, which tries the will" if will else ""
    raise BrokerError(f"{failure}. Check if this port {doubt}{more}")
