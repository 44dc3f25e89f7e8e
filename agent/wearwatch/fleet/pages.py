"""The fleet as HTML. A page shows a slice of each list, so it does not grow with the plant."""

from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from typing import NamedTuple, TypeVar
from urllib.parse import urlencode

from wearwatch.core.quantities import counted
from wearwatch.fleet.search import Search
from wearwatch.fleet.summary import (
    FleetAsset,
    FleetGateway,
    FleetSummary,
    Work,
    due_work,
    this_week,
)
from wearwatch.plots.markup import Content, Markup, tag
from wearwatch.plots.page import paragraph, table
from wearwatch.status import wording
from wearwatch.web.cards import card, tally
from wearwatch.web.pages import live_page, masthead

STYLE = files(__package__).joinpath("fleet.css").read_text(encoding="utf-8")
ROWS_AT_A_GLANCE, ROWS_A_PAGE = 5, 50

Row = TypeVar("Row")


class View(NamedTuple):
    fleet: FleetSummary
    search: Search
    page: int  # from 1
    time: str
    problems: list[str]


def overview_page(view: View) -> str:
    fleet, search = view.fleet, view.search
    found = search._replace(show="").assets(fleet)
    badges = [
        tag(
            "a",
            badge,
            href=_address("./", search, show=key),
            aria_current=_when(key == search.show),
        )
        for key, badge in tally(found).items()
    ]
    assets = search.assets(fleet)
    shown, pager = _slice(assets, view, "./")
    content = (
        tag("div", badges, class_="tally"),
        tag("div", _at_a_glance(view, assets) if view.page == 1 else None),
        tag("h2", "Assets, worst first"),
        map(_card, shown),
        pager,
    )
    if search.words:
        title = f"{counted(len(found), 'asset')} found"
    else:
        title = wording.headline(found) if found else "No asset has been heard of"
    if search.gateway:
        title = f"{search.gateway}: {title}"
    return _page(title, content, view, "./")


def due_page(view: View) -> str:
    shown, pager = _slice(due_work(view.search.assets(view.fleet)), view, "due")
    links = tag("nav", tag("a", "Download as CSV", href=_address("due.csv", view.search)))
    return _page("Work that is due", (links, _work_table(shown), pager), view, "due")


def gateways_page(view: View) -> str:
    shown, pager = _slice(view.search.gateways(view.fleet), view, "gateways")
    return _page("Gateways", (_gateway_table(shown), pager), view, "gateways")


def _page(title: str, content: Content, view: View, path: str) -> str:
    tabs = {"./": "Assets", "due": "Work", "gateways": "Gateways"}
    links = (tag("a", name, href=to, aria_current=_when(to == path)) for to, name in tabs.items())
    box = tag(
        "input",
        type="search",
        name="q",
        value=view.search.words,
        placeholder="Gateway, asset, alarm or task",
        aria_label="Search",
    )
    whole = (
        masthead(tag("nav", tag("span", "wearwatch · fleet"), links), view.time, view.problems),
        tag("div", tag("h1", title), tag("form", box, tag("button", "Search")), class_="top"),
        content,
    )
    return live_page(f"{title} · fleet", whole, "the fleet's server", STYLE)


def _at_a_glance(view: View, assets: list[FleetAsset]) -> Iterator[Content]:
    troubled = [gateway for gateway in view.search.gateways(view.fleet) if gateway.problem]
    if troubled and not view.search.show:
        more = tag("a", "All gateways", href=_address("gateways", view.search))
        yield tag("nav", tag("h2", f"Gateways in trouble: {len(troubled):,}"), more)
        yield _gateway_table(troubled[:ROWS_AT_A_GLANCE])
    if work := this_week(due_work(assets)):
        more = tag("a", "All work", href=_address("due", view.search))
        download = tag("a", "CSV", href=_address("due.csv", view.search))
        yield tag("nav", tag("h2", f"Due this week: {len(work):,}"), more, download)
        yield _work_table(work[:ROWS_AT_A_GLANCE])


def _card(asset: FleetAsset) -> Markup:
    return card(
        asset, tag("h2", asset.asset, tag("small", _gateway_link(asset.gateway))), asset.doubt
    )


def _work_table(work: Sequence[Work]) -> Content:
    def row(asset: FleetAsset, one: Work) -> Iterable[Content]:
        task, life = wording.action(asset, one.action), wording.remaining_life(asset)
        yield asset.asset, tag("small", _gateway_link(asset.gateway))
        yield tag("b", task.gist), tag("small", task.detail)
        yield life.gist, tag("small", asset.doubt or life.detail, class_=asset.doubt and "stale")

    rows = [list(row(one.asset, one)) for one in work]
    return table(("Asset", "To do", "Life left"), rows) if rows else None


def _gateway_table(gateways: Sequence[FleetGateway]) -> Content:
    rows = [
        (
            _gateway_link(gateway.gateway),
            tag("span", gateway.problem, class_="stale") if gateway.problem else "Online",
            f"{gateway.assets:,}",
            gateway.status.version if gateway.status else "",
        )
        for gateway in gateways
    ]
    return table(("Gateway", "State", "Assets", "Version"), rows) if rows else None


def _gateway_link(name: str) -> Markup:
    return tag("a", name, href=_address("./", Search(gateway=name)))


def _slice(rows: Sequence[Row], view: View, path: str) -> tuple[Sequence[Row], Markup]:
    """The rows of this page, and the way to the others."""
    if not rows:
        return rows, paragraph("There is nothing to show.")
    last = -(-len(rows) // ROWS_A_PAGE)
    page = min(view.page, last)
    start = (page - 1) * ROWS_A_PAGE
    shown = rows[start : start + ROWS_A_PAGE]
    links = [
        tag("a", label, href=_address(path, view.search, page=str(to)))
        for label, to in (("‹ Previous", page - 1), ("Next ›", page + 1))
        if 1 <= to <= last
    ]
    where = tag("span", f"{start + 1:,} to {start + len(shown):,} of {len(rows):,}")
    return shown, tag("nav", (where, links) if links else None)


def _address(path: str, search: Search, **changes: str) -> str:
    query = urlencode({key: value for key, value in (search.query | changes).items() if value})
    return f"{path}?{query}" if query else path


def _when(current: bool) -> str | None:
    return "true" if current else None
