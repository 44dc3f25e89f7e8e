"""What the stored history can teach an asset: its life so far, and the lives that have ended."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from wearwatch.config.asset import AssetConfig
from wearwatch.core.circumstances import Circumstances
from wearwatch.core.errors import InputError
from wearwatch.core.window import channel_of
from wearwatch.daemon.closed_lives import Refit, lives_to_learn, read_life
from wearwatch.forecast.base import KnownLife
from wearwatch.monitor.plan import RUL
from wearwatch.monitor.recall import PastWindow
from wearwatch.store.reader import StoreReader
from wearwatch.store.records import ClosedLife, HistoryRow

log = logging.getLogger(__name__)


class Archive:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._refits: dict[str, Refit] = {}

    def past(self, asset: AssetConfig, life: int) -> Iterator[PastWindow]:
        """Every stored window, as far as the history can be read."""
        last: HistoryRow | None = None
        try:
            with self.reader() as reader:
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
        with self.reader() as reader:
            return next((each for each in reader.closed_lives(asset) if each.life == life), None)

    def refit(self, asset: AssetConfig, alike: Sequence[str]) -> Refit | None:
        """Of the closed lives of those `alike`. Assets that would learn the same share one."""
        plan = asset.plan
        if not (features := plan.prognosers[RUL].learns_from):
            return None
        with self.reader() as reader:
            closed = lives_to_learn(reader, plan, alike)
        if not closed:
            return None
        channels = [
            (name, plan.units[name], plan.channels[channel_of(name)].kind) for name in features
        ]
        key = repr(
            (alike, channels, plan.settings.rul, plan.settings.conditions, plan.settings.reference)
        )
        if key not in self._refits or self._refits[key].closed != closed:
            self._refits[key] = Refit(self._state_dir, plan, closed)
        return self._refits[key]

    def life_so_far(self, asset: AssetConfig, life: int) -> tuple[KnownLife, float]:
        with self.reader() as reader:
            return read_life(reader, asset.plan, asset.name, life)


def _inferred(asset: AssetConfig, row: HistoryRow, last: HistoryRow | None) -> Circumstances:
    """For a row of release 1.1 or before, which kept only what was published."""
    has_aged = last is None or row.age != last.age
    is_running = row.state != "stopped" and (has_aged or row.state != "sensor_fault")
    slower = {name for source in asset.sources[1:] for name in source.settings.channels}
    for name in asset.plan.measured if slower else ():
        if last is None or row.features.get(name) != last.features.get(name):
            slower.discard(channel_of(name))
    return Circumstances("running" if is_running else "stopped", is_running, False, tuple(slower))
