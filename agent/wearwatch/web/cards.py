"""The summary as HTML: a card for each asset, to be understood at a glance."""

from collections import Counter
from collections.abc import Sequence
from urllib.parse import urlencode

from wearwatch.core.quantities import counted
from wearwatch.plots.markup import Content, Markup, tag
from wearwatch.status import wording
from wearwatch.status.summary import AssetSummary, Summary, Urgency

# Shapes as well as colours, for readers who cannot tell the colours apart, and for paper.
SYMBOLS: dict[Urgency, str] = {
    "act": "✕",
    "plan": "◆",
    "watch": "▲",
    "check": "?",
    "unjudged": "○",
    "none": "✓",
}


def asset_address(name: str, feature: str | None = None) -> str:
    """In the query, because a path cannot hold every name: think of `..`."""
    return "asset?" + urlencode({"name": name} | ({"feature": feature} if feature else {}))


def overview(summary: Summary, *, linked: bool) -> Content:
    return (
        tag("h1", wording.headline(summary.assets)),
        tag("div", tally(summary.assets).values(), class_="tally"),
        [card(asset, _title(asset.name, linked)) for asset in summary.assets],
    )


def tally(assets: Sequence[AssetSummary]) -> dict[str, Markup]:
    """A badge for each urgency that occurs, and under `notice` one for the notices."""
    counts = Counter(asset.urgency for asset in assets)
    badges: dict[str, Markup] = {
        urgency: _badge(urgency, f": {count:,}") for urgency, count in counts.items()
    }
    if notices := sum(len(asset.notices) for asset in assets):
        badges["notice"] = tag("span", counted(notices, "notice"), class_="badge notice")
    return badges


def card(asset: AssetSummary, title: Content = None, doubt: str | None = None) -> Markup:
    """`doubt` says why it may be out of date, where that is not the asset's own silence."""
    stale = doubt or wording.staleness(asset)
    remarks = filter(None, (wording.fault(asset), wording.unjudged(asset)))
    identity = tag(
        "div",
        title,
        tag("p", _badge(asset.urgency)),
        tag("p", wording.state(asset), (tag("small", remark) for remark in remarks)),
        tag("p", stale, class_="stale") if stale else None,
    )
    known = asset.health and (asset.health.rul or asset.health.state == "failed")
    life = _phrase(wording.remaining_life(asset), "life" if known else "life unknown")
    actions = [_phrase(task, "todo") for task in wording.to_do(asset)]
    alarms = [_phrase(wording.alarm(alarm), "alarm") for alarm in asset.alarms]
    told = map(wording.notice, asset.notices)  # beside an alarm, by name alone
    notices = [_phrase(one._replace(detail="") if alarms else one, "notice") for one in told]
    raised = tag("h3", "Alarms" if alarms else "Notices"), alarms, notices
    return tag(
        "article",
        identity,
        tag("div", tag("h3", "Life left"), life),
        tag("div", (tag("h3", "To do"), actions) if actions else None, class_="work"),
        tag("div", raised if alarms or notices else None, class_="work"),
        class_=f"asset {asset.urgency}",
    )


def _title(name: str, linked: bool) -> Markup:
    return tag("h2", tag("a", name, href=asset_address(name)) if linked else name)


def _badge(urgency: Urgency, suffix: str = "") -> Markup:
    words = f"{SYMBOLS[urgency]} {wording.URGENCIES[urgency]}{suffix}"
    return tag("span", words, class_=f"badge {urgency}")


def _phrase(phrase: wording.Phrase, kind: str) -> Markup:
    details = (tag("small", text) for text in (phrase.detail, phrase.aside) if text)
    return tag("p", tag("b", phrase.gist), details, class_=kind)
