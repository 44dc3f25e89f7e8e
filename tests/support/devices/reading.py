"""Makes a source from its settings as a config spells them, and reads from it."""

import json
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.processes import wait_until
from wearwatch.config.load import load_config
from wearwatch.core.errors import SourceError


def make_source(source_type, **settings):
    with tempfile.TemporaryDirectory() as folder:
        config = {"assets": {"rig": {"sources": [{"type": source_type, **settings}]}}}
        (path := Path(folder) / "config.yaml").write_text(json.dumps(config, default=str))
        return load_config(path).assets["rig"].sources[0]


def first_window(source, stop=None):
    with closing(source.windows(None, stop or threading.Event())) as windows:
        return next(windows)


def calibrated(source, window):
    """Each channel's signal, as the features see it."""
    channels = source.settings.channels
    return {name: channels[name].calibrated(signal) for name, signal in window.signals.items()}


def readings(source, window=None):
    """The believable single readings of a window."""
    window = window or first_window(source)
    signals = calibrated(source, window)
    return {name: signals[name].samples.item() for name in signals if name not in window.faults}


def assert_stop_ends_the_read(source, is_reading):
    """For a source that hangs, with a timeout of an hour."""
    stop = threading.Event()
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(first_window, source, stop)
        try:
            wait_until(is_reading, "the read to begin")
        finally:
            stop.set()
        with pytest.raises(SourceError, match="stopping"):
            reading.result(timeout=60)
