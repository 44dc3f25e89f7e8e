"""Throwaway TLS certificates, made with the openssl command."""

import subprocess
import time
from pathlib import Path
from typing import NamedTuple

NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]


class Pair(NamedTuple):
    cert: Path
    key: Path


def _openssl(*arguments):
    subprocess.run(["openssl", *arguments], check=True, capture_output=True)


def authority(folder, name, *, key_usage=True):
    pair = Pair(folder / f"{name}.crt", folder / f"{name}.key")
    subject = ["-subj", f"/CN={name}", *["-addext", "keyUsage=critical,keyCertSign"] * key_usage]
    _openssl("req", "-x509", *NEW_KEY, *subject, "-keyout", pair.key, "-out", pair.cert)
    return pair


def issue(issuer, name, *, address="127.0.0.1", days=2):
    """With `days` below 0 it has expired."""
    cert, key, request, extensions = (
        issuer.cert.with_name(f"{name}.{ending}") for ending in ("crt", "key", "csr", "ext")
    )
    extensions.write_text(f"subjectAltName=IP:{address}\nauthorityKeyIdentifier=keyid")
    _openssl("req", *NEW_KEY, "-subj", f"/CN={name}", "-keyout", key, "-out", request)
    signer = ["-CA", issuer.cert, "-CAkey", issuer.key, "-extfile", extensions]
    _openssl("x509", "-req", "-in", request, *signer, "-days", str(max(days, 0)), "-out", cert)
    if days < 0:  # OpenSSL 3.5 issues none that ends before it starts
        time.sleep(1.1)
    return Pair(cert, key)
