"""A store filled with made-up assets in chosen states, and a stand-in for the daemon."""

import time
from dataclasses import dataclass

import numpy as np
import yaml

from wearwatch.core.findings import Rul
from wearwatch.core.quantities import DAY_S, HOUR_S, format_time, parse_timestamp
from wearwatch.core.window import Signal
from wearwatch.diagnosis.spectra import spectra
from wearwatch.features.machine import DefectOrders
from wearwatch.messages.payloads import (
    ActionPayload,
    AlarmPayload,
    Departure,
    HealthPayload,
    NoticePayload,
    StatusPayload,
)
from wearwatch.messages.topics import outgoing
from wearwatch.store.database import StorageSettings, Store
from wearwatch.store.records import AlarmLimit, AssetInfo, Change, HistoryRow

GATEWAY = "plant-a"
NOW_S = parse_timestamp("2026-03-01T08:00Z")  # the time of every asset's newest window
MARKUP = "<img src=x onerror=\"alert(1)\"> & 'co' %2F?="


def rul(estimate, unit="s", **more):
    low, high = 0.5 * estimate, 2 * estimate
    return Rul(
        estimate=estimate, low=low, high=high, confidence=0.9, unit=unit, method="auto", **more
    )


def alarm(name="rough", severity="warning", **fields):
    usual = {"active": True, "cause": "wear", "message": "x.rms is 2 g, above 1.5 g."}
    evidence = {"feature": "x.rms", "value": 2.0, "limit": 1.5}
    return AlarmPayload(name=name, severity=severity, **usual | evidence | fields)


def notice(name="change", **fields):
    usual = {"active": True, "cause": "wear", "message": "x.rms is unlike its past."}
    evidence = {"feature": "x.rms", "value": 2.0, "limit": 1.2}
    departures = [Departure("x.rms", expected=1.0, value=2.0, unit="g")]
    return NoticePayload(
        name=name, severity=None, departures=departures, **usual | evidence | fields
    )


def action(name="replace", due_in_s=3 * DAY_S, **fields):
    usual = {"active": True, "due_by": format_time(NOW_S + due_in_s), "message": "Replace it."}
    return ActionPayload(name=name, task=name.capitalize(), **usual | {"rule": "rul"} | fields)


def asset_info(name, **fields):
    usual = {
        "age_unit": "s",
        "feature_units": {"x.rms": "g", "x.kurtosis": ""},
        "key_features": ["x.rms"],
        "indicator_feature": "x.rms",
        "limits": [AlarmLimit("rough", "x.rms", "warning", 1.5)],
        "alarms": ["anomaly", "rough"],
        "actions": ["replace"],
        "notices": ["change"],
        "stale_after_s": HOUR_S,
    }
    return AssetInfo(name=name, **usual | fields)


class Plant:
    def __init__(self, state_dir):
        self.state_dir = state_dir
        self.store = Store(state_dir, StorageSettings())
        self.infos = {}

    def add(self, name, state="healthy", *events, left=None, windows=20, flags=None, **info_fields):
        """An asset with one window an hour, whose indicator rises to 2 and fails at 5."""
        info = self.infos[name] = asset_info(name, **info_fields)
        self.store.describe(GATEWAY, list(self.infos.values()))
        if state is None:
            return
        step = HOUR_S if info.age_unit == "s" else 1.0
        rows = [
            HistoryRow(
                life=1,
                window=window,
                time=NOW_S - (windows - window) * HOUR_S,
                age=window * step,
                state=state,
                indicator=(value := 1 + (window / windows) ** 3),
                rul=left and (left.low, left.estimate, left.high),
                features=dict.fromkeys(info.feature_units, value),
            )
            for window in range(1, windows + 1)
        ]
        health = HealthPayload(
            state=state,
            indicator=2.0,
            fails_at=5.0,
            age=rows[-1].age,
            age_unit=info.age_unit,
            life=1,
            rul=left,
            flags=flags or {},
            rul_reason=None if left else "no wear is seen",
        )
        for payload in (health, *events):
            payload.gateway, payload.asset = GATEWAY, name
            payload.time, payload.window = format_time(NOW_S), windows
        messages = [outgoing(payload) for payload in (health, *events)]
        changes = [Change(asset=name, state=b"", messages=[], history=row) for row in rows]
        self.store.commit([*changes, Change(asset=name, state=b"", messages=messages)])


@dataclass
class FakeDaemon:
    broker_connected: bool = True
    progressing: bool = True
    storage_problem: str | None = None

    def spectra(self, asset):
        samples = np.random.default_rng(0).normal(size=8192)
        orders = DefectOrders(bpfo=3.58, bpfi=5.42, bsf=2.36, ftf=0.4)
        return {"x": spectra(Signal(samples, 8192.0, "g"), 30.0, orders)}

    def status(self):
        return StatusPayload(
            gateway=GATEWAY,
            state="online",
            version="1",
            time=format_time(time.time()),
            uptime_s=5.0,
            backlog=12,
            dropped=0,
            refused=0,
            storage_problem=self.storage_problem,
        )


def worn_bearing(**source):
    """An asset of the config that goes through a warning, a forecast and an action."""
    return {
        "sources": [{"type": "simulator", "machine": "bearing", "windows": 200} | source],
        "speed": {"rpm": 1800},
        "bearing": {"bpfo": 3.5848, "bpfi": 5.4152, "bsf": 2.3567, "ftf": 0.3983},
        "alarms": {"rough": {"feature": "horizontal.rms", "warning": 1.5, "critical": 4}},
        "rul": {"feature": "horizontal.rms", "fails_at": 8},
        "actions": {"replace": {"rul_below": "8h"}},
    }


def write_config(folder, assets, **sections):
    path = folder / "wearwatch.yaml"
    path.write_text(yaml.safe_dump({"gateway": GATEWAY, **sections, "assets": assets}))
    return path
