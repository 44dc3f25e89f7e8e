"""A sound machine, one window of a second at a time, and what may start to happen in it."""

import numpy as np

from tests.support.listening import Listener
from wearwatch.features.machine import Speed

RATE_HZ, ONSET = 12_000, 60
SECONDS = np.arange(RATE_HZ) / RATE_HZ


class SoundMachine:
    """In units of its noise. It has shaft lines, a gear mesh, and vanes that sway the noise."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.shaft_hz = self.random.uniform(16, 48)
        self.ring_hz = self.random.uniform(1500, 4800)
        self.vanes = int(self.random.integers(3, 8))
        self.mains_hz, self.defect_order = (50, 60)[seed % 2], (3.1, 3.58, 4.9, 7.09)[seed % 4]

    def tone(self, frequency_hz):
        angles = 2 * np.pi * frequency_hz * SECONDS + self.random.uniform(0, 7)
        return np.sin(angles.astype(np.float32))

    def orders(self, amplitudes):
        return sum(size * self.tone(order * self.shaft_hz) for order, size in amplitudes.items())

    def window(self):
        noise = self.random.standard_normal(RATE_HZ) * (1 + self.orders({self.vanes: 0.3}))
        return noise + self.orders({1: 0.5, 2: 0.15, 3: 0.1}) + self.gears(0.6, 0.2)

    def gears(self, size, sway):
        return (1 + self.orders({1: sway, 2: sway / 2})) * self.orders({23: size, 46: size / 2})

    def defect(self, rms, slip=0.01):
        return self.knocks(self.defect_order * self.shaft_hz, rms, slip)

    def knocks(self, rate_hz, rms, slip=0.01):
        steps = self.random.normal(1, slip, int(rate_hz) + 2)
        return self.ringing((steps.cumsum() - self.random.uniform()) / rate_hz, rms)

    def ringing(self, times_s, rms):
        places = np.ceil(times_s * RATE_HZ).astype(int)[:, None] + np.arange(80)
        since_s = places / RATE_HZ - times_s[:, None]
        rings = np.exp(-900 * since_s) * np.sin(2 * np.pi * self.ring_hz * since_s)
        signal = np.bincount(places.ravel().clip(0), rings.ravel(), RATE_HZ)[:RATE_HZ]
        return rms * signal / signal.std()


def _faster(machine, number):
    machine.shaft_hz *= machine.random.uniform(1.08, 1.5) if number == 0 else 1
    return 0


def _stepping(machine, number):
    machine.shaft_hz *= (1.3, 0.6, 1 / 0.78)[number // 20 % 3] if number % 20 == 0 else 1
    return 0


# What each adds to a window, given how many windows ago it began. None is a bearing's damage.
INNOCENT = {
    "nothing": lambda m, n: 0,
    "lone spikes": lambda m, n: m.ringing(m.random.uniform(0, 1, 3), 1),
    "cavitation": lambda m, n: m.ringing(m.random.uniform(0, 1, 150), 1),
    "a louder gear mesh": lambda m, n: m.gears(4, 0.6),
    "two new tones": lambda m, n: 2 * m.tone(m.ring_hz) + 2 * m.tone(m.ring_hz + 137),
    "mains spikes": lambda m, n: m.knocks(2 * m.mains_hz, 1, 0) + m.tone(m.mains_hz),
    "a knock at each turn": lambda m, n: m.knocks(m.shaft_hz, 1, 0),
    "a passing rattle": lambda m, n: m.knocks(4.4 * m.shaft_hz, 2) if n % 40 < 3 else 0,
    "a higher speed": _faster,
    "changing speeds": _stepping,
}


def listen(seed, event, windows):
    """The event begins at ONSET. By the seed, the speed is unknown, a nameplate's, or measured."""
    machine = SoundMachine(seed)
    nameplate_hz = 1.015 * machine.shaft_hz
    speeds = None, Speed(rpm=60 * nameplate_hz), Speed(channel="speed")
    listener = Listener(RATE_HZ, speed=speeds[seed % 3])
    for number in range(windows):
        added = event(machine, number - ONSET) if number >= ONSET else 0
        shaft_hz = (None, nameplate_hz, 1.003 * machine.shaft_hz)[seed % 3]
        listener.hear(machine.window() + added, shaft_hz=shaft_hz)
    return listener
