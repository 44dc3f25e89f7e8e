"""A source of type mqtt, by default with one channel."""

from tests.support.devices.reading import make_source

TOPIC = "plant/pump"


def source_for(**settings):
    defaults = {"topic": TOPIC, "channels": {"flow": {"kind": "value"}}}
    return make_source("mqtt", **defaults | settings)
