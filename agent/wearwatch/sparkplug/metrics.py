"""An asset's metrics: which it has, and the values that its JSON messages give them."""

from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from wearwatch.core.quantities import HOUR_S, parse_timestamp
from wearwatch.messages.topics import Outgoing
from wearwatch.sparkplug.payload import DataType, Definition, Value
from wearwatch.store.records import AssetInfo

FLAG, TEXT = Definition(DataType.BOOLEAN), Definition(DataType.STRING)
NUMBER, TIME = Definition(DataType.DOUBLE), Definition(DataType.DATETIME)
COUNT = Definition(DataType.INT64)

# By the level of the JSON topic: the folder, and each metric in it. A metric's field in the
# payload is its name in snake case.
_STANDING = {
    "alarm": (
        "Alarms",
        {
            "Active": FLAG,
            "Severity": TEXT,
            "Message": TEXT,
            "Since": TIME,
            "Acknowledged": FLAG,
            "Shelved Until": TIME,
        },
    ),
    "notice": ("Notices", {"Active": FLAG, "Message": TEXT, "Since": TIME}),
    "action": (
        "Actions",
        {"Active": FLAG, "Due By": TIME, "Task": TEXT, "Message": TEXT, "Acknowledged": FLAG},
    ),
}

Fields = Mapping[str, Any]


class AssetMetrics:
    """`values` is replaced and never changed, so another thread may keep one."""

    def __init__(self, info: AssetInfo) -> None:
        self.definitions = _definitions(info)
        # An alarm that was never raised has no message, and is not active.
        self.values: Mapping[str, Value] = {
            name: False if name.endswith("/Active") and definition == FLAG else None
            for name, definition in self.definitions.items()
        }
        self._no_features = dict.fromkeys(map(_feature_metric, info.feature_units))

    def take(self, messages: Iterable[Outgoing]) -> None:
        """Take this asset's messages of one window, command or outage."""
        values: dict[str, Value] = {}
        features: dict[str, Value] | None = None
        for message in messages:
            kind, _, name = message.topic.split("/", 3)[3].partition("/")
            fields = msgspec.json.decode(message.payload)
            if kind == "features":
                features = {_feature_metric(key): v for key, v in fields["features"].items()}
            elif kind == "health":
                values |= _health(fields)
            elif kind in _STANDING:
                values |= _standing(kind, name, fields)
        # A source that is out gives no features, and its last ones must not pass for current.
        if features is not None or values.get("Health/State") == "sensor_fault":
            values |= self._no_features | (features or {})
        self.values = {name: values.get(name, old) for name, old in self.values.items()}

    def keep_features_of(self, old: "AssetMetrics") -> None:
        """Across a reload. Features are not retained, so nothing else could give them again."""
        same = (n for n in self._no_features if old.definitions.get(n) == self.definitions[n])
        self.values = {**self.values, **{name: old.values[name] for name in same}}


def _definitions(info: AssetInfo) -> dict[str, Definition]:
    span = Definition(DataType.DOUBLE, "h" if info.age_unit == "s" else "cycles")
    level = Definition(DataType.DOUBLE, info.feature_units.get(info.indicator_feature or "", ""))
    definitions = {
        "Health/State": TEXT,
        "Health/Time": TIME,
        "Health/Indicator": level,
        "Health/Fails At": level,
        "Health/Age": span,
        "Health/Life": COUNT,
        "Health/Active Alarms": COUNT,
        "Health/Bearing Fault": TEXT,
        "Health/Shaft Fault": TEXT,
        "Health/ISO Zone": TEXT,
        "RUL/Estimate": span,
        "RUL/Low": span,
        "RUL/High": span,
        "RUL/Confidence": NUMBER,
        "RUL/At Least": FLAG,
        "RUL/Note": TEXT,
    }
    for kind, names in (("alarm", info.alarms), ("notice", info.notices), ("action", info.actions)):
        folder, metrics = _STANDING[kind]
        for name in names:
            definitions |= {f"{folder}/{name}/{leaf}": metric for leaf, metric in metrics.items()}
    for feature, unit in info.feature_units.items():
        definitions[_feature_metric(feature)] = Definition(DataType.DOUBLE, unit)
    return definitions


def _feature_metric(feature: str) -> str:
    return f"Features/{feature.replace('.', '/', 1)}"


def _health(health: Fields) -> dict[str, Value]:
    rul, diagnosis = health["rul"] or {}, health.get("diagnosis") or {}
    unit_size = HOUR_S if health["age_unit"] == "s" else 1

    def span(amount: float | None) -> float | None:
        return None if amount is None else amount / unit_size

    return {
        "Health/State": health["state"],
        "Health/Time": _milliseconds(health["time"]),
        "Health/Indicator": health["indicator"],
        "Health/Fails At": health["fails_at"],
        "Health/Age": span(health["age"]),
        "Health/Life": health["life"],
        "Health/Active Alarms": len(health["alarms"]),
        "Health/Bearing Fault": diagnosis.get("fault"),
        "Health/Shaft Fault": diagnosis.get("shaft"),
        "Health/ISO Zone": health.get("iso_zone"),
        "RUL/Estimate": span(rul.get("estimate")),
        "RUL/Low": span(rul.get("low")),
        "RUL/High": span(rul.get("high")),
        "RUL/Confidence": rul.get("confidence"),
        "RUL/At Least": rul.get("at_least"),
        "RUL/Note": rul.get("note") if rul else health["rul_reason"],
    }


def _standing(kind: str, name: str, fields: Fields) -> dict[str, Value]:
    folder, metrics = _STANDING[kind]
    if not fields["active"]:  # a cleared payload still tells what it was
        fields = {**fields, "severity": None, "since": None, "acknowledged": None}
    values = {}
    for leaf, definition in metrics.items():
        value = fields.get(leaf.lower().replace(" ", "_"))
        values[f"{folder}/{name}/{leaf}"] = _milliseconds(value) if definition == TIME else value
    return values


def _milliseconds(time: str | None) -> int | None:
    return round(parse_timestamp(time) * 1000) if time else None
