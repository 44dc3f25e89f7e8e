"""Has version 1.0.0 write the state folder that is packed beside this file:

    python -m tests.store.mid_life.make PATH/TO/RELEASED/wearwatch

It was killed during a broker outage, with alarms standing, one acknowledged, and a life closed.
"""

import sys
from pathlib import Path

from tests.store.released import packed_when_killed

MID_LIFE = Path(__file__).parent


def main(released):
    with packed_when_killed(MID_LIFE, released) as site:
        site.run_to(pump=30)
        site.stop()
        site.command("maintained", "fan", "--outcome", "replaced")
        site.run_to(pump=165)
        site.stop()
        site.command("ack", "pump", "--alarm", "rough")
        site.broker.stop()
        site.run_to(pump=177)


if __name__ == "__main__":
    main(sys.argv[1])
