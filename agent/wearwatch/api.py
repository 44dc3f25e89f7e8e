"""The public Python API: what another package needs to add a source.

These names keep working in later releases. Every other module is internal.
"""

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, SourceError
from wearwatch.core.settings import Duration
from wearwatch.core.window import Signal, Skipped, Window
from wearwatch.sources.base import PolledSettings, PolledSource, Reader, Source, SourceSettings

__all__ = [
    "Channel",
    "Duration",
    "PolledSettings",
    "PolledSource",
    "Reader",
    "SettingError",
    "Signal",
    "Skipped",
    "Source",
    "SourceError",
    "SourceSettings",
    "Window",
]
