"""Finds, in an even sample of a history, the features that seem to drive the watched ones."""

import numpy as np
from numpy.typing import NDArray

from wearwatch.behaviour.tolerance import kind_of
from wearwatch.config.asset import AssetConfig
from wearwatch.core.window import Features, channel_of

MOST_SAMPLED, FEWEST_SAMPLED = 2000, 30
MOVES_WITH = 0.5  # a rank correlation of changes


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

    def drivers(self, asset: AssetConfig) -> dict[str, str]:
        """Those that are not among the `conditions`, each with what it moves with."""
        plan = asset.plan
        candidates = [
            name
            for name in plan.published
            if name.endswith((".mean", ".rpm"))
            and name not in plan.settings.conditions
            and asset.channels[channel_of(name)].kind != "vibration"
        ]
        return {
            name: f"moves with {watched}"
            for name in candidates
            for watched in reversed(plan.departures.alarming)
            if self._drives(asset, name, watched)
        }

    def _drives(self, asset: AssetConfig, name: str, watched: str) -> bool:
        rows = [[row.get(name), row.get(watched)] for row in self._rows]
        pairs = np.array([row for row in rows if None not in row], dtype=np.float64)
        if len(pairs) < FEWEST_SAMPLED or channel_of(name) == channel_of(watched):
            return False
        cause, effect = (kind_of(asset.channels[channel_of(each)]) for each in (name, watched))
        # Heat follows vibration, not the reverse; and of two temperatures, the cooler is the air.
        is_hotter = effect == "temperature" and np.median(pairs[:, 0] - pairs[:, 1]) > 0
        if cause == "temperature" and (effect == "vibration" or is_hotter):
            return False
        # By changes over a few rows, since wear makes any two features rise together.
        return any(abs(_rank_correlation(pairs[n:] - pairs[:-n])) > MOVES_WITH for n in (1, 4, 16))


def _rank_correlation(pairs: NDArray[np.float64]) -> float:
    ranks = []
    for column in pairs.T:
        ordered = np.sort(column)
        ranks.append(np.searchsorted(ordered, column) + np.searchsorted(ordered, column, "right"))
    if any(np.ptp(each) == 0 for each in ranks):
        return 0.0
    return float(np.corrcoef(ranks)[0, 1])
