"""`wearwatch replay`, with the messages as rows."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import msgspec

from wearwatch.api._files import (
    TABLE_FORMAT,
    Columns,
    PathName,
    scratch_folder,
    write_settings,
    write_table,
)
from wearwatch.api._models import model_file
from wearwatch.config.load import load_config
from wearwatch.core.errors import InputError
from wearwatch.core.feature_names import channel_name
from wearwatch.core.units import dimension_of
from wearwatch.readers.format import TableFormat
from wearwatch.readers.table import Table, read_table
from wearwatch.training.data.tables import bare_names
from wearwatch.training.data.windows import KINDS
from wearwatch.trials import replay as recordings

_HEALTH_FIELDS = ("life", "age", "state", "indicator")
_EVENT_FIELDS = ("name", "active", "severity", "feature", "value", "message")


@dataclass(frozen=True, slots=True)
class Replay:
    """Each list goes straight into `pandas.DataFrame`. Times are in UTC."""

    # One row a window: asset, time, window, life, age, state, indicator, rul, rul_low, rul_high,
    # and each published feature.
    windows: list[dict[str, Any]] = field(default_factory=list, repr=False)
    # One row each time a notice, alarm or action is raised, changed or cleared: asset, time,
    # window, kind, name, active, severity, feature, value, message and due_by.
    events: list[dict[str, Any]] = field(default_factory=list, repr=False)


def replay(config: PathName) -> Replay:
    """All that the daemon would say of a config file's recordings."""
    result = Replay()
    for _, change in recordings.replay(load_config(Path(config), check_sources=True)):
        features = {}
        for message in change.messages:
            payload = msgspec.json.decode(message.payload)
            kind = message.topic.split("/")[3]
            time = datetime.fromisoformat(payload["time"])
            row = {"asset": payload["asset"], "time": time, "window": payload["window"]}
            if kind == "features":
                features = payload["features"]
            elif kind == "health" and change.history:  # also told between windows
                row |= {key: payload[key] for key in _HEALTH_FIELDS}
                rul = payload["rul"] or {}
                row |= {"rul": rul.get("estimate"), "rul_low": rul.get("low")}
                result.windows.append(row | {"rul_high": rul.get("high")} | features)
            elif kind in ("notice", "alarm", "action"):
                row |= {"kind": kind} | {key: payload.get(key) for key in _EVENT_FIELDS}
                due_by = payload.get("due_by")
                result.events.append(row | {"due_by": due_by and datetime.fromisoformat(due_by)})
    return result


def replay_table(
    table: Columns | PathName,
    *,
    time: str | None = None,
    cycle: str | None = None,
    interval: str | float | timedelta | None = None,
    channels: Mapping[str, Mapping[str, Any]] | None = None,
    **asset: Any,
) -> Replay:
    """The same for one machine's readings, with an asset's keys as arguments.

    `time` or `cycle` names a column, or `interval` is the time between rows. By default every
    other column of numbers is a channel, of the kind that a unit in its heading tells.

    >>> log = {"oil [°C]": [60, 61, 95, 96, 97]}
    >>> hot = {"feature": "oil.mean", "warning": 90}
    >>> replay_table(log, interval="1h", alarms={"hot": hot}).events[0]["message"]
    'oil.mean is 97 °C; its warning limit is 90 °C.'
    """
    if time is None and cycle is None and interval is None:
        time = "time"
    with scratch_folder() as folder:
        if isinstance(table, str | os.PathLike):
            path, format = Path(table), {}
        else:
            path, format = write_table(table, folder), TABLE_FORMAT
        channels = channels or _channels(
            read_table(path, TableFormat(**format), [x for x in (time, cycle) if x]), [time, cycle]
        )
        source = {"type": "table", "path": path, "format": format, "channels": channels}
        source |= {"time": time, "cycle": cycle, "interval": interval}
        rul = asset.get("rul")
        if isinstance(rul, Mapping) and (model := rul.get("model")) is not None:
            asset["rul"] = {**rul, "model": model_file(model, folder).absolute()}
        if isinstance(repairs := asset.get("maintenance"), str):
            asset["maintenance"] = Path(repairs)  # from the working folder, like the table
        settings = {"gateway": "python", "assets": {"table": {**asset, "sources": [source]}}}
        return replay(write_settings(settings, folder))


def _channels(table: Table, clocks: Sequence[str | None]) -> dict[str, dict[str, Any]]:
    taken = {table.column(name) for name in clocks if name}
    channels: dict[str, dict[str, Any]] = {}
    for at, heading in enumerate(bare_names(table)):
        if at not in taken and table.is_numeric(at):
            name = channel_name(heading.removesuffix(".mean"))
            if name in channels:
                raise InputError(f"two columns would be the channel '{name}'. Give `channels`")
            unit = table.unit(at)
            kind = KINDS.get(dimension_of(unit or ""), "value")
            channels[name] = {"kind": kind, "unit": unit, "column": table.names[at]}
    return channels
