"""Finds the public recordings, and unpacks them on first use."""

import fcntl
import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


class RecordingsMissing(Exception):
    pass


def recording(name):
    """The path of a set or a file in its authors' layout, such as `pronostia/Bearing1_1`.

    WEARWATCH_DATA holds either those layouts, or packed sets beside their `unpack.py`.
    """
    root = Path(os.environ.get("WEARWATCH_DATA") or CHECKOUT.parent / "shared" / "data")
    if name.startswith("service/") or not (root / "unpack.py").exists():
        if (root / name).exists():
            return root / name
        raise RecordingsMissing(f"{root / name} is absent: set WEARWATCH_DATA (docs/validation.md)")
    unpacked = Path(tempfile.gettempdir()) / f"wearwatch-recordings-{os.getuid()}"
    unpacked.mkdir(exist_ok=True)
    with (unpacked / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        command = [sys.executable, root / "unpack.py", unpacked, name]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return unpacked / name
