"""Makes changes for a store without running a monitor."""

import json
import resource
import sqlite3
from contextlib import closing as closed_afterwards
from contextlib import contextmanager

from wearwatch.messages.payloads import AlarmPayload, FeaturesPayload, HealthPayload
from wearwatch.messages.topics import outgoing
from wearwatch.store.database import StorageSettings, Store
from wearwatch.store.reader import StoreReader
from wearwatch.store.records import AssetInfo, Change, ClosedLife, HistoryRow

EVERYTHING = 10**9


def opened(folder, settings=None):
    return closed_afterwards(Store(folder, settings or StorageSettings()))


@contextmanager
def failing_writes():
    """The kernel refuses this process every write to a file."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def stored_windows(folder):
    with StoreReader(folder) as reader:
        return [row.window for row in reader.history("pump", most=None)]


def rebuild_from_dump(path):
    with closed_afterwards(sqlite3.connect(path)) as old:
        dump = "\n".join(old.iterdump())
    path.unlink()
    with closed_afterwards(sqlite3.connect(path)) as new:
        new.executescript(dump)


def info(name="pump", units=None, age_unit="s"):
    return AssetInfo(
        name=name,
        age_unit=age_unit,
        feature_units=units or {"x.rms": "g"},
        key_features=[],
        indicator_feature=None,
        limits=[],
        alarms=[],
        actions=[],
        stale_after_s=None,
    )


def window(number, asset="pump", *, gateway="gw", life=1, alarm=None, state="healthy", values=None):
    """Features and health; and with `alarm` True or False, that alarm raised or cleared."""
    age, values = 10.0 * number, values or {"x.rms": number / 100}
    payloads = [
        FeaturesPayload(features=values),
        HealthPayload(
            state=state,
            indicator=None,
            fails_at=None,
            age=age,
            age_unit="s",
            life=life,
            rul=None,
            rul_reason="no failure level",
        ),
    ]
    if alarm is not None:
        payloads.append(
            AlarmPayload(
                name="rough",
                active=alarm,
                severity="warning" if alarm else None,
                cause="wear",
                feature="x.rms",
                value=2.0,
                limit=1.5,
                message="x.rms is high" if alarm else "x.rms is normal",
            )
        )
    for position, payload in enumerate(payloads):
        payload.id = f"{gateway}-{asset}-{number}-{position}"
        payload.gateway, payload.asset, payload.window = gateway, asset, number
    row = HistoryRow(
        life=life,
        window=number,
        time=1.7e9 + age,
        age=age,
        state=state,
        indicator=None,
        rul=(1.0, 2.0, 3.0),
        features=values,
    )
    messages = [outgoing(payload) for payload in payloads]
    return Change(asset=asset, state=b"state %d" % number, messages=messages, history=row)


def closing(life, outcome="failed", asset="pump", age_unit="s"):
    closed = ClosedLife(life=life, outcome=outcome, time=1.7e9, age=0.0, age_unit=age_unit)
    return Change(asset=asset, state=b"closed", messages=[], closed=closed)


def messages_of(changes):
    return [message for change in changes for message in change.messages]


def ids_of(messages):
    return [json.loads(message.payload)["id"] for message in messages]


def waiting(store):
    return [message for _, message in store.pending(0, EVERYTHING)]


def deliver(store):
    """Play the broker: acknowledge everything that waits."""
    for number, _ in store.pending(0, EVERYTHING):
        store.acknowledge(number)
