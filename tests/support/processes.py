"""Runs the installed `wearwatch` command, and waits for things to happen."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

WEARWATCH = str(Path(sys.executable).with_name("wearwatch"))


def wearwatch(*arguments, status=0, timeout_s=300, **options):
    """Run the command to its end, and require the exit status and no traceback."""
    command = [WEARWATCH, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout_s, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def replay(config):
    """The messages of `wearwatch replay`, as (topic, payload)."""
    lines = map(json.loads, wearwatch("replay", config).stdout.splitlines())
    return [(line["topic"], line["payload"]) for line in lines]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout_s=60):
    """Poll until `condition()` is truthy, and give its value. The timeout only ends a hang."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result
