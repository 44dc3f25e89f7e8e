"""Who may see the page."""

import base64
import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"


def addressed_to_loopback(host_header: str) -> bool:
    """A web site can point its own name at 127.0.0.1, and so read a page that trusts loopback."""
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False


def knows_password(authorization_header: str, password: bytes) -> bool:
    """HTTP Basic authentication, with any user name."""
    scheme, _, encoded = authorization_header.partition(" ")
    try:
        offered = base64.b64decode(encoded).partition(b":")[2]
    except ValueError:
        return False
    # Digests are of one length, so the time taken does not tell the password's either.
    digests = (hashlib.sha256(secret).digest() for secret in (offered, password))
    return hmac.compare_digest(*digests) and scheme.lower() == "basic"
