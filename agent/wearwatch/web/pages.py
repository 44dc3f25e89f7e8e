"""Whole pages: the live ones, which refresh themselves, and the report, which is for paper."""

from collections.abc import Iterator, Sequence
from importlib.resources import files

from wearwatch.messages.payloads import StatusPayload
from wearwatch.plots.markup import Content, Markup, tag
from wearwatch.plots.page import document
from wearwatch.status import wording
from wearwatch.status.summary import Summary
from wearwatch.web.cards import overview
from wearwatch.web.detail import Detail, asset_view
from wearwatch.web.live import LiveView

STYLE = files(__package__).joinpath("status.css").read_text(encoding="utf-8")
SCRIPT = files(__package__).joinpath("refresh.js").read_text(encoding="utf-8")


def overview_page(summary: Summary, live: LiveView) -> str:
    return _live_page(wording.headline(summary), overview(summary, linked=True), live, home=True)


def asset_page(detail: Detail, chosen: str | None, live: LiveView) -> str:
    view = asset_view(detail, "Latest vibration", linked=True, chosen=chosen)
    return _live_page(detail.info.name, view, live)


def problem_page(problem: str, live: LiveView) -> str:
    return _live_page(problem, tag("h1", problem), live)


def report_page(summary: Summary, details: Sequence[Detail], *, replayed: bool) -> str:
    """The assets in detail, after the summary if there are several."""
    subject = details[0].info.name if len(details) == 1 else "all assets"
    kind = "Report on a replayed recording" if replayed else "Condition report"
    spectra_title = "Vibration in the last window" if replayed else "Vibration at the latest alarm"
    main = tag(
        "main",
        _header(f"{kind} · {summary.gateway}", f"Written {wording.moment(summary.time)}"),
        None if summary.running or replayed else _notice(wording.NOT_RUNNING),
        overview(summary, linked=False) if len(details) > 1 else None,
        (tag("section", asset_view(detail, spectra_title, linked=False)) for detail in details),
    )
    return document(f"{kind}: {subject}", main, STYLE)


def _live_page(title: str, content: Content, live: LiveView, home: bool = False) -> str:
    status = live.status()
    where = f"wearwatch · {status.gateway}" if home else tag("a", "‹ All assets", href="./")
    main = tag(
        "main",
        _header(where, f"Live · {wording.moment(status.time)}" if status.time else ""),
        tag("div", map(_notice, _problems(live, status))),
        content,
        class_="live",
    )
    lost = tag("p", id="lost", role="alert", hidden="")
    return document(f"{title} · {status.gateway}", (lost, main), STYLE, SCRIPT)


def _problems(live: LiveView, status: StatusPayload) -> Iterator[str]:
    if not live.progressing:
        yield "wearwatch has stalled, so this page is stale. See its log."
    if not live.broker_connected:
        waiting = f" {status.backlog:,} messages are waiting." if status.backlog else ""
        yield f"No alerts are going out: the MQTT broker cannot be reached.{waiting}"
    if status.storage_problem:
        yield f"Storage trouble, so this page may be stale: {status.storage_problem}"


def _header(*parts: Content) -> Markup:
    return tag("header", (tag("span", part) for part in parts))


def _notice(text: str) -> Markup:
    return tag("p", text, class_="notice")
