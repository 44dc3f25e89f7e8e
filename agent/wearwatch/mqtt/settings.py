"""Where the broker is, and how to prove who we are. No secret is ever held in these settings."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Duration, Positive, Settings

PLAIN_PORT, TLS_PORT = 1883, 8883
LONGEST_KEEPALIVE_S = 65535

Text = Annotated[str, Meta(min_length=1, max_length=1000)]


class TlsSettings(Settings, frozen=True, kw_only=True):
    ca_file: Path | None = None  # the authority that signed the broker; by default the system's
    cert_file: Path | None = None  # this gateway's certificate, where the broker asks for one
    key_file: Path | None = None  # its private key, unless `cert_file` holds it too

    def __post_init__(self) -> None:
        if self.key_file and not self.cert_file:
            raise SettingError("a key needs its certificate. Add `cert_file`", "key_file")


class PasswordSettings(Settings, frozen=True, kw_only=True):
    password_file: Path | None = None  # a file that holds the password
    password_env: Text | None = None  # or the name of an environment variable that does
    password_credential: Text | None = None  # or the name of a systemd credential that does

    def __post_init__(self) -> None:
        if len(given := self._password_keys) > 1:
            raise SettingError(f"the password already comes from `{given[0]}`. Keep one", given[1])

    @property
    def has_password(self) -> bool:
        return bool(self._password_keys)

    @property
    def _password_keys(self) -> list[str]:
        return [key for key in PasswordSettings.__struct_fields__ if getattr(self, key)]


class BrokerSettings(PasswordSettings, frozen=True, kw_only=True):
    host: Text = "localhost"  # a name or an address
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None  # by default 1883, or 8883 with TLS
    tls: bool | TlsSettings = False  # the broker's certificate and name are always verified
    username: Text | None = None  # the account on the broker
    protocol: Literal["auto", "5", "3.1.1"] = "auto"  # `auto` tries 5, then 3.1.1
    keepalive: Duration = 30.0  # a broker that does not answer for this long is given up
    # Only where the broker demands one. Sources and other commands add a suffix to it.
    client_id: Text | None = None

    def __post_init__(self) -> None:
        if "/" in self.host or "@" in self.host or self.host.count(":") == 1:
            raise SettingError(
                "write only the name or address here. `port`, `tls` and `username` are keys of "
                "their own",
                "host",
            )
        super().__post_init__()
        if self.has_password and self.username is None:
            raise SettingError("a password needs a user. Add `username`", self._password_keys[0])
        if not 1 <= self.keepalive <= LONGEST_KEEPALIVE_S:
            raise SettingError("it must be from 1s to 18h", "keepalive")

    @property
    def tcp_port(self) -> int:
        return self.port or (TLS_PORT if self.tls else PLAIN_PORT)

    @property
    def address(self) -> str:
        return f"{self.host}:{self.tcp_port}"


class MqttSettings(BrokerSettings, frozen=True, kw_only=True):
    retain: bool = True  # false for a broker of MQTT 3.1.1 that has no retained messages
    qos: Annotated[int, Meta(ge=0, le=1)] = 1  # 0 for a broker of MQTT 3.1.1 that has no QoS 1
    commands: bool = False  # take `ack`, `shelve` and `maintained` from <asset>/command
    home_assistant: bool = False  # announce each asset through Home Assistant's discovery
    max_rate: Positive = 1000.0  # messages a second, so that a backlog swamps no subscriber
    status_interval: Duration = 60.0  # how often `status` is refreshed
