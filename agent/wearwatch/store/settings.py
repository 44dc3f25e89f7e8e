"""The `storage` block of the config."""

from wearwatch.core.errors import SettingError
from wearwatch.core.settings import ByteSize, Settings

SMALLEST_SIZE = 1_000_000


class StorageSettings(Settings, frozen=True, kw_only=True):
    max_size: ByteSize = 500_000_000  # of the database; history is thinned to stay under it
    outbox_size: ByteSize | None = None  # of waiting messages; by default a third of `max_size`

    def __post_init__(self) -> None:
        if self.max_size < SMALLEST_SIZE:
            raise SettingError("it is too small. Write at least 1MB, with the unit", "max_size")
        if not SMALLEST_SIZE // 100 <= self.outbox_bytes <= self.max_size // 2:
            raise SettingError("it must be from 10kB to half of `max_size`", "outbox_size")

    @property
    def outbox_bytes(self) -> int:
        return self.max_size // 3 if self.outbox_size is None else self.outbox_size
