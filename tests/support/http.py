"""One HTTP request, with no proxy, redirect or exception in the way."""

from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit


def fetch(url, method="GET", **headers):
    """The response, with its bytes as `.body`. Write the header `Accept-Encoding` with `_`."""
    parts = urlsplit(url)
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    with closing(HTTPConnection(parts.netloc, timeout=60)) as connection:
        connection.request(method, url.partition(parts.netloc)[2], headers=named)
        response = connection.getresponse()
        response.body = response.read()
    return response
