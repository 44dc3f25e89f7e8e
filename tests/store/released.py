"""Has an earlier release write a state folder, and unpacks it for a test."""

import subprocess
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.faults.site import Site
from wearwatch.store.schema import FILE_NAME

ARCHIVE = "state.tar.xz"


def configure(site, fixture):
    broker = f"mqtt: {{host: 127.0.0.1, port: {site.broker.port}}}\n"
    site.config.write_text((fixture / "wearwatch.yaml").read_text() + broker)


class ReleasedSite(Site):
    def __init__(self, folder, released):
        super().__init__(folder)
        self.released = released

    def run_to(self, **windows):
        """Start the release, and wait until it has stored that window of each asset."""
        with (self.folder / "daemon.log").open("a") as log:
            self.daemon = self.spawn([self.released, "run", self.config], stderr=log)
        self.wait_for(
            lambda: all(self.stored_window(asset) >= last for asset, last in windows.items()),
            "the windows",
        )

    def command(self, name, *arguments):
        subprocess.run([self.released, name, self.config, *arguments], check=True)


@contextmanager
def packed_when_killed(fixture, released):
    """A site whose daemon is killed at the end, and whose state is then packed into `fixture`."""
    with tempfile.TemporaryDirectory() as folder, ReleasedSite(Path(folder), released) as site:
        configure(site, fixture)
        site.broker.start()
        yield site
        site.kill()
        with tarfile.open(fixture / ARCHIVE, "w:xz") as archive:
            for name in (FILE_NAME, f"{FILE_NAME}-wal"):
                archive.add(site.state / name, name)


def unpack(fixture, folder):
    """Also gives a copy, since reading a killed database changes its files."""
    copy = folder.with_name("as-released")
    with tarfile.open(fixture / ARCHIVE) as archive:
        for target in (folder, copy):
            archive.extractall(target, filter="data")
    return copy
