"""Reads one window from each source, to show a technician that the wiring works."""

import contextlib
import time
from collections.abc import Iterator
from threading import Event, Thread
from typing import Any, NamedTuple

from wearwatch.config.asset import AssetConfig
from wearwatch.core.quantities import describe_number, describe_span
from wearwatch.core.window import Signal, Skipped, Window
from wearwatch.daemon.intake import describe_failure
from wearwatch.daemon.observe import believable_signals
from wearwatch.monitor.screening import ReadingHistory, is_clipped
from wearwatch.sources.base import Source

MOST_SKIPS = 3


class Probed(NamedTuple):
    channel: str
    good: bool
    text: str  # the reading, or what to fix


def probe_asset(asset: AssetConfig, timeout_s: float) -> Iterator[Probed]:
    for source in asset.sources:
        outcome = _first_window(source, timeout_s)
        if isinstance(outcome, str):
            yield Probed(", ".join(source.settings.channels), False, outcome)
            continue
        signals, faults = believable_signals(asset, outcome)
        for name in source.settings.channels:
            if name in signals:
                yield _reading(asset, name, signals[name])
            else:
                yield Probed(name, False, faults.get(name, "the source gave no reading"))


def _first_window(source: Source[Any], timeout_s: float) -> Window | str:
    outcomes: list[Window | str] = [
        f"no data within {describe_span(timeout_s)}. Check it, or raise --timeout"
    ]
    stop, deadline = Event(), time.monotonic() + timeout_s

    def read() -> None:
        try:
            with contextlib.closing(source.windows(None, stop)) as windows:
                for count, item in enumerate(windows, 1):
                    outcomes.append(item.reason if isinstance(item, Skipped) else item)
                    if isinstance(item, Window) or count == MOST_SKIPS:
                        return
        except Exception as error:
            outcomes.append(describe_failure(error))

    thread = Thread(target=read, daemon=True)  # a hung device must not hang the check
    thread.start()
    thread.join(deadline - time.monotonic())
    stop.set()
    thread.join(1.0)
    return outcomes[-1]


def _reading(asset: AssetConfig, name: str, signal: Signal) -> Probed:
    channel, samples = asset.channels[name], signal.samples
    if not samples.size:
        return Probed(name, True, "no pulses")
    mean = float(samples.mean())
    history = ReadingHistory()
    history.take(channel, mean)
    if history.fault:
        return Probed(name, False, history.fault)
    text = f"{mean:.5g} {channel.unit}".rstrip()
    if samples.size > 1:
        rate = (
            f" at {describe_number(signal.sample_rate_hz, 'Hz')}" if signal.sample_rate_hz else ""
        )
        spread = describe_number(float(samples.std()), channel.unit)
        text = f"{samples.size} samples{rate}, mean {text}, AC RMS {spread}"
    if name in asset.vibration_waveforms and is_clipped(signal):
        text += "; it clips, so lower the gain or widen the range"
    return Probed(name, True, text)
