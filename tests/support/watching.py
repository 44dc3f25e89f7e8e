"""Runs series of features through the model of usual behaviour and its two judges."""

from dataclasses import dataclass, field
from string import digits

import numpy as np
from scipy.signal import lfilter

from wearwatch.core.channel import Channel
from wearwatch.features.extractor import FeatureInfo
from wearwatch.monitor.anomaly import AnomalySettings
from wearwatch.monitor.board import Board
from wearwatch.monitor.departures import Departures
from wearwatch.monitor.sampling import Sampling
from wearwatch.monitor.settings import MonitorSettings

HOUR, DAY = 3600, 86400
KINDS = {"vib": "vibration", "horizontal": "vibration", "vertical": "vibration"}
KINDS |= {"temp": "temperature", "air": "temperature", "volts": "voltage"}


@dataclass
class Watched:
    severities: list = field(default_factory=list)
    noticed: list = field(default_factory=list)
    flags: list = field(default_factory=list)
    features: list = field(default_factory=list)
    events: list = field(default_factory=list)
    state: object = None

    @property
    def changes(self):
        """(index, severity) wherever the alarm's severity changes."""
        before = [None, *self.severities]
        return [(i, now) for i, now in enumerate(self.severities) if now != before[i]]

    @property
    def first_raise(self):
        return self.changes[0][0] if self.changes else None

    @property
    def first_notice(self):
        return self.noticed.index(True) if True in self.noticed else None

    @property
    def notice_share(self):
        return np.mean(self.noticed)


def departures(available, conditions=(), reference=None, age_unit="s", units=None, **anomaly):
    """A channel's kind follows from its name."""
    units = units or {}
    channels = {
        name: Channel(kind=KINDS.get(name.rstrip(digits), "value"), typed_unit=units.get(name))
        for name in (feature.split(".")[0] for feature in available)
    }
    settings = MonitorSettings(
        conditions=[f"{name}.mean" for name in conditions],
        reference=reference or {},
        anomaly=AnomalySettings(**anomaly),
    )
    return Departures(settings, channels, dict.fromkeys(available, FeatureInfo("", True)), age_unit)


def watch(series, interval=HOUR / 2, between=None, **settings):
    """`series` holds values by channel or feature; NaN is missing. `between` maps the state."""
    series = {
        name if "." in name else f"{name}.mean": np.asarray(values, float).tolist()
        for name, values in series.items()
    }
    judges = departures(series, **settings)
    state, board, seen, sampling = judges.start(), Board(), Watched(), Sampling()
    for index, values in enumerate(zip(*series.values(), strict=True)):
        features = {n: None if v != v else v for n, v in zip(series, values, strict=True)}
        age = float(index * interval)
        is_sampled = sampling.takes_running(age)
        of_model, events = judges.step(state, age, age, features, board, is_sampled=is_sampled)
        alarm = board.alarms.get("anomaly")
        seen.severities.append(alarm and alarm.severity)
        seen.noticed.append("change" in board.notices)
        seen.flags.append(judges.flags(state, is_running=True))
        seen.features.append(of_model)
        seen.events += events
        state = between(state) if between else state
    seen.state = state
    return seen


def steps(*levels, sigma=0.02, seed=0):
    """Stretches given as (level, windows)."""
    flat = np.concatenate([np.full(windows, float(level)) for level, windows in levels])
    return noisy(flat, sigma, seed)


def noisy(values, sigma=0.05, seed=0):
    return values * np.exp(np.random.default_rng(seed).normal(0, sigma, len(values)))


def wandering(rng, windows, memory):
    """Noise with a deviation of 1, which forgets its past over `memory` windows."""
    kept = np.exp(-1 / memory)
    shocks = rng.normal(0, np.sqrt(1 - kept**2), windows + 5 * memory)
    return lfilter([1], [1, -kept], shocks)[-windows:]


def lagged(values, windows):
    late = np.array(values, float)
    for index in range(1, len(late)):
        late[index] = late[index - 1] + (late[index] - late[index - 1]) / windows
    return late
