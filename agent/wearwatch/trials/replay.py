"""Runs recordings through the daemon's own steps, with no thread, broker or stored state."""

import heapq
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import msgspec

from wearwatch.config.asset import AssetConfig
from wearwatch.config.load import Config
from wearwatch.core.errors import InputError
from wearwatch.daemon.archive import Archive
from wearwatch.daemon.asset import Asset, link_alike
from wearwatch.daemon.observe import spectra_of
from wearwatch.diagnosis.spectra import Spectra
from wearwatch.store.database import Store
from wearwatch.store.records import Change
from wearwatch.timeline.arrival import Arrival
from wearwatch.timeline.recorded import recorded_arrivals

CHANGES_PER_COMMIT = 200


class _UnstoredAsset(Asset):
    def _encoded(self) -> bytes:
        return b""


def replay(config: Config) -> Iterator[tuple[Asset, Change]]:
    """Every change, asset after asset. Assets that learn from each other's repairs go together."""
    if not any(asset.repairs for asset in config.assets.values()):
        yield from _changes(config, _UnstoredAsset, None)
        return
    with (
        tempfile.TemporaryDirectory(prefix="wearwatch-replay-") as folder,
        closing(Store(Path(folder), config.storage)) as store,
    ):
        yield from _stored(replace(config, state_dir=Path(folder)), store, is_whole=False)


def replay_into(config: Config, store: Store) -> dict[str, dict[str, Spectra]]:
    """Fill a store as the daemon would. Gives the spectra of each asset's last window."""
    assets = {asset.name: asset for asset, _ in _stored(config, store, is_whole=True)}
    return {name: spectra_of(asset.config, asset.waveforms) for name, asset in assets.items()}


def _stored(config: Config, store: Store, *, is_whole: bool) -> Iterator[tuple[Asset, Change]]:
    """Closed lives are learned from the history. All else is stored only if `is_whole`."""
    store.describe(config.gateway, [asset.info for asset in config.assets.values()])
    batch: list[Change] = []
    kind = Asset if is_whole else _UnstoredAsset
    for asset, change in _changes(config, kind, Archive(config.state_dir)):
        batch.append(change if is_whole else msgspec.structs.replace(change, messages=[]))
        if change.closed or len(batch) == CHANGES_PER_COMMIT:
            store.commit(batch)
            batch = []
        yield asset, change
    store.commit(batch)


def _changes(
    config: Config, kind: type[Asset], archive: Archive | None
) -> Iterator[tuple[Asset, Change]]:
    timelines = {name: _arrivals(config, asset) for name, asset in config.assets.items()}
    assets = {name: kind(config.gateway, config.assets[name], None, archive) for name in timelines}
    link_alike(assets.values())

    def until_end(asset: Asset) -> Iterator[tuple[Asset, Arrival]]:
        yield from zip(repeat(asset), timelines[asset.name])
        del assets[asset.name]
        for repair in asset.config.repairs:  # which the readings of those alike may yet pass
            if repair.clock == "date" and repair.at >= asset.reached:
                yield asset, Arrival(None, {}, repair=repair, turn=(repair.at, True))

    while assets:
        first = next(iter(assets.values()))
        group = first.alike if any(each.config.repairs for each in first.alike) else [first]
        each_own = [until_end(each) for each in group]
        for asset, arrival in heapq.merge(*each_own, key=lambda each: each[1].turn):
            if not any(each.name in assets for each in group):
                break
            if change := asset.judge(arrival, time.time()):
                yield asset, change


def _arrivals(config: Config, asset: AssetConfig) -> Iterator[Arrival]:
    recordings = []
    for position, source in enumerate(asset.sources, 1):
        if (recording := source.as_recording()) is None:
            raise InputError(
                f"{config.path}: source {position} of {asset.name} is live, and only recordings "
                "can be replayed. Use `wearwatch run`, or `wearwatch check --probe` for one reading"
            )
        recordings.append(recording)
    return recorded_arrivals(asset, recordings=recordings)
