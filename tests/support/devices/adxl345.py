"""Describes the chip that the stand-in for spidev puts on the bus."""

import json
import os
from pathlib import Path

from tests.support.devices.sysfs import put

HEALTHY = {
    "tone_g": 0.5,  # at 100 Hz, on x
    "clock_ratio": 1.0,  # of the chip's real rate to the nominal one
    "miso": None,  # the byte that a bus without a chip reads
    "ignores_writes": False,
    "mishap": None,  # stall, brown-out, pulled or hang
    "mishaps": 1_000_000,  # in how many of the next captures
    "mishap_at_transfer": 200,
}


class FakeAdxl345:
    def __init__(self, folder, monkeypatch):
        self.device = folder / "spidev0.0"
        self._captures = folder / "spidev0.0.captures"
        monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("spi")), prepend=os.pathsep)
        self.behave()

    def behave(self, **changes):
        self._captures.unlink(missing_ok=True)
        put(self.device, json.dumps(HEALTHY | changes))

    @property
    def captures(self):
        """How many have begun since `behave`."""
        return self._captures.stat().st_size if self._captures.exists() else 0
