"""A Debian root with no network, in which commands run as on a gateway."""

import functools
import shutil
import subprocess
import sys

from tests.support.recordings import CHECKOUT

DIST = CHECKOUT / "dist"
QEMU = "qemu-aarch64-static"
ENVIRONMENT = {
    "PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
    "LANG": "C.UTF-8",
}


def run(*command, **options):
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=1800, **options
    )
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout


@functools.cache
def package(suite, arch):
    command = ["env", f"PYTHON={sys.executable}", "packaging/build.sh", suite, arch, "all"]
    return CHECKOUT / run(*command, cwd=CHECKOUT).splitlines()[-1]


class Root:
    """A copy, so that the one under dist/ stays as debootstrap made it."""

    def __init__(self, suite, arch, path):
        self.suite, self.arch, self.path = suite, arch, path
        fresh = DIST / "roots" / f"{suite}-{arch}"
        run(CHECKOUT / "packaging/root.sh", suite, arch, fresh)
        run("cp", "-a", fresh, path)
        (self / "/etc/hosts").write_text("127.0.0.1 localhost\n")
        shutil.copy(package(suite, arch), self / "/wearwatch.deb")

    def __truediv__(self, inside):
        return self.path / inside.lstrip("/")

    def _run(self, *command):
        """Whatever it starts ends with it."""
        apart = ["--net", "--pid", "--kill-child", "--mount-proc", f"--root={self.path}"]
        return run("unshare", *apart, *command, env=ENVIRONMENT)

    def shell(self, script):
        return self._run("bash", "-ec", f"ip link set lo up\n{script}")

    def unpack_package(self):
        """Without dpkg, whose scripts would need the kernel to start programs through qemu."""
        run("dpkg-deb", "--extract", self / "/wearwatch.deb", self.path)
        if self.arch == "arm64":
            shutil.copy(shutil.which(QEMU), self / f"/{QEMU}")

    def python(self, *arguments):
        # The processor of a Raspberry Pi 3, so that a wheel which needs a newer one fails.
        emulator = [f"/{QEMU}", "-cpu", "cortex-a53"] if self.arch == "arm64" else []
        return self._run(*emulator, "/usr/lib/wearwatch/bin/python", "-I", *arguments)

    def wearwatch(self, *arguments):
        return self.python("/usr/bin/wearwatch", *arguments)

    def delete(self):
        run("rm", "-rf", "--one-file-system", self.path)
