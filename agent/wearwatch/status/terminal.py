"""The summary as plain text."""

from collections.abc import Iterator

from wearwatch.status import wording
from wearwatch.status.summary import AssetSummary, Summary


def summary_text(summary: Summary) -> str:
    headline = wording.headline(summary.assets)
    lines = [f"{summary.gateway}, {wording.moment(summary.time)}: {headline}"]
    if not summary.running:
        lines.append(wording.NOT_RUNNING)
    for asset in summary.assets:
        lines += ["", f"{asset.name}  [{wording.URGENCIES[asset.urgency]}]"]
        lines += [f"  {label:<11}{text}" for label, text in _facts(asset) if text]
    # A sensor alarm can quote text from the network, which must not steer a terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _facts(asset: AssetSummary) -> Iterator[tuple[str, str | None]]:
    yield "state", wording.state(asset)
    yield "diagnosis", wording.fault(asset)
    yield "why", wording.rise(asset)
    yield "data", wording.staleness(asset)
    yield "not judged", wording.unjudged(asset)
    for label, (gist, *details) in (
        ("life left", wording.remaining_life(asset)),
        *(("to do", task) for task in wording.to_do(asset)),
        *(("alarm", wording.alarm(alarm)) for alarm in asset.alarms),
        *(("notice", wording.notice(notice)) for notice in asset.notices),
    ):
        detail = "; ".join(filter(None, details))
        yield label, f"{gist} ({detail})" if detail else gist
