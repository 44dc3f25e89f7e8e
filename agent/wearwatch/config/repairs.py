"""Gives an asset the repairs that its `maintenance` file records."""

from collections.abc import Container
from pathlib import Path

from msgspec.structs import replace

from wearwatch.config.asset import AssetConfig
from wearwatch.config.document import Document
from wearwatch.config.settings import RepairLog
from wearwatch.readers.format import DETECTED, TableFormat


def load_repairs(document: Document, asset: AssetConfig, asset_names: Container[str]) -> None:
    """Raises InputError, and leaves the asset with none, where the file is missing or wrong."""
    if (log := asset.settings.maintenance) is None:
        return
    from wearwatch.readers.repairs import read_repairs  # a gateway with no files needs no readers

    log = RepairLog(path=log) if isinstance(log, Path) else log
    # A plant writes dates in one way, though its files differ in all else.
    readings = getattr(asset.sources[0].settings, "format", None)
    readings = readings if isinstance(readings, TableFormat) else DETECTED
    format = replace(
        log.format.settled(readings.date_order, None),
        timezone=log.format.timezone or readings.timezone,
    )
    formerly = asset.settings.formerly
    names = [asset.name, formerly] if formerly and formerly not in asset_names else [asset.name]
    with document.placing("assets", asset.name, "maintenance"):
        counts_cycles = asset.sources[0].counts_cycles
        asset.repairs = read_repairs(log.path, format, names, counts_cycles=counts_cycles)
