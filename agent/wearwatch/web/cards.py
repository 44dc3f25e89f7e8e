"""The summary as HTML: a card for each asset, to be understood at a glance."""

from collections import Counter
from urllib.parse import urlencode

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
    counts = Counter(asset.urgency for asset in summary.assets)
    tally = [_badge(urgency, f": {count}") for urgency, count in counts.items()]
    return (
        tag("h1", wording.headline(summary)),
        tag("div", tally, class_="tally"),
        [card(asset, _title(asset.name, linked)) for asset in summary.assets],
    )


def card(asset: AssetSummary, title: Content = None) -> Markup:
    stale, fault = wording.staleness(asset), wording.fault(asset)
    identity = tag(
        "div",
        title,
        tag("p", _badge(asset.urgency)),
        tag("p", wording.state(asset), tag("small", fault) if fault else None),
        tag("p", stale, class_="stale") if stale else None,
    )
    known = asset.health and (asset.health.rul or asset.health.state == "failed")
    life = _phrase(wording.remaining_life(asset), "life" if known else "life unknown")
    actions = [_phrase(task, "todo") for task in wording.to_do(asset)]
    alarms = [_phrase(wording.alarm(alarm), "alarm") for alarm in asset.alarms]
    return tag(
        "article",
        identity,
        tag("div", tag("h3", "Life left"), life),
        tag("div", (tag("h3", "To do"), actions) if actions else None, class_="work"),
        tag("div", (tag("h3", "Alarms"), alarms) if alarms else None, class_="work"),
        class_=f"asset {asset.urgency}",
    )


def _title(name: str, linked: bool) -> Markup:
    return tag("h2", tag("a", name, href=asset_address(name)) if linked else name)


def _badge(urgency: Urgency, suffix: str = "") -> Markup:
    words = f"{SYMBOLS[urgency]} {wording.URGENCIES[urgency]}{suffix}"
    return tag("span", words, class_=f"badge {urgency}")


def _phrase(phrase: wording.Phrase, kind: str) -> Markup:
    detail = tag("small", phrase.detail) if phrase.detail else None
    return tag("p", tag("b", phrase.gist), detail, class_=kind)
