"""What the stored history can teach an asset: its life so far, and the lives that have ended."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from wearwatch.config.asset import AssetConfig
from wearwatch.core.circumstances import Circumstances
from wearwatch.core.errors import InputError
from wearwatch.core.window import channel_of
from wearwatch.forecast.base import KnownLife
from wearwatch.forecast.experience.repairs import MOST_LIVES
from wearwatch.monitor.plan import RUL
from wearwatch.monitor.recall import PastWindow
from wearwatch.store.reader import StoreReader
from wearwatch.store.records import ClosedLife, HistoryRow

log = logging.getLogger(__name__)

ROWS_OF_A_LIFE = 200


class Archive:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir

    def past(self, asset: AssetConfig, life: int) -> Iterator[PastWindow]:
        """Every stored window, as far as the history can be read."""
        last: HistoryRow | None = None
        try:
            with StoreReader(self._state_dir) as reader:
                for row, _ in reader.life_rows(asset.name, life):
                    then = row.circumstances or _inferred(asset, row, last)
                    features, is_recorded = row.features | then.unpublished, bool(row.circumstances)
                    yield PastWindow(row.window, row.time, row.age, features, then, is_recorded)
                    last = row
        except InputError as error:
            log.warning("%s: %s", asset.name, error)

    def reader(self) -> StoreReader:
        return StoreReader(self._state_dir)

    def closed_life(self, asset: str, life: int) -> ClosedLife | None:
        with StoreReader(self._state_dir) as reader:
            return next((each for each in reader.closed_lives(asset) if each.life == life), None)

    def known_lives(self, asset: AssetConfig, alike: Iterable[str]) -> list[KnownLife]:
        """The newest closed lives of those `alike`, oldest first, in `asset`'s indicator."""
        plan = asset.plan
        feature = plan.prognosers[RUL].indicator_feature
        if feature is None or plan.settings.rul.fails_at is None or plan.settings.rul.model:
            return []
        try:
            with StoreReader(self._state_dir) as reader:
                closed = [
                    (name, life)
                    for name in alike
                    for life in reader.closed_lives(name)
                    if life.age_unit == plan.age_unit
                ]
                lives = [
                    _known_life(reader, name, life, feature, plan.units[feature])
                    for name, life in _newest_of_each_outcome(closed)
                ]
        except InputError as error:
            log.warning("%s: %s. Its RUL rests on no earlier life", asset.name, error)
            return []
        return [life for life in lives if life]


def _newest_of_each_outcome(closed: list[tuple[str, ClosedLife]]) -> list[tuple[str, ClosedLife]]:
    """Oldest first. Following the forecast brings replacements, which must not oust its ground."""
    later = Counter(life.outcome for _, life in closed)
    kept = []
    for name, life in sorted(closed, key=lambda each: each[1].time):
        later[life.outcome] -= 1
        if later[life.outcome] < MOST_LIVES:
            kept.append((name, life))
    return kept


def _inferred(asset: AssetConfig, row: HistoryRow, last: HistoryRow | None) -> Circumstances:
    """For a row of release 1.1 or before, which kept only what was published."""
    has_aged = last is None or row.age != last.age
    is_running = row.state != "stopped" and (has_aged or row.state != "sensor_fault")
    slower = {name for source in asset.sources[1:] for name in source.settings.channels}
    for name in asset.plan.measured if slower else ():
        if last is None or row.features.get(name) != last.features.get(name):
            slower.discard(channel_of(name))
    return Circumstances("running" if is_running else "stopped", is_running, False, tuple(slower))


def _known_life(
    reader: StoreReader, asset: str, closed: ClosedLife, feature: str, unit: str
) -> KnownLife | None:
    _, units = next(reader.life_rows(asset, closed.life), (None, {}))
    if units.get(feature, unit) != unit:
        return None
    ages: list[float] = []
    values: list[float] = []
    # Many more rows than are kept, since most of a life may be stops.
    for row in reader.history(asset, closed.life, 4 * ROWS_OF_A_LIFE):
        if ages and row.age < ages[-1]:  # what came before was a standstill
            ages, values = [], []
        value = row.features.get(feature)
        if value is not None and row.state != "stopped" and (not ages or row.age > ages[-1]):
            ages.append(row.age)
            values.append(value)
    if len(ages) < 3:
        return None
    stride = -(-len(ages) // ROWS_OF_A_LIFE)
    first = (len(ages) - 1) % stride
    return KnownLife(ages[first::stride], values[first::stride], closed.outcome == "failed")
