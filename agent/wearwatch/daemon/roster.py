"""Fits what is stored to a config: assets are renamed, retired, set up, or reported as absent."""

import logging
from collections.abc import Collection
from typing import NamedTuple

from wearwatch.config.load import Config
from wearwatch.core.errors import InputError
from wearwatch.daemon.archive import Archive
from wearwatch.daemon.asset import Asset, link_alike
from wearwatch.daemon.outage import report_absence
from wearwatch.daemon.renaming import rename_assets
from wearwatch.daemon.withdrawal import readable_record, retire, under_another_name
from wearwatch.messages.text import abridged
from wearwatch.sources.base import describe_failure
from wearwatch.store.database import Store
from wearwatch.store.records import AssetInfo, Change

log = logging.getLogger(__name__)


class Roster(NamedTuple):
    assets: dict[str, Asset]
    problems: dict[str, str]  # by subject: why it is not as the config says
    moved: Collection[str]  # the names whose state has gone to another


def asset_infos(store: Store, config: Config) -> list[AssetInfo]:
    """An asset that cannot be set up is shown as it last was."""
    known = {info.name: info for info in store.described}
    known |= {name: asset.info for name, asset in config.assets.items()}
    return [known[name] for name in config.asset_names if name in known]


def set_up_assets(store: Store, config: Config, now: float, *, at_start: bool) -> Roster:
    """`at_start`, it raises InputError if there is none to watch."""
    before = [info.name for info in store.described]
    renaming = rename_assets(store, config, now)
    for name in before:
        if name not in config.asset_names and (stored := store.load(name)):
            log.warning("%s is no longer in the config, so its alarms are withdrawn", name)
            store.commit([retire(name, stored, store.retained(), now)])
    store.enqueue(under_another_name(config.gateway, store.retained()))

    assets, archive = {}, Archive(config.state_dir)
    causes = {name: fault.problem for name, fault in config.faults.items()}
    for name, asset in config.assets.items():
        try:
            assets[name] = Asset(config.gateway, asset, store.load(name), archive)
        except Exception as error:
            causes[name] = f"{name} is not watched: {describe_failure(error)}"
    link_alike(assets.values())
    if at_start and not assets:
        raise InputError(next(iter(causes.values())))
    for name in causes.keys() - assets.keys():
        if record := readable_record(name, store.load(name)):
            events = report_absence(record, config.gateway, abridged(causes[name]), now)
            messages = record.stamp(events, config.gateway, name, now, now)
            store.commit([Change(asset=name, state=record.encode(), messages=messages)])
    store.describe(config.gateway, asset_infos(store, config))
    conflicts = {f"`formerly` of {name}": why for name, why in renaming.conflicts.items()}
    return Roster(assets, conflicts | causes, renaming.moves)
