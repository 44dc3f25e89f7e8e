"""Makes the database beside this file, from simulated machines:

    python -m tests.store.first_version.make

Every later version must open what the first release made, so it is never made again.
"""

import itertools
import shutil
import tempfile
from contextlib import closing
from pathlib import Path
from threading import Event

from tests.support.stored import deliver
from wearwatch.config.load import load_config
from wearwatch.core.quantities import parse_timestamp
from wearwatch.daemon.asset import Asset
from wearwatch.daemon.intake import Intake
from wearwatch.store.database import Store
from wearwatch.store.schema import FILE_NAME

HERE = Path(__file__).parent
NOW_S = parse_timestamp("2026-04-01T00:00Z")
PUMP_WINDOWS, UNDELIVERED_WINDOWS = 150, 3


def main():
    config = load_config(HERE / "wearwatch.yaml")
    pump, module = (Asset(config.gateway, asset, None) for asset in config.assets.values())

    def changes(asset, count):
        takes = itertools.islice(Intake(asset.config.sources, {}).takes(Event()), count)
        return [asset.take(take, NOW_S) for take in takes]

    with tempfile.TemporaryDirectory() as folder:
        with closing(Store(Path(folder), config.storage)) as store:
            store.describe(config.gateway, [asset.info for asset in config.assets.values()])
            store.commit(changes(module, None))
            store.commit([module.obey(b'{"command": "maintained", "outcome": "failed"}', NOW_S)])
            worn = changes(pump, PUMP_WINDOWS)
            for change in worn[:-UNDELIVERED_WINDOWS]:
                deliver(store)
                store.commit([change])
            deliver(store)
            store.commit(worn[-UNDELIVERED_WINDOWS:])
        shutil.copy(Path(folder) / FILE_NAME, HERE)


if __name__ == "__main__":
    main()
