"""The public Python API: what a notebook needs, and what another package needs to add a source.

These names keep working in later releases. Every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING

from wearwatch.core.channel import Channel
from wearwatch.core.errors import InputError, SettingError, SourceError
from wearwatch.core.settings import Duration
from wearwatch.core.window import Signal, Skipped, Window
from wearwatch.sources.base import PolledSettings, PolledSource, Reader, Source, SourceSettings

__all__ = [
    "Channel",
    "Duration",
    "InputError",
    "Model",
    "PolledSettings",
    "PolledSource",
    "Reader",
    "Replay",
    "SettingError",
    "Signal",
    "Skipped",
    "Source",
    "SourceError",
    "SourceSettings",
    "Window",
    "analyze",
    "evaluate",
    "load",
    "predict",
    "replay",
    "replay_table",
    "train",
]

# Imported when first used, since a source plug-in imports this package inside the daemon.
_MODULES = {
    "analyze": "_analysis",
    **dict.fromkeys(("Replay", "replay", "replay_table"), "_replay"),
    **dict.fromkeys(("Model", "evaluate", "load", "predict", "train"), "_models"),
}

if TYPE_CHECKING:
    from wearwatch.api._analysis import analyze
    from wearwatch.api._models import Model, evaluate, load, predict, train
    from wearwatch.api._replay import Replay, replay, replay_table
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
