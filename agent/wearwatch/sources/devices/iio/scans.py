"""The bytes of an IIO buffer: how a scan is laid out, and whether one is missing."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.errors import SourceError

BLOCK_SCANS = 16  # among this many timestamps, at least one is taken to be on time

_TYPE = re.compile(r"(be|le):([suf])(\d+)/(8|16|32|64)(?:X(\d+))?(?:>>(\d+))?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class ScanElement:
    """One input's place in a scan, from its `_index` and a `_type` such as le:s12/16>>4."""

    index: int
    byte_order: str
    sign: str
    bits: int
    storage_bytes: int
    repeat: int
    shift: int

    @classmethod
    def parse(cls, index: str, spelled_type: str) -> "ScanElement":
        parts = _TYPE.fullmatch(spelled_type)
        if parts is None or not index.isdecimal():
            raise SourceError(
                f"the driver describes a scan element as '{spelled_type}' at index '{index}', "
                "which wearwatch cannot read. Leave `sample_rate` out, for single readings"
            )
        order, sign, bits, storage, repeat, shift = parts.groups("0")
        byte_order = ">" if order.lower() == "be" else "<"
        sizes = int(bits), int(storage) // 8, max(int(repeat), 1), int(shift)
        return cls(int(index), byte_order, sign.lower(), *sizes)

    @property
    def limits(self) -> tuple[int, int] | None:
        """The lowest and highest count."""
        if self.sign == "f":
            return None
        lowest = -(1 << self.bits - 1) if self.sign == "s" else 0
        return lowest, lowest + (1 << self.bits) - 1

    def values(self, data: bytes, offset: int, scan_bytes: int) -> NDArray[Any]:
        stored_as = f"{self.byte_order}{'f' if self.sign == 'f' else 'u'}{self.storage_bytes}"
        stored = np.ndarray(len(data) // scan_bytes, stored_as, data, offset, (scan_bytes,))
        if self.sign == "f":
            return stored.astype(np.float64)
        # Up to the top of 64 bits and down again: that drops the other bits and extends the sign.
        topmost = stored.astype(np.uint64) << (64 - self.bits - self.shift)
        return topmost.view(np.int64 if self.sign == "s" else np.uint64) >> (64 - self.bits)


class ScanLayout:
    """Elements follow by index, each aligned to its own size; the scan, to the largest."""

    def __init__(self, elements: Mapping[str, ScanElement]) -> None:
        self.elements = elements
        self._offsets: dict[str, int] = {}
        end, largest = 0, 1
        for name, element in sorted(elements.items(), key=lambda item: item[1].index):
            size = element.storage_bytes * element.repeat
            self._offsets[name] = end + -end % size
            end, largest = self._offsets[name] + size, max(largest, size)
        self.scan_bytes = end + -end % largest

    def unpack(self, data: bytes) -> dict[str, NDArray[Any]]:
        return {
            name: element.values(data, self._offsets[name], self.scan_bytes)
            for name, element in self.elements.items()
        }


def dates_each_scan(timestamps_ns: NDArray[np.int64], nominal_hz: float) -> bool:
    """False for a driver that stamps a batch from the chip's FIFO with the time it fetched it."""
    return bool(np.median(np.diff(timestamps_ns)) > 0.25e9 / nominal_hz)


def has_gap(timestamps_ns: NDArray[np.int64]) -> bool:
    """Whether scans are missing before the last block.

    A late interrupt delays one timestamp, but a lost scan delays all that follow. So the most
    punctual timestamp of each block is compared with that of the next.
    """
    step_ns = np.median(np.diff(timestamps_ns))
    scans = len(timestamps_ns) - len(timestamps_ns) % BLOCK_SCANS
    lateness_ns = timestamps_ns[:scans] - timestamps_ns[0] - step_ns * np.arange(scans)
    punctual_ns = lateness_ns.reshape(-1, BLOCK_SCANS).min(axis=1)
    return bool(np.any(np.abs(np.diff(punctual_ns)) > step_ns / 2))
