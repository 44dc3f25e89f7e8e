"""A read-only WSGI application: who may ask, and what an answer may cost."""

import gzip
import time
from collections.abc import Callable, Mapping
from functools import lru_cache
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl
from wsgiref.types import StartResponse, WSGIEnvironment

from wearwatch.core.errors import InputError
from wearwatch.web import access
from wearwatch.web.settings import WebSettings

HTML, TEXT, JSON = "text/html; charset=utf-8", "text/plain; charset=utf-8", "application/json"
PAGES_KEPT = 4
# Each page narrows this policy with its own, which names its style and script by their digests.
HEADERS = [
    ("Content-Security-Policy", "frame-ancestors 'none'; base-uri 'none'; form-action 'self'"),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "no-referrer"),
    ("Cache-Control", "no-store"),
    ("Vary", "Accept-Encoding"),
]


class Response(NamedTuple):
    body: bytes
    content_type: str = TEXT
    status: HTTPStatus = HTTPStatus.OK
    headers: tuple[tuple[str, str], ...] = ()


Query = Mapping[str, str]
Routes = Mapping[str, Callable[[Query], Response]]  # by path


class Site:
    """After each answer it rests `rest_per_work` times as long as it worked, however many ask.

    That leaves the interpreter to the threads that take in the data.
    """

    def __init__(
        self,
        settings: WebSettings,
        routes: Routes,
        progressing: Callable[[], bool],
        rest_per_work: float,
    ) -> None:
        self._password, self._any_host = settings.password(), settings.allow_anonymous
        self._routes, self._progressing, self._rest_per_work = routes, progressing, rest_per_work
        self._rendered = lru_cache(PAGES_KEPT)(self._render)
        self._rested_at_s = 0.0

    def __call__(self, request: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        body, content_type, status, extra = self._refusal(request) or self._answer(request)
        headers = [("Content-Type", content_type), ("Content-Length", str(len(body))), *extra]
        start_response(f"{status.value} {status.phrase}", headers + HEADERS)
        return [] if request["REQUEST_METHOD"] == "HEAD" else [body]

    def _refusal(self, request: WSGIEnvironment) -> Response | None:
        if request["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return _error(
                HTTPStatus.METHOD_NOT_ALLOWED, "This is read-only", ("Allow", "GET, HEAD")
            )
        if request["PATH_INFO"] == "/healthz":  # tells a stranger nothing about the plant
            return None
        if self._password is not None:
            if not access.knows_password(request.get("HTTP_AUTHORIZATION", ""), self._password):
                challenge = ("WWW-Authenticate", 'Basic realm="wearwatch", charset="UTF-8"')
                return _error(HTTPStatus.UNAUTHORIZED, "Give the password", challenge)
        elif not (self._any_host or access.addressed_to_loopback(request.get("HTTP_HOST", ""))):
            advice = "Open this page as localhost, or set a password or `allow_anonymous` in `web`"
            return _error(HTTPStatus.FORBIDDEN, advice)
        return None

    def _answer(self, request: WSGIEnvironment) -> Response:
        path = request["PATH_INFO"]
        if path == "/healthz":
            stalled = _error(HTTPStatus.SERVICE_UNAVAILABLE, "stalled")
            return Response(b"ok\n") if self._progressing() else stalled
        if path not in self._routes:
            return _error(HTTPStatus.NOT_FOUND, "There is no such page")
        compress = "gzip" in request.get("HTTP_ACCEPT_ENCODING", "")
        query = request.get("QUERY_STRING", "")
        try:
            return self._rendered(path, query, compress, int(time.monotonic()))
        except InputError as error:
            return _error(HTTPStatus.SERVICE_UNAVAILABLE, str(error))

    def _render(self, path: str, query: str, compress: bool, _second: int) -> Response:
        """Cached by the second, so that many viewers cost the daemon no more than one."""
        time.sleep(max(self._rested_at_s - time.monotonic(), 0.0))
        cpu_before_s = time.thread_time()
        response = self._routes[path](dict(parse_qsl(query)))
        worked_s = time.thread_time() - cpu_before_s
        self._rested_at_s = time.monotonic() + self._rest_per_work * worked_s
        if not compress:
            return response
        packed = gzip.compress(response.body, compresslevel=1)
        headers = (*response.headers, ("Content-Encoding", "gzip"))
        return response._replace(body=packed, headers=headers)


def _error(status: HTTPStatus, message: str, *headers: tuple[str, str]) -> Response:
    return Response(f"{message}\n".encode(), TEXT, status, headers)
