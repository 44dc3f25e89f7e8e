"""The installer, below a scratch root. Its dependencies come from this environment, offline."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.recordings import CHECKOUT
from wearwatch import __version__

UNIT = CHECKOUT / "systemd" / "wearwatch.service"
INSTALLER = CHECKOUT / "systemd" / "install.sh"
OFFLINE = {
    "PYTHONPATH": str(Path(pytest.__file__).parents[1]),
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
    return run(INSTALLER, "--root", root, *arguments, status=status, PYTHON=str(python))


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


@pytest.mark.parametrize("bits", [32, 64])
def test_only_a_32_bit_system_needs_openblas(tmp_path, bits):
    # `python` fails, so the installer stops once it has listed what is missing.
    for name, script in {"getconf": f"echo {bits}", "dpkg-query": "", "python": "false"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    variables = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHON": "python"}
    said = run(INSTALLER, "--root", tmp_path / "root", status=2, **variables)
    assert "python3-venv" in said
    assert ("libopenblas0" in said) == (bits == 32)


def test_it_does_not_hide_an_installed_package(tmp_path):
    (tmp_path / "root/usr/lib/wearwatch/bin").mkdir(parents=True)
    assert "package is installed" in install(tmp_path / "root", status=2)


@pytest.mark.parametrize("arguments", [["--extra", "web"], ["--extras"]])
def test_a_wrong_option_is_refused_before_anything_is_made(tmp_path, arguments):
    assert "error: " in install(tmp_path / "root", *arguments, status=2)
    assert not (tmp_path / "root").exists()
