"""Simulated test rigs for diagnosis: bearings with seeded faults, and sound ones with decoys."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from wearwatch.core.window import Signal
from wearwatch.diagnosis.bearing import diagnose
from wearwatch.features.machine import Bearing, DefectOrders

FAULTS = ("outer_race", "inner_race", "ball", "cage")
DECOYS = ("noise", "gears", "looseness", "mains", "spikes", "random_knocks", "load_swings")


@dataclass
class Rig:
    """One window from one machine. Its noise has a standard deviation of 1."""

    random: np.random.Generator
    sample_rate_hz: float
    shaft_hz: float
    duration_s: float
    orders: DefectOrders
    clock_error: float = 0.0

    @classmethod
    def drawn(cls, seed):
        """Any bearing, 300 to 3,600 rpm, 3.2 to 48 kHz, 30 to 150 turns, a clock up to 3% off."""
        random = np.random.default_rng(seed)
        elements = int(random.integers(7, 20))
        orders = Bearing(
            elements=elements,
            element_diameter=random.uniform(1.4, 2.2) / elements,
            pitch_diameter=1.0,
            contact_angle_deg=random.choice([0.0, 0.0, 15.0, 40.0]),
        ).orders
        shaft_hz = random.uniform(5, 60)
        rates_hz = [r for r in (3200, 8000, 12000, 25600, 48000) if r > 30 * orders.bpfi * shaft_hz]
        return cls(
            random,
            float(random.choice(rates_hz or [48000])),
            shaft_hz,
            random.uniform(30, 150) / shaft_hz,
            orders,
            random.uniform(-0.03, 0.03),
        )

    @property
    def times_s(self):
        return np.arange(int(self.duration_s * self.sample_rate_hz)) / self.sample_rate_hz

    def diagnose(self, samples):
        signal = Signal(samples, self.sample_rate_hz * (1 + self.clock_error), "g")
        return diagnose(signal, self.shaft_hz, self.orders)

    def noise(self):
        return self.random.normal(size=len(self.times_s))

    def tone(self, frequency_hz):
        return np.sin(2 * np.pi * frequency_hz * self.times_s + self.random.uniform(0, 7))

    def ringing(self, times_s, heights):
        """Impacts that each ring one resonance, up to about their height."""
        angle = 2 * np.pi * self.random.uniform(0.1, 0.4)
        decay = np.exp(-angle * self.random.uniform(0.03, 0.08))
        knocks = np.zeros(len(self.times_s))
        places = np.rint(times_s * self.sample_rate_hz).astype(int)
        inside = (places >= 0) & (places < len(knocks))
        knocks[places[inside]] = np.broadcast_to(heights, places.shape)[inside]
        return lfilter([np.sin(angle)], [1, -2 * decay * np.cos(angle), decay**2], knocks)

    def rhythm(self, frequency_hz, jitter):
        steps = self.random.normal(1, jitter, int(self.duration_s * frequency_hz) + 2)
        return (steps.cumsum() - self.random.uniform()) / frequency_hz

    def fault(self, fault, height, jitter=0.005):
        """The impacts of one defect, with up to 1.5% of slip, passing through the load zone."""
        lag = self.random.uniform(0.985, 1.0)
        bpfo, bpfi, bsf, ftf = self.orders
        order, modulation = {
            "outer_race": (bpfo * lag, 0),
            "inner_race": (bpfi + bpfo * (1 - lag), 1),
            "ball": (2 * bsf * lag, ftf * lag),
            "cage": (ftf * lag, 0),
        }[fault]
        times_s = self.rhythm(order * self.shaft_hz, jitter)
        load = 0.6 + 0.4 * np.cos(2 * np.pi * modulation * self.shaft_hz * times_s)
        return self.ringing(times_s, height * load * self.random.normal(1, 0.1, len(times_s)))

    def background(self):
        """Noise, with the shaft's first harmonics and a gear mesh."""
        shaft = sum(self.random.uniform(0, 3) * self.tone(k * self.shaft_hz) for k in (1, 2, 3))
        mesh_hz = self.shaft_hz * self.random.integers(17, 45)
        return self.noise() + shaft + self.random.uniform(0, 5) * self.tone(mesh_hz)

    def decoy(self, name):
        """A machine with a sound bearing, and something else that could be taken for a fault."""
        return self.noise() if name == "noise" else self.background() + getattr(self, name)()

    def gears(self):
        """A mesh and its harmonics, modulated at one multiple of the shaft and its harmonics."""
        mesh_hz = self.shaft_hz * self.random.integers(17, 60)
        rate_hz = self.shaft_hz * self.random.integers(1, 9)
        sway = 1 + sum(0.5 / k * self.tone(k * rate_hz) for k in (1, 2, 3, 4))
        below_nyquist = [k for k in (1, 2, 3) if k * mesh_hz < 0.45 * self.sample_rate_hz]
        return sway * sum(10 / k * self.tone(k * mesh_hz) for k in below_nyquist)

    def looseness(self):
        """A knock at each turn, or one at each vane of an impeller."""
        vanes = self.random.choice([1, 1, 2, 3, 5, 7])
        return self.ringing(self.rhythm(vanes * self.shaft_hz, 0), self.random.uniform(5, 30))

    def mains(self):
        """Hum, and a thyristor's spike at each half cycle."""
        mains_hz = self.random.choice([50, 60])
        hum = sum(5 / k * self.tone(k * mains_hz) for k in range(1, 20, 2))
        return hum + self.ringing(self.rhythm(2 * mains_hz, 0), self.random.uniform(3, 20))

    def spikes(self):
        return self.ringing(self.random.uniform(0, self.duration_s, self.random.integers(1, 6)), 80)

    def random_knocks(self):
        """Cavitation, or gravel on a chute."""
        count = int(self.duration_s * self.shaft_hz * self.random.uniform(0.3, 10))
        return self.ringing(self.random.uniform(0, self.duration_s, count), 15)

    def load_swings(self):
        keep = np.exp(-self.random.uniform(1, 30) / self.sample_rate_hz)
        load = lfilter([np.sqrt(1 - keep**2)], [1, -keep], self.noise())
        return 3 * np.exp(load / 2) * self.noise()
