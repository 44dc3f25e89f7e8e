"""The summary as plain text."""

from collections.abc import Iterator

from wearwatch.web import wording
from wearwatch.web.summary import AssetSummary, Summary


def summary_text(summary: Summary) -> str:
    lines = [f"{summary.gateway}, {wording.moment(summary.time)}: {wording.headline(summary)}"]
    if not summary.running:
        lines.append(wording.NOT_RUNNING)
    for asset in summary.assets:
        lines += ["", f"{asset.name}  [{wording.URGENCIES[asset.urgency]}]"]
        lines += [f"  {label:<11}{text}" for label, text in _facts(asset) if text]
    # A command's note comes from the network, and must not be able to steer a terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _facts(asset: AssetSummary) -> Iterator[tuple[str, str | None]]:
    yield "state", wording.state(asset)
    yield "data", wording.staleness(asset)
    life = wording.remaining_life(asset)
    yield "life left", f"{life.gist} ({life.detail})" if life.detail else life.gist
    for label, phrases in (
        ("to do", [wording.action(asset, action) for action in asset.actions]),
        ("alarm", [wording.alarm(alarm) for alarm in asset.alarms]),
    ):
        for gist, detail in phrases:
            yield label, gist
            yield "", detail
