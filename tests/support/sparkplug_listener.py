"""A Sparkplug host made of pysparkplug alone. `tests.support.sparkplug` runs it.

It prints each message of a group as a line of JSON. A line `NODE true` asks for a rebirth.
"""

import json
import sys
from datetime import datetime

import pysparkplug as sparkplug
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.subscribeoptions import SubscribeOptions
from pysparkplug._protobuf import Payload

PORT, GROUP = int(sys.argv[1]), sys.argv[2]
births = {}


def say(**fields):
    print(json.dumps(fields, default=datetime.timestamp), flush=True)


def hear(_client, _data, received):
    _, _, verb, *ids = received.topic.split("/")
    if verb == "NCMD":
        return
    try:
        birth = births[tuple(ids)] if verb.endswith("DATA") else None
        payload = sparkplug.Message.from_mqtt_message(received, birth=birth).payload
    except Exception as error:
        say(verb="error", cause=f"{received.topic}: {error!r}")
        return
    if verb == "NBIRTH":
        births.clear()
    if verb.endswith("BIRTH"):
        births[tuple(ids)] = payload
    metrics = [payload.bd_seq_metric] if verb == "NDEATH" else getattr(payload, "metrics", [])
    raw = Payload.FromString(received.payload)  # for what the library's classes leave out
    say(
        verb=verb,
        node=ids[0],
        device=ids[1] if ids[1:] else None,
        qos=received.qos,
        retain=bool(received.retain),
        seq=raw.seq if raw.HasField("seq") else None,
        timestamps=[raw.timestamp, *(metric.timestamp for metric in raw.metrics)],
        values={metric.name: metric.value for metric in metrics},
        nulls=[metric.name for metric in metrics if metric.is_null],
        types={m.name: sparkplug.DataType(m.datatype).name for m in raw.metrics if m.datatype},
        units={
            metric.name: value.string_value
            for metric in raw.metrics
            for key, value in zip(metric.properties.keys, metric.properties.values, strict=True)
            if key == "engUnit" and value.type == sparkplug.DataType.STRING
        },
    )


client = Client(protocol=MQTTv5)
as_published = SubscribeOptions(qos=1, retainAsPublished=True)
client.on_connect = lambda *_: client.subscribe(f"spBv1.0/{GROUP}/#", options=as_published)
client.on_subscribe = lambda *_: say(verb="subscribed")
client.on_message = hear
client.connect("127.0.0.1", PORT)
client.loop_start()
for line in sys.stdin:
    node, wanted = line.split()
    now = sparkplug.get_current_timestamp()
    rebirth = sparkplug.Metric(
        now, "Node Control/Rebirth", sparkplug.DataType.BOOLEAN, value=json.loads(wanted)
    )
    client.publish(f"spBv1.0/{GROUP}/NCMD/{node}", sparkplug.NCmd(now, (rebirth,)).encode())
