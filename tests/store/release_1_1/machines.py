"""The readings of the gateway's assets, hour by hour. The packed state rests on them."""

import math
from itertools import count, islice
from random import Random

START_S, HOUR_S, DAY = 1_767_225_600, 3600, 24
FAILED_AT, KILLED_AT, WEARS_FROM, END = 15 * DAY, 24 * DAY, 38 * DAY, 46 * DAY  # hours


def noisy(random, value, share=0.05):
    return value * (1 + share * (random.random() - random.random()))


def wear(hour):
    """Of the healthy machines: none until long after the upgrade, and 1 at the end."""
    return max(hour - WEARS_FROM, 0) / (END - WEARS_FROM)


def worn(random):
    for hour in count():
        yield {"velocity": noisy(random, 2 + min(max(hour - 14 * DAY, 0) / 50, 4))}


def renewed(random):
    """It failed once, and its second life is slower."""
    for hour in count():
        used = hour / FAILED_AT if hour < FAILED_AT else (hour - FAILED_AT) / (60 * DAY)
        yield {"velocity": noisy(random, 2 + 5.1 * used**4)}


def lagging(random):
    """Its winding takes hours to follow the load, over a range wider than the alarm's margin."""
    winding = 70
    for hour in count():
        if hour % 8 == 0:
            load = 20 + 80 * random.random()
        winding += (30 + 0.7 * load - winding) * (1 - math.exp(-1 / 3))
        yield {
            "load": noisy(random, load, 0.02),
            "winding": winding + noisy(random, 1, 1) + 40 * wear(hour),
        }


def two_speed(random):
    """No channel tells its speed, and the higher one is more than twice as rough."""
    for hour in count():
        if hour % 6 == 0:
            level = 1.2 if random.random() < 0.6 else 3.0
        yield {"velocity": noisy(random, level * (1 + 3 * wear(hour)))}


def stopping(random):
    """It stands at night and on Sundays, and cools meanwhile."""
    bearing = 20
    for hour in count():
        if hour % 4 == 0:
            load = 30 + 60 * random.random()
        runs = hour % DAY < 18 and hour // DAY % 7 != 6
        bearing += ((35 + 0.4 * load if runs else 20) - bearing) / 2
        velocity = (0.6 + load / 30) * (1 + 3 * wear(hour)) if runs else 0.05
        yield {
            "load": noisy(random, load, 0.02) * runs,
            "velocity": noisy(random, velocity),
            "bearing": bearing + noisy(random, 1, 1),
        }


HEALTHY = {"lagging": lagging, "two-speed": two_speed, "stopping": stopping}
MACHINES = {"worn": worn, "renewed": renewed, **HEALTHY}


def write_logs(folder, hours):
    """A longer log begins with the same rows."""
    for name, machine in MACHINES.items():
        rows = list(islice(machine(Random(name)), hours))
        lines = [",".join(["time", *rows[0]])]
        for hour, row in enumerate(rows):
            lines.append(
                ",".join([str(START_S + HOUR_S * hour), *(f"{x:.2f}" for x in row.values())])
            )
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
