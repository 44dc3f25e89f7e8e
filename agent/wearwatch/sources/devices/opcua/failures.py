"""Why a server cannot be used, in words that say what to fix."""

import asyncio
import re
import socket

from asyncua import ua
from asyncua.ua.uaerrors._base import UaStatusCodeError

from wearwatch.core.errors import SourceError
from wearwatch.mqtt.failures import BrokerError

_LOGIN = "it refused the login. Check `username` and the password"
UNTRUSTED = "it refused this gateway's certificate. Add `cert_file` to those that the server trusts"
_ADVICE = {
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityTokenInvalid": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
    "BadSecurityChecksFailed": UNTRUSTED,
    "BadCertificateUntrusted": UNTRUSTED,
    "BadCertificateTimeInvalid": "it finds `cert_file` out of date. Check it, and both clocks",
    "BadCertificateUseNotAllowed": "it wants other key usages in `cert_file`. See docs/opcua.md",
    "BadTooManySessions": "it has no session to spare. Close another client",
    "BadTcpEndpointUrlInvalid": "it does not know this address. Check the path in `url`",
}


def explain(error: BaseException) -> str:
    if isinstance(error, SourceError | BrokerError):  # the latter, for a password that is not there
        return str(error)
    if isinstance(error, UaStatusCodeError):
        name = ua.StatusCode(ua.UInt32(error.code)).name
        return f"{_ADVICE.get(name, 'it refused the request. See its log')} ({name})"
    if isinstance(error, TimeoutError):
        return "it does not answer. Check `url`, the network and any firewall, or raise `timeout`"
    if isinstance(error, socket.gaierror | UnicodeError):
        return "its host name is not known. Check `url`"
    if isinstance(error, ConnectionRefusedError):
        return "it refuses the connection. Check the port in `url`, and that the server runs"
    if isinstance(error, ConnectionError | asyncio.CancelledError):
        return "it ended the connection. Check that this port speaks OPC UA, and see its log"
    if isinstance(error, OSError):
        cause = re.sub(r"\[Errno \d+\] ", "", str(error))
        return f"it cannot be reached ({cause}). Check `url`, the network, and that the server runs"
    return f"its answer cannot be used ({error!r:.200}). Check that this port speaks OPC UA"
