"""The routes of a gateway's own status page."""

import time
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from pathlib import Path

import msgspec

from wearwatch.status.summary import summarise, summarise_asset
from wearwatch.store.reader import StoreReader
from wearwatch.web import metrics, pages
from wearwatch.web.detail import Detail
from wearwatch.web.live import LiveView
from wearwatch.web.settings import WebSettings
from wearwatch.web.site import HTML, JSON, Query, Response, Site

REST_PER_WORK = 3  # leaves the windows most of the interpreter


def gateway_site(settings: WebSettings, state_dir: Path, live: LiveView) -> Site:
    def reading(view: Callable[[StoreReader, Query], Response], query: Query) -> Response:
        with StoreReader(state_dir) as reader:
            return view(reader, query)

    views = _Views(live)
    routes = {
        "/": partial(reading, views.overview),
        "/asset": partial(reading, views.asset),
        "/status.json": partial(reading, views.summary),
        "/metrics": partial(reading, views.metrics),
    }
    return Site(settings, routes, lambda: live.progressing, REST_PER_WORK)


class _Views:
    def __init__(self, live: LiveView) -> None:
        self._live = live

    def overview(self, reader: StoreReader, _query: Query) -> Response:
        summary = summarise(reader, time.time())
        return Response(pages.overview_page(summary, self._live).encode(), HTML)

    def asset(self, reader: StoreReader, query: Query) -> Response:
        info = next((info for info in reader.assets() if info.name == query.get("name")), None)
        if info is None:
            page = pages.problem_page("There is no such asset", self._live)
            return Response(page.encode(), HTML, HTTPStatus.NOT_FOUND)
        detail = Detail.read(reader, info, self._live.spectra(info.name), time.time())
        return Response(pages.asset_page(detail, query.get("feature"), self._live).encode(), HTML)

    def summary(self, reader: StoreReader, _query: Query) -> Response:
        return Response(msgspec.json.encode(summarise(reader, time.time())), JSON)

    def metrics(self, reader: StoreReader, _query: Query) -> Response:
        assets = []
        for info in reader.assets():
            history = reader.history(info.name, most=1)
            summary = summarise_asset(reader, info, time.time())
            assets.append(metrics.Watched(info, summary, history[-1].features if history else {}))
        return Response(metrics.metrics_text(self._live, assets), metrics.CONTENT_TYPE)
