"""Has version 1.0.0 write the state folder that is packed beside this file:

    python -m tests.store.mid_life.make PATH/TO/RELEASED/wearwatch

It was killed during a broker outage, with alarms standing, one acknowledged, and a life closed.
"""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.faults.site import Site

HERE = Path(__file__).parent
ARCHIVE = HERE / "state.tar.xz"


def configure(site):
    broker = f"mqtt: {{host: 127.0.0.1, port: {site.broker.port}}}\n"
    site.config.write_text((HERE / "wearwatch.yaml").read_text() + broker)


def main(released):
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:

        def run_to(window):
            site.daemon = site.spawn([released, "run", site.config])
            site.wait_for(lambda: site.stored_window("pump") >= window, "the windows")

        def run_and_stop(window, *command):
            run_to(window)
            site.daemon.terminate()
            site.daemon.wait()
            subprocess.run([released, command[0], site.config, *command[1:]], check=True)

        configure(site)
        site.broker.start()
        run_and_stop(30, "maintained", "fan", "--outcome", "replaced")
        run_and_stop(165, "ack", "pump", "--alarm", "rough")
        site.broker.stop()
        run_to(177)
        site.kill()
        with tarfile.open(ARCHIVE, "w:xz") as archive:
            for name in ("wearwatch.db", "wearwatch.db-wal"):
                archive.add(site.state / name, name)


if __name__ == "__main__":
    main(sys.argv[1])
