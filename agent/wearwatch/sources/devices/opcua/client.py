"""Connects and logs in, never with less security than the config asks for."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.client.client import Client as BaseClient
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from wearwatch.core.errors import SourceError
from wearwatch.mqtt.credentials import read_password
from wearwatch.sources.devices.opcua.failures import UNTRUSTED
from wearwatch.sources.devices.opcua.settings import OpcUaSecurity, Server

SESSION_TIMEOUT_S = 60  # so long after a power cut, the server frees the session
KEEPALIVE_S = 15.0
NO_TIMEOUT_S = 86400.0  # each caller sets its own
PEM_MARK = b"-----BEGIN"
# The strongest first. Basic256 and Basic128Rsa15 rest on SHA-1, and are deprecated.
POLICIES = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
MODES = {
    "sign_and_encrypt": ua.MessageSecurityMode.SignAndEncrypt,
    "sign": ua.MessageSecurityMode.Sign,
}


class Client(BaseClient):
    """Files are read for each connection, so a renewal needs no restart."""

    security_policy: Any

    def __init__(self, server: Server) -> None:
        super().__init__(server.url, timeout=NO_TIMEOUT_S, watchdog_intervall=KEEPALIVE_S)
        self._server = server
        self.name = self.description = "wearwatch"
        self.application_uri = self.product_uri = "urn:wearwatch"
        self.session_timeout = SESSION_TIMEOUT_S * 1000

    async def log_in(self) -> None:
        server = self._server
        if server.username:
            self.set_user(server.username)
            try:
                self.set_password((read_password(server.password) or b"").decode())
            except UnicodeDecodeError:
                raise SourceError("the password is not in UTF-8. Save it so") from None
        endpoints = await self.connect_and_get_server_endpoints()
        if server.security:
            self._secure(server.security, endpoints)
        elif all(endpoint.SecurityMode != ua.MessageSecurityMode.None_ for endpoint in endpoints):
            raise SourceError(f"it offers only {_offers(endpoints)}. Add `security`")
        await self.connect()

    async def open_secure_channel(self, renew: bool = False) -> None:
        """Some servers turn a stranger away by hanging up, or by a fault that asyncua trips on."""
        try:
            await super().open_secure_channel(renew)
        except (ConnectionError, AssertionError):
            if self.security_policy.Mode == ua.MessageSecurityMode.None_:
                raise
            raise SourceError(UNTRUSTED) from None

    async def activate_session(self, *arguments: Any, **keywords: Any) -> Any:
        """Only now is it known how the server wants the password sent."""
        token_policy = self.server_policy(ua.UserTokenType.UserName).SecurityPolicyUri
        encrypted = (
            self.security_policy.Mode == ua.MessageSecurityMode.SignAndEncrypt
            or token_policy != security_policies.SecurityPolicyNone.URI
        )
        if self._server.password.has_password and not (
            encrypted or self._server.allow_plain_password
        ):
            raise SourceError(
                "it would take the password unencrypted. Add `security`, or set "
                "`allow_plain_password: true`"
            )
        return await super().activate_session(*arguments, **keywords)

    def _secure(self, security: OpcUaSecurity, endpoints: list[ua.EndpointDescription]) -> None:
        own, trusted = _certificate(security.cert_file), _certificate(security.server_cert_file)
        key, mode = _private_key(security.key_file), MODES[security.mode]
        if key.public_key() != own.public_key():
            raise SourceError(f"{security.key_file} is not the key of {security.cert_file}")
        self.application_uri = _application_uri(own, security.cert_file)
        offered = {e.SecurityPolicyUri: e for e in endpoints if e.SecurityMode == mode}
        if (policy := next((p for p in POLICIES if p.URI in offered), None)) is None:
            raise SourceError(
                f"it offers only {_offers(endpoints)}. Turn on {mode.name} with Basic256Sha256 or "
                "a newer policy there, or change `mode`"
            )
        # This only words the error: the channel is opened with the trusted key whatever is shown.
        chain = offered[policy.URI].ServerCertificate
        shown = uacrypto.x509_from_der(chain)  # type: ignore[no-untyped-call]
        if shown and shown != trusted:
            digest = shown.fingerprint(hashes.SHA256()).hex()
            raise SourceError(
                f"its certificate is not the trusted one in {security.server_cert_file}. If it "
                f"was renewed, export it again; its SHA-256 is {digest}"
            )
        self.security_policy = policy(trusted, own, key, mode)
        self.uaclient.set_security(self.security_policy)


def _offers(endpoints: list[ua.EndpointDescription]) -> str:
    offers = (
        f"{e.SecurityMode.name} with {str(e.SecurityPolicyUri).rpartition('#')[2]:.40}"
        if e.SecurityMode != ua.MessageSecurityMode.None_
        else "no security"
        for e in endpoints[:12]
    )
    return ", ".join(dict.fromkeys(offers)) or "an empty list of endpoints"


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise SourceError(
            f"{path} cannot be read ({error.strerror}). Check its path and owner"
        ) from None


def _certificate(path: Path) -> x509.Certificate:
    data = _read(path)
    load = x509.load_pem_x509_certificate if PEM_MARK in data else x509.load_der_x509_certificate
    try:
        certificate = load(data)
    except ValueError:
        raise SourceError(f"{path} holds no certificate. Give one in PEM or DER form") from None
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not first <= datetime.now(UTC) <= last:
        raise SourceError(
            f"the certificate {path} is valid only from {first:%Y-%m-%d} to {last:%Y-%m-%d}. "
            "Renew it, or check this gateway's clock"
        )
    return certificate


def _private_key(path: Path) -> rsa.RSAPrivateKey:
    data = _read(path)
    is_pem = PEM_MARK in data
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = load(data, password=None)
    except (TypeError, ValueError):
        key = None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise SourceError(f"{path} must hold an RSA key with no passphrase, in PEM or DER form")
    return key


def _application_uri(certificate: x509.Certificate, path: Path) -> str:
    """A server refuses a client that calls itself otherwise than its certificate does."""
    for extension in certificate.extensions:
        if isinstance(names := extension.value, x509.SubjectAlternativeName):
            for uri in names.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    raise SourceError(f"{path} has no URI in its subjectAltName. Make it as docs/opcua.md shows")
