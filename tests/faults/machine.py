"""Faults of the gateway itself, and hostile input. Each gives a line on what it did."""

import itertools
import os
import random
import subprocess
from contextlib import suppress
from pathlib import Path

from tests.faults.site import OVEN, READINGS

MOUNT_A_SMALL_DISK = 'mount -t tmpfs -o size=8m tmpfs "$0" && echo mounted && read -r _'
FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
MOST_GROWTH_KB = 30_000


def start_oven(site, mqtt=None, **options):
    site.configure({"oven": OVEN}, mqtt)
    site.broker.start()
    site.subscribe()
    site.start(**options)


def alarm_comes_and_goes(site):
    for level, active in ((90, True), (40, False)):
        before = len(site.seen.unique())

        def changed(level=level, active=active, before=before):
            site.heat(level)
            new = site.seen.unique()[before:]
            return any(topic.endswith("/hot") and p["active"] == active for topic, p in new)

        site.wait_for(changed, "the alarm to change")


def can_mount():
    command = ["unshare", "-rm", "mount", "-t", "tmpfs", "tmpfs", "/mnt"]
    return subprocess.run(command, capture_output=True).returncode == 0


def full_disk(site, rounds):
    """A real, small file system that only the daemon sees: full at the start, and later."""
    site.state.mkdir()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    holder = site.spawn(["unshare", "-rm", "sh", "-c", MOUNT_A_SMALL_DISK, site.state], **pipes)
    assert holder.stdout.readline()
    inside = ["nsenter", "-t", str(holder.pid), "-U", "-m", "--preserve-credentials"]
    filler = Path(f"/proc/{holder.pid}/root{site.state}/filler")

    def fill():
        with suppress(OSError):
            filler.write_bytes(bytes(9_000_000))

    def reports(full):
        site.heat(40)
        problem = site.seen.payloads("status")[-1]["storage_problem"]
        return "the disk is full" in (problem or "") if full else problem is None

    def alarms_and_recovers():
        site.wait_for(lambda: reports(full=True), "the full disk in `status`")
        alarm_comes_and_goes(site)
        filler.unlink()
        site.wait_for(lambda: reports(full=False), "the recovery in `status`")

    fill()
    start_oven(site, prefix=inside)
    alarms_and_recovers()
    for restart in itertools.islice(itertools.cycle([True, False]), rounds):
        if restart:
            site.stop()
            fill()
            site.start(prefix=inside)
        else:
            fill()
        alarms_and_recovers()
    site.stop()
    windows = [p["window"] for topic, p in site.seen.unique() if topic.endswith("features")]
    assert windows == list(range(1, len(windows) + 1)), "the state was lost on the way"
    assert site.log.count("the disk is full") == rounds + 1
    return f"full {rounds + 1} times; each was reported, alarmed through and recovered from"


def corruption(site, rounds):
    start_oven(site)
    database, chance, damaged = site.state / "wearwatch.db", random.Random(rounds), []
    for number in range(rounds):
        site.heat(40, windows=3)
        site.stop()
        content = database.read_bytes()
        intact = 0 if number % 2 else chance.randrange(1024, len(content) // 2)
        damaged.append(content[:intact] + chance.randbytes(len(content) - intact))
        database.write_bytes(damaged[-1])
        site.start()
        alarm_comes_and_goes(site)
        assert "corrupt" in site.seen.payloads("status")[-1]["storage_problem"]
    site.stop()
    assert site.log.count("is set aside") == rounds
    assert {path.read_bytes() for path in site.state.glob("*.corrupt-*")} >= set(damaged)
    return f"{rounds} damaged files set aside unchanged; alarms went on"


def clock_steps(site, steps):
    offset, partial = site.folder / "clock", site.folder / "clock.partial"
    offset.write_text("+0")
    faked = {
        "LD_PRELOAD": str(FAKETIME),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        # Or else each timed wait for the GIL ends at once, and the daemon's threads spin.
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }
    start_oven(site, env=os.environ | faked)
    site.heat(40, windows=5)
    for number, years in enumerate(itertools.islice(itertools.cycle([8, -30, 0, -2]), steps)):
        if restart := number % 3 == 2:  # as when a Pi boots with a stale time
            site.stop()
        partial.write_text(f"{years:+}y")
        partial.rename(offset)
        if restart:
            site.start(env=os.environ | faked)
        site.heat(40, windows=5)
    quiet = [payload for _, payload in site.seen.unique()]
    alarm_comes_and_goes(site)
    site.stop()
    ages = [payload["age"] for payload in quiet if "age" in payload]
    assert len({payload["time"][:4] for payload in quiet}) >= 3, "the clock did not step"
    assert ages == sorted(ages) and 0 < ages[-1] < 120 * steps
    assert not any(payload.get("active") for payload in quiet)
    assert "no connection" not in site.log
    return f"{steps} steps of up to 38 years; the asset aged {ages[-1]:.0f} s, with no alarm"


def hostile_input(site, count):
    start_oven(site, {"commands": True})
    site.heat(40)
    usual_kb, chance = site.from_proc("status", "VmHWM"), random.Random(count)
    command = "wearwatch/gw/oven/command"
    malformed = [b"", b"\xff\xfe", b"{", b"[" * 3000, b"null", b"NaN", b'{"command": "reboot"}']
    for payload in [*malformed, b"9" * 60_000_000]:
        site.seen.publish(command, payload)
        site.seen.publish(READINGS, payload)
    site.seen.publish("wearwatch/gw/nobody/command", {"command": "ack"})
    site.wait_for(lambda: len(site.seen.payloads("oven/reply")) > len(malformed), "the answers")
    for _ in range(count):
        site.seen.publish(chance.choice([command, READINGS]), chance.randbytes(60), wait=False)
    site.seen.publish(command, b"the last")
    alarm_comes_and_goes(site)
    assert not any(reply["accepted"] for reply in site.seen.payloads("oven/reply"))

    def obeyed():
        site.heat(40)
        site.seen.publish(command, {"command": "maintained", "id": "after"})
        return any(reply["accepted"] for reply in site.seen.payloads("oven/reply"))

    site.wait_for(obeyed, "a good command to be obeyed")
    growth_kb = site.from_proc("status", "VmHWM") - usual_kb
    site.stop()
    assert growth_kb < MOST_GROWTH_KB
    assert "no connection" not in site.log
    return f"{count:,} bad messages and two of 60 MB; {growth_kb / 1000:.0f} MB more memory"
