"""The installer, below a scratch root. Its dependencies come from this environment, offline."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support.recordings import CHECKOUT
from wearwatch import __version__

UNIT = CHECKOUT / "systemd" / "wearwatch.service"
OFFLINE = {
    "PYTHONPATH": sysconfig.get_path("purelib"),
    "PIP_NO_INDEX": "1",
    "PIP_NO_DEPS": "1",
    "PIP_IGNORE_INSTALLED": "1",
    "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this one inverted
    "PIP_NO_COMPILE": "0",
}
# Copying pip into each new environment would take most of this test's time.
PYTHON_WITHOUT_PIP = f"""#!/bin/sh
[ "$2" != venv ] || set -- "$@" --without-pip
exec "{sys.executable}" "$@"
"""


@pytest.fixture(autouse=True)
def systemd(unavailable):
    if not all(map(shutil.which, ("systemd-analyze", "systemd-sysusers", "systemctl"))):
        unavailable("systemd is not installed")


def run(*command, status=0, **variables):
    environment = os.environ | OFFLINE | variables
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(root, *arguments, status=0):
    python = root.with_name("python")
    python.write_text(PYTHON_WITHOUT_PIP)
    python.chmod(0o755)
    installer = CHECKOUT / "systemd" / "install.sh"
    return run(installer, "--root", root, *arguments, status=status, PYTHON=str(python))


def test_the_unit_verifies_and_is_hardened():
    assert "wearwatch" not in run("systemd-analyze", "verify", UNIT)
    report = run("systemd-analyze", "security", "--offline=true", UNIT)
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 3.0


def test_it_installs_upgrades_and_backs_out_of_a_failed_upgrade(tmp_path):
    root = tmp_path / "root"
    (root / "etc").mkdir(parents=True)
    (root / "etc/group").write_text("dialout:x:20:\n")
    config, venv = root / "etc/wearwatch/wearwatch.yaml", root / "opt/wearwatch/venv"
    install(root, "--extras", "web")

    groups = (root / "etc/group").read_text()
    assert "dialout:x:20:wearwatch" in groups and "spi" not in groups
    assert re.search(r"^wearwatch:x:[1-9].*nologin$", (root / "etc/passwd").read_text(), re.M)
    assert config.read_text().startswith("state_dir: /var/lib/wearwatch\n")
    assert (root / "etc/wearwatch/credentials").stat().st_mode & 0o077 == 0
    assert (root / "etc/systemd/system/multi-user.target.wants/wearwatch.service").is_symlink()
    assert (root / "etc/udev/rules.d/90-wearwatch-iio.rules").exists()
    unit = (root / "etc/systemd/system/wearwatch.service").read_text()
    check = re.search(r"^ExecReload=(.* check .*)", unit, re.M)[1].replace(" /etc", f" {root}/etc")
    assert "is valid" in run(*check.split(), PATH=f"{root}/usr/local/bin")

    edited, first = config.read_text() + "gateway: mine\n", venv.resolve()
    config.write_text(edited)
    (root / "var/lib/wearwatch/wearwatch.db").write_text("a year of data")
    assert f"version {__version__}" in install(root)
    assert config.read_text() == edited
    assert (root / "var/lib/wearwatch/wearwatch.db").read_text() == "a year of data"
    assert (venv / "extras").read_text() == "web\n"
    assert not first.exists()

    second = venv.resolve()
    config.write_text("assets: nonsense")
    assert "Nothing was changed" in install(root, status=2)
    assert list(venv.parent.glob("release.*")) == [second] == [venv.resolve()]


@pytest.mark.parametrize("arguments", [["--extra", "web"], ["--extras"]])
def test_a_wrong_option_is_refused_before_anything_is_made(tmp_path, arguments):
    assert "error: " in install(tmp_path / "root", *arguments, status=2)
    assert not (tmp_path / "root").exists()
