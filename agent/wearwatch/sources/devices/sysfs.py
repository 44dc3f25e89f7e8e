"""Devices and their attributes under /sys."""

import math
import threading
from collections.abc import Iterable
from concurrent.futures import Future, wait
from pathlib import Path
from threading import Event

from wearwatch.core.errors import SourceError, suggest
from wearwatch.sources.devices.access import wait_for
from wearwatch.sources.devices.readings import BadReading

PAGE_BYTES = 4096  # the most that an attribute holds
RETRY_S = 0.05

# Reads that the kernel has not yet answered, by inode: a device that is plugged in again has new
# inodes, and one that stays hung costs one thread, not one for each attempt.
_unanswered: dict[tuple[int, int], Future[str]] = {}


def text_of(attribute: Path) -> str:
    """An attribute that describes the device, or "" where there is none."""
    try:
        return _read(attribute)
    except OSError:
        return ""


def measure(attribute: Path, timeout_s: float, stop: Event) -> str:
    """An attribute whose driver asks the chip, and so may never answer."""
    try:
        return _measure_once(attribute, timeout_s, stop)
    except OSError:  # such as one lost acknowledgement on an I²C bus
        stop.wait(RETRY_S)
    try:
        return _measure_once(attribute, timeout_s, stop)
    except PermissionError:
        raise SourceError(
            f"this user may not read {attribute}. Grant it with a udev rule (docs/sensors.md)"
        ) from None
    except OSError as error:
        raise SourceError(
            f"cannot read {attribute}: {error.strerror}. Check the sensor's wiring and power"
        ) from None


def _measure_once(attribute: Path, timeout_s: float, stop: Event) -> str:
    status = attribute.stat()
    inode, answer = (status.st_dev, status.st_ino), Future[str]()
    if (pending := _unanswered.setdefault(inode, answer)) is answer:
        threading.Thread(target=_answer, args=(attribute, inode), daemon=True).start()
    if wait_for(lambda wait_s: bool(wait([pending], wait_s).done), timeout_s, stop):
        return pending.result()
    raise SourceError(
        f"{attribute} gave no answer in {timeout_s:g} s. Check the sensor's wiring and power"
    )


def measure_number(attribute: Path, timeout_s: float, stop: Event) -> float:
    text = measure(attribute, timeout_s, stop)
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise BadReading(f"{attribute} reads '{text[:40]}', not a number. Check the sensor's wiring")


def find_device(folders: Iterable[Path], wanted: str, what: str) -> Path:
    """The one device with this name, label or bus address. Their numbers change between boots."""
    names = {folder: _names(folder) for folder in sorted(folders)}
    found = [folder for folder in names if wanted in names[folder]]
    if len(found) > 1:
        addresses = ", ".join(_bus_address(folder) or folder.name for folder in found)
        raise SourceError(
            f"{len(found)} {what} devices are named '{wanted}'. "
            f"Set `device` to the address of one: {addresses}"
        )
    if not found:
        present = dict.fromkeys(known[0] for known in names.values())
        raise SourceError(
            f"there is no {what} device '{wanted}'. {suggest(wanted, present)} If it is missing, "
            "check its wiring, and its dtoverlay line in /boot/firmware/config.txt"
        )
    return found[0]


def _names(folder: Path) -> list[str]:
    names = text_of(folder / "name"), text_of(folder / "label"), _bus_address(folder), folder.name
    return [name for name in names if name]


def _bus_address(folder: Path) -> str:
    """Such as 1-0048 on I²C or spi0.1: the name of the parent device."""
    if (folder / "device").is_symlink():
        return (folder / "device").resolve().name
    return folder.resolve().parent.name if folder.is_symlink() else ""


def _read(attribute: Path) -> str:
    with attribute.open("rb", buffering=0) as file:
        return file.read(PAGE_BYTES).decode(errors="replace").strip()


def _answer(attribute: Path, inode: tuple[int, int]) -> None:
    try:
        text = _read(attribute)
    except OSError as error:
        _unanswered.pop(inode).set_exception(error)
    else:
        _unanswered.pop(inode).set_result(text)
