"""Which features of a whole history swing like a load, by the rule that the monitor uses.

The monitor asks this only of early life, of watched features, and where there are no `conditions`.
"""

import numpy as np

from wearwatch.behaviour.loads import find_duty
from wearwatch.behaviour.tolerance import tolerance_of
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.window import Features, channel_of
from wearwatch.monitor.plan import Plan

MOST_SAMPLED = 2000
MOST_PROPOSED = 2  # each is then watched no longer, and a late swing may be a fault


class Sample:
    def __init__(self) -> None:
        self._rows: list[Features] = []
        self._seen, self._stride = 0, 1

    def keep(self, features: Features) -> None:
        if self._seen % self._stride == 0:
            self._rows.append(features)
        self._seen += 1
        if len(self._rows) == MOST_SAMPLED:
            self._rows, self._stride = self._rows[::2], 2 * self._stride

    def further_loads(self, plan: Plan, duty: list[str]) -> list[str]:
        """Those that add to the `duty`, as long as they leave a feature that may alarm."""
        alarming = set(plan.departures.alarming) - set(duty)
        if not (self._rows and alarming):
            return []
        watchlist = _watchlist(plan)
        names = watchlist.names
        values = np.array([watchlist.row(features) for features in self._rows])
        may_join = np.array([name in plan.measured for name in names])
        found, _ = find_duty(watchlist, values, may_join, [names.index(name) for name in duty])
        loads = [names[at] for at in found[len(duty) :]][:MOST_PROPOSED]
        while alarming <= set(loads):
            loads.pop()
        return loads


def _watchlist(plan: Plan) -> Watchlist:
    """What is watched, the conditions, and one feature of each other channel."""
    names = list(plan.departures.watchlist.columns)
    for channel in plan.channels:
        if channel not in map(channel_of, names):
            offered = (f"{channel}.{measure}" for measure in ("rpm", "rms", "mean"))
            names += [name for name in offered if name in plan.published][:1]
    named = plan.settings.anomaly.features or ()
    tolerances = {
        name: tolerance_of(
            plan.channels[channel_of(name)], name.partition(".")[2], is_named=name in named
        )
        for name in names
    }
    return Watchlist(tolerances, (), (), ())
