"""The `web` section of the config."""

from typing import Annotated

from msgspec import Meta

from wearwatch.core.errors import InputError, SettingError
from wearwatch.mqtt.credentials import read_password
from wearwatch.mqtt.failures import BrokerError
from wearwatch.mqtt.settings import PasswordSettings, Text
from wearwatch.web.access import is_loopback


class WebSettings(PasswordSettings, frozen=True, kw_only=True):
    host: Text = "127.0.0.1"  # the address to listen on; 0.0.0.0 is all of them
    port: Annotated[int, Meta(ge=0, le=65535)] = 8080  # 0 takes a free one
    allow_anonymous: bool = False  # serve other machines with no password

    def __post_init__(self) -> None:
        super().__post_init__()
        if "/" in self.host or self.host.count(":") == 1:
            raise SettingError("write only the address here. `port` is a key of its own", "host")
        if self.has_password and self.allow_anonymous:
            raise SettingError("there is also a password. Keep one of the two", "allow_anonymous")
        if not (is_loopback(self.host) or self.has_password or self.allow_anonymous):
            raise SettingError(
                f"on {self.host}, other machines can read the page. Add `password_file`, "
                "`password_env` or `password_credential`, or else `allow_anonymous: true`",
                "host",
            )

    def password(self) -> bytes | None:
        try:
            return read_password(self)
        except BrokerError as error:
            raise InputError(f"web: {error}") from None
