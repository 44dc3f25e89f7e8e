"""The routes, as a WSGI application. It only reads."""

import gzip
import time
from collections.abc import Callable, Mapping
from functools import lru_cache
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl
from wsgiref.types import StartResponse, WSGIEnvironment

import msgspec

from wearwatch.core.errors import InputError
from wearwatch.status.summary import summarise, summarise_asset
from wearwatch.store.reader import StoreReader
from wearwatch.web import access, metrics, pages
from wearwatch.web.detail import Detail
from wearwatch.web.live import LiveView

HTML, TEXT = "text/html; charset=utf-8", "text/plain; charset=utf-8"
PAGES_KEPT = 4
REST_PER_WORK = 3  # however many ask, drawing pages leaves the windows most of the interpreter
# Each page narrows this policy with its own, which names its style and script by their digests.
HEADERS = [
    ("Content-Security-Policy", "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"),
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


class Application:
    def __init__(
        self, state_dir: Path, live: LiveView, password: bytes | None, *, any_host: bool
    ) -> None:
        self._state_dir, self._live = state_dir, live
        self._password, self._any_host = password, any_host
        self._routes: dict[str, Callable[[StoreReader, Mapping[str, str]], Response]] = {
            "/": self._overview,
            "/asset": self._asset,
            "/status.json": self._summary,
            "/metrics": self._metrics,
        }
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
            return Response(b"ok\n") if self._live.progressing else stalled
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
        with StoreReader(self._state_dir) as reader:
            response = self._routes[path](reader, dict(parse_qsl(query)))
        self._rested_at_s = time.monotonic() + REST_PER_WORK * (time.thread_time() - cpu_before_s)
        if not compress:
            return response
        packed = gzip.compress(response.body, compresslevel=3)
        return response._replace(body=packed, headers=(("Content-Encoding", "gzip"),))

    def _overview(self, reader: StoreReader, _query: Mapping[str, str]) -> Response:
        summary = summarise(reader, time.time())
        return Response(pages.overview_page(summary, self._live).encode(), HTML)

    def _asset(self, reader: StoreReader, query: Mapping[str, str]) -> Response:
        info = next((info for info in reader.assets() if info.name == query.get("name")), None)
        if info is None:
            page = pages.problem_page("There is no such asset", self._live)
            return Response(page.encode(), HTML, HTTPStatus.NOT_FOUND)
        detail = Detail.read(reader, info, self._live.spectra(info.name), time.time())
        return Response(pages.asset_page(detail, query.get("feature"), self._live).encode(), HTML)

    def _summary(self, reader: StoreReader, _query: Mapping[str, str]) -> Response:
        return Response(msgspec.json.encode(summarise(reader, time.time())), "application/json")

    def _metrics(self, reader: StoreReader, _query: Mapping[str, str]) -> Response:
        assets = []
        for info in reader.assets():
            history = reader.history(info.name, most=1)
            summary = summarise_asset(reader, info, time.time())
            assets.append(metrics.Watched(info, summary, history[-1].features if history else {}))
        return Response(metrics.metrics_text(self._live, assets), metrics.CONTENT_TYPE)


def _error(status: HTTPStatus, message: str, *headers: tuple[str, str]) -> Response:
    return Response(f"{message}\n".encode(), TEXT, status, headers)
