"""An IIO device: a sysfs tree, and a pipe that carries scans as the kernel lays them out."""

import os
import re
import struct
import threading
import time
from contextlib import suppress

import numpy as np

from tests.support.devices.sysfs import add_device

ACCELEROMETER = {
    "accel_x": (0, "le:s12/16>>4"),
    "accel_y": (1, "le:s12/16>>4"),
    "accel_z": (2, "le:s12/16>>4"),
    "timestamp": (3, "le:s64/64>>0"),
}


def stored(spelled_type, count):
    """One element's bytes, with ones in all the bits that are not the value's."""
    order, sign, *sizes = re.match(r"(..):(.)(\d+)/(\d+)>>(\d+)", spelled_type).groups()
    bits, storage, shift = map(int, sizes)
    if sign == "f":
        return struct.pack(">f" if order == "be" else "<f", count)
    mask = (1 << bits) - 1 << shift
    word = (int(count) << shift & mask) | (~mask & (1 << storage) - 1)
    return word.to_bytes(storage // 8, "big" if order == "be" else "little")


class FakeIio:
    """`counts(name, scan_numbers)` gives the values. Change the public attributes for faults."""

    def __init__(self, root, name, elements, counts, *, number=0, legacy=False, **attributes):
        self.elements, self.counts = elements, counts
        self.clock_ratio, self.batch, self.silent, self.most_scans = 1.0, 1, False, None
        self.lost, self.lossy_captures, self.captures = [], 1_000_000, 0
        controls, scans = ("buffer", "scan_elements") if legacy else ("buffer0", "buffer0")
        attributes |= {"name": name, f"{controls}/enable": 0, f"{controls}/length": 2}
        attributes[f"{controls}/watermark"] = 1
        for element, (index, spelled_type) in elements.items():
            parts = {"en": 0, "index": index, "type": spelled_type}
            attributes |= {f"{scans}/in_{element}_{part}": value for part, value in parts.items()}
        link = f"sys/bus/iio/devices/iio:device{number}"
        self.folder = add_device(root, link, f"1-00{0x48 + number:x}", attributes)
        self.controls, self.scan_elements = self.folder / controls, self.folder / scans
        self.rate = next(self.folder.glob("*sampling_frequency"), None)
        self.node = root / "dev" / f"iio:device{number}"
        self.node.parent.mkdir(exist_ok=True)
        self._closed = threading.Event()
        self._renew_node()
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._closed.set()

    @property
    def enabled(self):
        return (self.controls / "enable").read_text().strip() == "1"

    def _renew_node(self):
        """Each capture gets a pipe of its own, as the kernel empties the buffer for each."""
        os.mkfifo(draft := self.node.with_suffix(".next"))
        draft.replace(self.node)

    def _serve(self):
        while not self._closed.wait(0.005):
            if self.silent or not self.enabled:
                continue
            with suppress(OSError, ValueError):  # nobody is reading, or has just given up
                pipe = os.open(self.node, os.O_WRONLY | os.O_NONBLOCK)
                with os.fdopen(pipe, "wb") as writer:
                    os.set_blocking(pipe, True)
                    self._renew_node()
                    self._await_enable()
                    writer.write(self._capture())

    def _await_enable(self):
        """The `enable` that was seen may have been the last capture's."""
        while not (self.enabled or self._closed.is_set()):
            time.sleep(0.005)

    def _capture(self):
        self.captures += 1
        length = int((self.controls / "length").read_text())
        lost = self.lost if self.captures <= self.lossy_captures else []
        numbers = np.setdiff1d(np.arange(length + len(lost)), lost)[: self.most_scans or length]
        batches, within = np.divmod(numbers, self.batch)  # a batch is stamped as it is fetched
        rate_hz = float(self.rate.read_text()) * self.clock_ratio
        times_s = batches * self.batch / rate_hz + within * 20e-6
        times_ns = 1_790_000_000 * 10**9 + (times_s * 1e9).astype(np.int64)
        columns = [
            (spelled_type, times_ns if name == "timestamp" else self.counts(name, numbers))
            for name, (_, spelled_type) in sorted(self.elements.items(), key=lambda item: item[1])
            if (self.scan_elements / f"in_{name}_en").read_text().strip() == "1"
        ]
        data = bytearray()
        for position in range(len(numbers)):
            parts = [stored(spelled_type, values[position]) for spelled_type, values in columns]
            for part in parts:
                data += b"\xaa" * (-len(data) % len(part)) + part
            data += b"\xaa" * (-len(data) % max(map(len, parts)))
        return data


def accelerometer(root, counts, **options):
    """1 g is 100 counts."""
    attributes = {
        "in_accel_scale": 0.0980665,
        "in_accel_sampling_frequency": "100.000000",
        "in_accel_sampling_frequency_available": "100 400 800 1600",
    }
    return FakeIio(root, "mma8452", ACCELEROMETER, counts, **attributes | options)
