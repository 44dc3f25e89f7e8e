"""The Debian package, in debootstrap roots. It is slow, so only `make test-deb` runs it."""

import json
import os
import re
import shutil
import sys
from collections import defaultdict
from contextlib import ExitStack

import pytest
import yaml

from tests.package.root import DIST, QEMU, Root, run
from tests.support.recordings import CHECKOUT

RELEASE = "f53ba6e"  # version 1.0.0, which systemd/install.sh installed
CONFIG = "/etc/wearwatch/wearwatch.yaml"
DATABASE = "/var/lib/wearwatch/wearwatch.db"
ENABLED = "/etc/systemd/system/multi-user.target.wants/wearwatch.service"
INSTALL = "dpkg --install /wearwatch.deb 2>&1"
ON_TRIXIE = os.environ.get("ON_TRIXIE", "tests/{config,core,daemon,models,mqtt,readers,store}")
MOST_DIFFERENCE = 1e-4

suites = pytest.mark.parametrize("suite", ["bookworm", "trixie"])

# No systemd runs here, so this starts the unit's own command as its user, and waits for a window.
SERVICE = """
mosquitto -d
timeout 60 sh -c 'until mosquitto_pub -t ready -n 2>/dev/null; do sleep 0.1; done'
mosquitto_sub -t 'wearwatch/+/+/health' -C {count} -W 300 -i listener & listener=$!
unit=$(readlink {enabled})
setpriv --reuid=wearwatch --regid=wearwatch --init-groups \
    $(sed -n 's/^ExecStart=//p' $unit) 2>/daemon.log & daemon=$!
wait $listener || cat /daemon.log >&2
kill $daemon
wait $daemon
"""
LIBRARIES = """
import importlib, importlib.metadata as metadata, pkgutil, wearwatch
from packaging.requirements import Requirement
for distribution in metadata.distributions():
    for needed in map(Requirement, distribution.requires or []):
        if not needed.marker or needed.marker.evaluate({"extra": ""}):
            assert metadata.version(needed.name) in needed.specifier, (distribution.name, needed)
for module in pkgutil.walk_packages(wearwatch.__path__, "wearwatch."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
import amqtt.broker, asyncua, distributed, google.protobuf, h5py, nptdms, openpyxl, pyarrow.parquet
import pymodbus.client, pyuff, scipy.signal, serial, sklearn.svm, spidev, waitress
"""


def bearing(windows, **source):
    simulator = {"type": "simulator", "machine": "bearing", "start": "2026-01-01T00:00Z"}
    return {
        "sources": [simulator | {"windows": windows, **source}],
        "speed": {"rpm": 1800},
        "bearing": {"bpfo": 3.5848, "bpfi": 5.4152},
        "alarms": {"rough": {"feature": "horizontal.rms", "warning": 1.5, "critical": 3}},
        "rul": {"feature": "horizontal.rms", "fails_at": 4},
        "actions": {"inspect": {"rul_below": "12h"}},
    }


@pytest.fixture
def new_root(tmp_path):
    missing = [tool for tool in ("debootstrap", QEMU) if not shutil.which(tool)]
    assert not missing and os.geteuid() == 0, "this needs root, debootstrap and qemu-user-static"
    with ExitStack() as cleanup:

        def make(suite, arch="amd64"):
            root = Root(suite, arch, tmp_path / f"{suite}-{arch}")
            cleanup.callback(root.delete)
            return root

        yield make


def serve(root, count=3):
    """The first health messages of a run of the service."""
    lines = root.shell(SERVICE.format(count=count, enabled=ENABLED)).splitlines()
    log = (root / "/daemon.log").read_text()
    assert len(lines) == count and not re.search("WARNING|ERROR|Traceback", log), log
    return [json.loads(line) for line in lines]


def stored(root):
    [asset] = json.loads(root.shell(f"wearwatch status {CONFIG} --json"))["assets"]
    return asset


@suites
def test_it_installs_offline_upgrades_and_leaves_the_data_when_removed(new_root, suite):
    root = new_root(suite)
    assert "warning" not in root.shell(INSTALL)
    assert {"audio", "dialout"} <= set(root.shell("id -Gn wearwatch").split())
    assert CONFIG in root.shell("dpkg-query --show --showformat='${Conffiles}' wearwatch")
    modes = root.shell("stat -c '%a %U %G' /etc/wearwatch/{credentials,tls} /var/lib/wearwatch")
    assert modes == "700 root root\n2750 root wearwatch\n750 wearwatch wearwatch\n"
    assert "wearwatch" not in root.shell("systemd-analyze verify wearwatch.service 2>&1")
    root.python("-c", LIBRARIES)
    before = serve(root)[-1]["window"]

    # From here on, the scripts see a running systemd, and what they ask of it is written down.
    (root / "/run/systemd/system").mkdir(parents=True)
    (root / "/usr/local/bin/systemctl").write_text('#!/bin/sh\necho "$@" >>/asked\n')
    (root / "/usr/local/bin/systemctl").chmod(0o755)
    edited = (root / CONFIG).read_text() + "web: {port: 8080}\n"
    (root / CONFIG).write_text(edited)
    root.shell(INSTALL)
    assert (root / "/asked").read_text().endswith("\nrestart wearwatch.service\n")
    assert (root / CONFIG).read_text() == edited
    assert serve(root)[-1]["window"] > before

    content = (root / DATABASE).read_bytes()
    root.shell("dpkg --remove wearwatch")
    assert "\nstop wearwatch.service\n" in (root / "/asked").read_text()
    assert not (root / "/usr/lib/wearwatch").exists()
    assert (root / CONFIG).read_text() == edited
    assert "/var/lib/wearwatch is kept" in root.shell("dpkg --purge wearwatch")
    assert not (root / "/etc/wearwatch").exists() and not (root / ENABLED).is_symlink()
    assert (root / DATABASE).read_bytes() == content


