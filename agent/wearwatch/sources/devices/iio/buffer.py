"""One capture through an IIO device's buffer."""

import errno
import math
import os
import re
import selectors
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event

from wearwatch.core.errors import SourceError, suggest
from wearwatch.sources.devices.access import wait_for
from wearwatch.sources.devices.iio.device import PERMISSION, attribute_of, number_in, set_attribute
from wearwatch.sources.devices.iio.scans import ScanElement, ScanLayout
from wearwatch.sources.devices.sysfs import text_of

TIMESTAMP = "timestamp"
WATERMARK_SCANS = 16  # a chip with a FIFO is then read in batches, with room to spare
IN_USE = "Stop the other program that uses the device"


class IioBuffer:
    """The buffer of the device at `folder` in sysfs, which is read at `node` in /dev."""

    def __init__(self, folder: Path, node: Path) -> None:
        self.folder, self.node = folder, node
        merged = (folder / "buffer0").is_dir()  # older kernels have only the two separate folders
        self._controls = folder / ("buffer0" if merged else "buffer")
        self._elements = folder / ("buffer0" if merged else "scan_elements")
        if not self._elements.is_dir():
            raise SourceError(
                f"{folder} has no buffer. Give its overlay the interrupt pin, or leave "
                "`sample_rate` out, for single readings"
            )

    @contextmanager
    def opened(self) -> Iterator[int]:
        """The node's descriptor. The kernel lets only one program in, so this comes first."""
        try:
            descriptor = os.open(self.node, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            fixes = {errno.EBUSY: IN_USE, errno.EACCES: PERMISSION, errno.EPERM: PERMISSION}
            fix = fixes.get(error.errno or 0, "Check the sensor's wiring and power")
            raise SourceError(f"cannot open {self.node}: {error.strerror}. {fix}") from None
        try:
            self._enable(False)  # a program that was killed leaves it on
            yield descriptor
        finally:
            with suppress(SourceError):  # it may have been unplugged
                self._enable(False)
            os.close(descriptor)

    def select(self, inputs: Collection[str]) -> ScanLayout:
        """Put these inputs into the scan, with the timestamp if there is one, and no others."""
        present = sorted(path.name[3:-3] for path in self._elements.glob("in_*_en"))
        for name in inputs:
            if name not in present:
                raise SourceError(f"{self.folder} cannot buffer '{name}'. {suggest(name, present)}")
        wanted = {*inputs, TIMESTAMP}.intersection(present)
        for name in sorted(present, key=wanted.__contains__):  # off before on
            fix = "The device cannot buffer these inputs together: give each a source of its own"
            set_attribute(self._elements / f"in_{name}_en", int(name in wanted), fix)
        return ScanLayout({name: self._element(name) for name in wanted})

    def pace(self, inputs: Collection[str], rate_hz: float, trigger_name: str | None) -> None:
        """Choose the trigger and set the rate: on the trigger if it is a timer, else the chip."""
        trigger = self._attach_trigger(trigger_name)
        timer = trigger / "sampling_frequency" if trigger else None
        timed = timer is not None and timer.exists()
        if timer and timed:
            _set_rate(timer, rate_hz)
        for name in inputs:
            own = attribute_of(self.folder, name, "sampling_frequency")
            if (rate := own or self._controls / "sampling_frequency").exists():
                offered = attribute_of(self.folder, name, "sampling_frequency_available")
                offers = text_of(offered) if offered else ""
                _set_rate(rate, _at_least(rate_hz, offers) if timed else rate_hz, offers)

    def read(self, descriptor: int, scans: int, size: int, timeout_s: float, stop: Event) -> bytes:
        """Start the buffer, and take its first scans of `size` bytes each."""
        # A full buffer drops new scans and tells nobody, so it is made to hold the whole capture.
        set_attribute(self._controls / "length", scans, "Shorten `window`")
        if (watermark := self._controls / "watermark").exists():
            set_attribute(watermark, WATERMARK_SCANS, IN_USE)
        self._enable(True)
        data = bytearray()
        with selectors.DefaultSelector() as selector:
            selector.register(descriptor, selectors.EVENT_READ)

            def complete(wait_s: float) -> bool:
                if selector.select(wait_s):
                    data.extend(self._take(descriptor, scans * size - len(data)))
                return len(data) == scans * size

            if not wait_for(complete, timeout_s, stop):
                raise SourceError(
                    f"{self.node} gave {len(data) // size} of {scans} scans in {timeout_s:.3g} s. "
                    "Check the sensor's interrupt wire, and `trigger`"
                )
        return bytes(data)

    def _take(self, descriptor: int, most_bytes: int) -> bytes:
        try:
            if chunk := os.read(descriptor, most_bytes):
                return chunk
        except BlockingIOError:
            return b""
        except OSError:
            pass
        raise SourceError(f"{self.node} has gone away. Check the sensor's wiring and power")

    def _enable(self, on: bool) -> None:
        fix = "If the device has no interrupt of its own, name a `trigger`; or shorten `window`"
        set_attribute(self._controls / "enable", int(on), fix if on else IN_USE)

    def _element(self, name: str) -> ScanElement:
        index, spelled_type = (self._elements / f"in_{name}_{part}" for part in ("index", "type"))
        return ScanElement.parse(text_of(index), text_of(spelled_type))

    def _attach_trigger(self, wanted: str | None) -> Path | None:
        """The trigger that is named, or else the one that is attached, or else the device's own."""
        current = self.folder / "trigger/current_trigger"
        if not current.exists():
            return None
        triggers = {text_of(path / "name"): path for path in self.folder.parent.glob("trigger*")}
        if wanted and wanted not in triggers:
            raise SourceError(f"there is no IIO trigger '{wanted}'. {suggest(wanted, triggers)}")
        own = f"{text_of(self.folder / 'name')}-dev{self.folder.name.removeprefix('iio:device')}"
        name = wanted or text_of(current) or own
        if name in triggers:
            set_attribute(current, name, "The device does not accept it: choose another `trigger`")
        return triggers.get(name)


def _at_least(rate_hz: float, offers: str) -> float:
    """The slowest of the listed rates at which a chip has a new sample for each tick of a timer."""
    listed = [] if "[" in offers else map(float, re.findall(r"\d+\.?\d*", offers))
    return min((offer_hz for offer_hz in listed if offer_hz >= rate_hz), default=rate_hz)


def _set_rate(attribute: Path, rate_hz: float, offers: str = "") -> None:
    def is_set() -> bool:
        return math.isclose(number_in(attribute), rate_hz, rel_tol=0.005)

    fix = f"Set `sample_rate` to one of: {offers}" if offers else "Choose another `sample_rate`"
    if not is_set():
        set_attribute(attribute, f"{rate_hz:.10g}", fix)
    if not is_set():  # some drivers round to what they have
        raise SourceError(f"{attribute} became {text_of(attribute)}, not {rate_hz:g}. {fix}")
