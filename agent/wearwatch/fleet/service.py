"""The running fleet page: a connection that fills the mirror, and the routes that show it."""

import time
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Self

import msgspec

from wearwatch.core.quantities import counted, format_time
from wearwatch.fleet import pages
from wearwatch.fleet.config import FleetConfig
from wearwatch.fleet.decoding import MOST_PAYLOAD_BYTES
from wearwatch.fleet.listener import Listener
from wearwatch.fleet.mirror import Mirror
from wearwatch.fleet.search import Search
from wearwatch.fleet.summary import FleetSummary, due_work, summarise_fleet
from wearwatch.fleet.work_list import work_csv
from wearwatch.mqtt.connection import Connection
from wearwatch.web.server import Server
from wearwatch.web.site import HTML, JSON, Query, Response, Routes, Site

REST_PER_WORK = 1  # leaves half of the interpreter to the broker's messages
MOST_PAGE_DIGITS = 9


class FleetService:
    """A context manager. Entering raises InputError where the page cannot be served."""

    def __init__(self, config: FleetConfig) -> None:
        self._mirror = Mirror()
        self._listener = Listener(self._mirror)
        self._connection = Connection(
            config.mqtt,
            [],
            self._listener.hear,
            most_inbound_bytes=MOST_PAYLOAD_BYTES,
            publisher=self._listener,
        )
        routes: Routes = {
            "/": partial(self._page, pages.overview_page),
            "/due": partial(self._page, pages.due_page),
            "/gateways": partial(self._page, pages.gateways_page),
            "/due.csv": self._work_list,
            "/api/assets": partial(self._json, Search.assets),
            "/api/gateways": partial(self._json, Search.gateways),
        }
        site = partial(Site, config.web, routes, lambda: self.alive, REST_PER_WORK)
        self._server = Server(config.web, site)
        self._summary_in = lru_cache(1)(self._summarise)

    def __enter__(self) -> Self:
        self._server.start()
        self._connection.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.stop()
        self._connection.stop()

    @property
    def url(self) -> str:
        return self._server.url

    @property
    def alive(self) -> bool:
        return self._connection.alive

    def _summarise(self, _second: int) -> tuple[FleetSummary, list[str]]:
        problems = list(self._problems())  # first, so that a part never passes for the whole
        connected = self._connection.connected
        return summarise_fleet(self._mirror.snapshot(), time.time(), connected=connected), problems

    def _summary(self) -> tuple[FleetSummary, list[str]]:
        return self._summary_in(int(time.monotonic()))

    def _problems(self) -> Iterator[str]:
        if problem := self._connection.problem:
            yield f"This page is not up to date: {problem}."
        elif self._listener.loading or not self._connection.connected:
            yield "Still reading from the broker, so assets may be missing."
        if left_out := self._mirror.left_out:
            yield f"The page is full, and has left out {counted(left_out, 'message')}."

    def _page(self, draw: Callable[[pages.View], str], query: Query) -> Response:
        number = query.get("page", "")[:MOST_PAGE_DIGITS]
        page = max(int(number), 1) if number.isdecimal() else 1
        fleet, problems = self._summary()
        view = pages.View(fleet, Search.of(query), page, format_time(time.time()), problems)
        return Response(draw(view).encode(), HTML)

    def _work_list(self, query: Query) -> Response:
        body = work_csv(due_work(Search.of(query).assets(self._summary()[0])))
        download = ("Content-Disposition", 'attachment; filename="due.csv"')
        return Response(body, "text/csv; charset=utf-8", headers=(download,))

    def _json(self, select: Callable[[Search, FleetSummary], object], query: Query) -> Response:
        return Response(msgspec.json.encode(select(Search.of(query), self._summary()[0])), JSON)