def test_it_takes_over_a_gateway_that_the_release_installed(new_root):
    root = new_root("bookworm")
    run("git", "archive", "-o", root / "/release.tar", "--prefix=release/", RELEASE, cwd=CHECKOUT)
    run("cp", "-r", DIST / "cache/bookworm-amd64/wheels", root / "/wheels")
    run(sys.executable, "-m", "pip", "download", "-q", "--dest", root / "/wheels", "hatchling")
    root.shell(
        "tar xf release.tar; PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels release/systemd/install.sh"
    )

    # The release reads the first 170 windows of a life; the rest arrive after the upgrade.
    asset = bearing(200, pace="200ms")
    config = {"state_dir": "/var/lib/wearwatch", "assets": {"pump": asset}}
    (root / CONFIG).write_text(yaml.safe_dump(config))
    last = serve(root, 170)[-1]
    assert "rough" in last["alarms"]

    assert "warning" not in root.shell(INSTALL)
    assert (root / CONFIG).read_text() == yaml.safe_dump(config)
    assert root.shell("echo $(ls /etc/wearwatch)") == "credentials tls wearwatch.yaml\n"
    assert root.shell("command -v wearwatch") == "/usr/bin/wearwatch\n"
    assert (root / ENABLED).readlink().match("lib/systemd/system/wearwatch.service")
    assert not (root / "/opt/wearwatch").exists()
    assert "rough" in [alarm["name"] for alarm in stored(root)["alarms"]]
    resumed = serve(root, 10)
    assert last["window"] < resumed[-1]["window"] <= 200
    assert all(set(last["alarms"]) <= set(each["alarms"]) and each["rul"] for each in resumed)


def test_the_suite_passes_on_trixies_python_and_sqlite(new_root):
    """The parts that lean on the standard library, against the installed package."""
    root = new_root("trixie")
    root.unpack_package()
    target = ["--python-version=3.13", "--only-binary=:all:", "--ignore-requires-python"]
    site = root / "/test-tools"
    run(sys.executable, "-m", "pip", "install", "-q", *target, "-t", site, "hypothesis", "pytest")
    (root / "/checkout").mkdir()
    parts = ["config", "docs", "fuzz", "models", "pyproject.toml", "tests"]
    run("cp", "-r", *parts, root / "/checkout", cwd=CHECKOUT)
    pytest_there = "PYTHONPATH=/test-tools /usr/lib/wearwatch/bin/python -m pytest -q --tb=short"
    print(root.shell(f"cd /checkout; {pytest_there} {ON_TRIXIE}").splitlines()[-1])


def numbers(ours, theirs, place=""):
    """Each pair of them, with its place. All else must be equal, but for texts that quote them."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), place
        for key in ours.keys() - {"id", "message", "due_by"}:
            yield from numbers(ours[key], theirs[key], f"{place}.{key}")
    elif isinstance(ours, list) and isinstance(theirs, list):
        for pair in zip(ours, theirs, strict=True):
            yield from numbers(*pair, place)
    elif isinstance(ours, float) and isinstance(theirs, float):
        yield place, ours, theirs
    else:
        assert ours == theirs, place


def largest_difference(ours, theirs):
    """As a share of the field's largest value, since a mean or a skewness passes through zero."""
    pairs, scales = list(numbers(ours, theirs)), defaultdict(lambda: sys.float_info.min)
    for place, *values in pairs:
        scales[place] = max(scales[place], *map(abs, values))
    return max((abs(one - other) / scales[place], place) for place, one, other in pairs)


@suites
def test_arm64_replays_a_bearing_and_a_model_as_amd64_does(new_root, suite):
    with_model = {"sources": bearing(300, seed=3)["sources"], "rul": {"model": "demo-bearing"}}
    config = {"gateway": "gw", "assets": {"pump": bearing(300), "fan": with_model}}
    replays = []
    for arch in ("amd64", "arm64"):
        root = new_root(suite, arch)
        root.unpack_package()
        root.python("-c", LIBRARIES)
        (root / "/replay.yaml").write_text(yaml.safe_dump(config))
        replays.append(list(map(json.loads, root.wearwatch("replay", "/replay.yaml").splitlines())))
    payloads = [message["payload"] for message in replays[1]]
    assert {each["asset"] for each in payloads if each.get("rul")} == {"pump", "fan"}
    assert any(each.get("active") for each in payloads)
    largest, place = largest_difference(*replays)
    print(f"{len(payloads):,} messages; they differ by at most {largest:.1e}, in {place}")
    assert largest < MOST_DIFFERENCE
