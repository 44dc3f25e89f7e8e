"""Prints wearwatch's alarms and actions as they change: python subscriber.py [HOST [PORT]]"""

import json
import sys

from paho.mqtt import subscribe

TOPICS = ["wearwatch/+/+/alarm/+", "wearwatch/+/+/action/+"]


def show(_client, _userdata, message):
    if message.payload:  # an empty message removes the topic of something that left the config
        event = json.loads(message.payload)
        state = "ACTIVE" if event["active"] else "clear"
        print(event["time"], event["asset"], event["name"], state, event["message"], flush=True)


host = sys.argv[1] if len(sys.argv) > 1 else "localhost"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883
subscribe.callback(show, TOPICS, qos=1, hostname=host, port=port)
