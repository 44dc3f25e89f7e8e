"""Has version 1.1.0 write the state folder that is packed beside this file:

    python -m tests.store.release_1_1.make PATH/TO/RELEASED/wearwatch

It was killed during a broker outage, with alarms standing, one acknowledged, and a life closed.
"""

import sys
from pathlib import Path

from tests.store.release_1_1.machines import FAILED_AT, KILLED_AT, MACHINES, write_logs
from tests.store.released import packed_when_killed

RELEASE_1_1 = Path(__file__).parent
OUTAGE_HOURS = 4


def main(released):
    with packed_when_killed(RELEASE_1_1, released) as site:

        def deliver_to(hours):
            write_logs(site.folder, hours)
            site.command("run", "--until-done")

        deliver_to(FAILED_AT)
        site.command("maintained", "renewed", "--outcome", "failed")
        deliver_to(KILLED_AT - OUTAGE_HOURS)
        site.command("ack", "worn", "--alarm", "anomaly")
        site.broker.stop()
        write_logs(site.folder, KILLED_AT)
        site.run_to(**dict.fromkeys(MACHINES, KILLED_AT))


if __name__ == "__main__":
    main(sys.argv[1])
