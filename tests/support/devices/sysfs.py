"""Sysfs trees with 1-Wire probes and hwmon chips."""

import os


def put(path, text):
    """Write an attribute in one step, as a reader of sysfs never sees half of one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    draft.write_text(f"{text}\n" if text != "" else "")
    draft.replace(path)


def hang(path):
    """Make it a pipe without a writer, so that a read blocks as on a stuck bus."""
    draft = path.with_name(f".{path.name}.draft")
    os.mkfifo(draft)
    draft.replace(path)


def add_device(root, link, address, attributes):
    """A device's folder below its bus address, and the link to it that the kernel lists."""
    folder = root / "sys/devices/platform" / address / link.rpartition("/")[2]
    for name, value in attributes.items():
        put(folder / name, value)
    (root / link).parent.mkdir(parents=True, exist_ok=True)
    (root / link).symlink_to(folder)
    return folder


def add_hwmon(root, number, address, **attributes):
    folder = add_device(root, f"sys/class/hwmon/hwmon{number}", f"{address}/hwmon", attributes)
    (folder / "device").symlink_to("../..")
    return folder


def crc8(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


def w1_report(celsius, *, byte_6=None, crc_error=False, scratchpad=None):
    """The text of a DS18B20's `w1_slave`."""
    count = round(celsius * 16)
    byte_6 = 0x10 - (count & 0x0F) if byte_6 is None else byte_6
    data = scratchpad or count.to_bytes(2, "little", signed=True) + bytes(
        [0x4B, 0x46, 0x7F, 0xFF, byte_6, 0x10]
    )
    shown = (data + bytes([crc8(data) ^ crc_error])).hex(" ")
    verdict = "NO" if crc_error else "YES"
    return f"{shown} : crc={crc8(data):02x} {verdict}\n{shown} t={int(count * 62.5)}"


POWER_ON_REPORT = w1_report(85, byte_6=0x0C)


def add_probe(root, probe_id, report):
    """The path of the probe's `w1_slave`."""
    (root / "sys/bus/w1/devices/w1_bus_master1").mkdir(parents=True, exist_ok=True)
    path = root / "sys/bus/w1/devices" / probe_id / "w1_slave"
    put(path, report)
    return path
