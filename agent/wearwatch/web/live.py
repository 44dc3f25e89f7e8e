"""What the page needs from the running daemon, beyond what is stored."""

from typing import Protocol

from wearwatch.diagnosis.spectra import Spectra
from wearwatch.messages.payloads import StatusPayload


class LiveView(Protocol):
    """Called from the server's threads, so nothing here may wait for a window or hold one up."""

    def spectra(self, asset: str) -> dict[str, Spectra]:
        """Of the asset's latest window, by channel."""

    def status(self) -> StatusPayload: ...

    @property
    def broker_connected(self) -> bool: ...

    @property
    def progressing(self) -> bool:
        """Whether the daemon's loop is turning."""
