"""Drives the stage that watches waveforms by itself, through its stored form."""

import msgspec
import numpy as np

from wearwatch.core.channel import Channel
from wearwatch.core.window import Signal
from wearwatch.features.extractor import available_features
from wearwatch.features.machine import Machine
from wearwatch.monitor.board import Board
from wearwatch.monitor.observation import Observation
from wearwatch.monitor.vibration import BEARING, VibrationState, VibrationWatch


class Listener:
    def __init__(self, rate_hz, interval_s=600.0, channels=("x",), **machine):
        self.rate_hz, self.interval_s, self.names = rate_hz, interval_s, channels
        kinds = {name: Channel(kind="vibration") for name in channels}
        offered = available_features(kinds, kinds, Machine())
        self.watch = VibrationWatch(Machine(**machine), kinds, offered)
        self.state, self.board = self.watch.start(), Board()
        self.standing, self.diagnoses, self.notices = [], [], []

    def hear(self, *samples, shaft_hz=None, tachometer=None):
        """One window, with an array for each channel."""
        signals = {
            n: Signal(x, self.rate_hz, "g") for n, x in zip(self.names, samples, strict=True)
        }
        features = {f"{name}.ac_rms": float(np.std(s.samples)) for name, s in signals.items()}
        seen = Observation(
            features=features, now=0, waveforms=signals, shaft_hz=shaft_hz, tachometer=tachometer
        )
        time = len(self.standing) * self.interval_s
        self.notices += self.watch.step(self.state, seen, features, self.board, time)
        self.state = msgspec.convert(msgspec.msgpack.decode(self.stored), VibrationState)
        self.standing.append(BEARING in self.board.notices)
        self.diagnoses.append(self.state.diagnosis)

    @property
    def stored(self):
        return msgspec.msgpack.encode(self.state)

    @property
    def spells(self):
        """The first and last window of each time that the notice stood, counted from 0."""
        changes = np.flatnonzero(np.diff([False, *self.standing, False]))
        return [(int(first), int(end) - 1) for first, end in changes.reshape(-1, 2)]
