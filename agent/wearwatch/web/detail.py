"""All about one asset, as HTML: its card, charts, readings and event log."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from wearwatch.core.quantities import describe_number, describe_span, describe_time
from wearwatch.core.window import channel_of
from wearwatch.diagnosis.spectra import Spectra
from wearwatch.diagnosis.waterfall import SpectralHistory
from wearwatch.diagnosis.wording import describe_diagnosis, evidence_sentence
from wearwatch.messages.payloads import ActionPayload, HealthPayload, NoticePayload, ReplyPayload
from wearwatch.plots.chart import Chart
from wearwatch.plots.markup import Content, Markup, tag
from wearwatch.plots.page import charts, heading, paragraph, table
from wearwatch.plots.spectra import spectra_charts
from wearwatch.plots.waterfall import history_charts
from wearwatch.status import wording
from wearwatch.status.spectra import stored_spectra
from wearwatch.status.summary import AssetSummary, summarise_asset
from wearwatch.store.reader import Event, StoreReader
from wearwatch.store.records import AssetInfo, ClosedLife, HistoryRow
from wearwatch.web import trends
from wearwatch.web.cards import asset_address, card

MOST_EVENTS = 50
MOST_CHANNEL_TRENDS = 6
MOST_DEPARTURES = 2  # charted for each alarm or notice, and for the health indicator


@dataclass(frozen=True, slots=True)
class Detail:
    info: AssetInfo
    summary: AssetSummary
    history: list[HistoryRow]
    events: list[Event]
    lives: list[ClosedLife]
    spectra: Mapping[str, Spectra]
    past_spectra: Mapping[str, SpectralHistory]

    @classmethod
    def read(
        cls, reader: StoreReader, info: AssetInfo, spectra: Mapping[str, Spectra], now_s: float
    ) -> "Detail":
        summary = summarise_asset(reader, info, now_s)
        events = reader.events(info.name, MOST_EVENTS)
        # Notices come and go, and must not push the rest out of the log.
        weighty = reader.events(info.name, MOST_EVENTS, kinds=("alarm", "action", "reply"))
        # What still stands keeps its message in the log, however long ago it was raised.
        standing: list[Event] = [*summary.alarms, *summary.actions, *summary.notices]
        for older in (weighty, standing):
            events += [event for event in older if event not in events]
        history, lives = reader.history(info.name), reader.closed_lives(info.name)
        past_spectra = stored_spectra(reader.state(info.name))
        return cls(info, summary, history, events, lives, spectra, past_spectra)


def asset_view(
    detail: Detail, spectra_title: str, *, linked: bool, chosen: str | None = None
) -> Iterator[Content]:
    """`chosen` is a feature to chart beside those that matter most."""
    yield tag("h1", detail.info.name)
    yield card(detail.summary)
    if health := detail.summary.health:
        yield paragraph(f"{why}.") if (why := wording.rise(detail.summary)) else None
        yield charts(*_forecasts(detail, health))
        yield _pairs(_condition(health))
    if detail.history:
        yield tag("h2", "Trends", id="trends")
        shown = _trended(detail, chosen)
        yield charts(*(trends.feature_chart(detail.info, name, detail.history) for name in shown))
    if detail.past_spectra:
        yield heading("Vibration through this life")
    if advice := evidence_sentence(wording.finding(detail.summary)).strip():
        yield paragraph(advice)
    yield [charts(*history_charts(name, past)) for name, past in detail.past_spectra.items()]
    if detail.spectra:
        yield heading(spectra_title)
        yield [charts(*spectra_charts(name, spectra)) for name, spectra in detail.spectra.items()]
    yield heading("Event log")
    rows = [(wording.moment(event.time), _what(event), _said(event)) for event in detail.events]
    log = table(("When", "What", "Message"), rows)
    yield tag("div", log, class_="log") if rows else paragraph("Nothing has happened yet.")
    if detail.lives:
        yield heading("Earlier lives")
        yield table(("Life", "Ended", "Outcome", "Age"), map(_life_row, detail.lives))
    if detail.history:
        yield heading("Latest readings")
        yield _pairs(_readings(detail, linked))


def _forecasts(detail: Detail, health: HealthPayload) -> Iterator[Chart]:
    since = health.indicator_since
    history = [row for row in detail.history if row.age > since] if since else detail.history
    if any(row.indicator is not None for row in history):
        yield trends.indicator_chart(detail.info, health, history)
    if any(row.rul for row in detail.history):
        yield trends.rul_chart(detail.info, health, detail.history)


def _trended(detail: Detail, chosen: str | None) -> list[str]:
    """The chosen feature, those that departed or have a limit, and each channel's most telling."""
    info, stored = detail.info, detail.history[-1].features
    telling: dict[str, str] = {}
    for name in (*info.key_features, *info.expected, *stored):
        if name in stored and name not in info.expected.values():
            telling.setdefault(channel_of(name), name)
    standing = (*detail.summary.alarms, *detail.summary.notices)
    departed = [away.feature for one in standing for away in one.departures[:MOST_DEPARTURES]]
    limited = (limit.feature for limit in info.limits)
    carrying = list(health.indicator_shares) if (health := detail.summary.health) else []
    wanted = [chosen or "", *departed, *carrying[:MOST_DEPARTURES], *limited]
    wanted += list(telling.values())[:MOST_CHANNEL_TRENDS]
    return [name for name in dict.fromkeys(wanted) if name in stored]


def _condition(health: HealthPayload) -> Iterator[tuple[Content, str]]:
    yield "As of", wording.moment(health.time)
    yield (
        "Running time" if health.age_unit == "s" else "Age",
        describe_span(health.age, health.age_unit),
    )
    if health.diagnosis and not health.diagnosis.is_finding:  # a fault is on the card
        yield "Diagnosis", describe_diagnosis(health.diagnosis)
    if health.iso_zone:
        yield "ISO 20816 zone", health.iso_zone
    if health.rul:
        yield "Forecast method", health.rul.method
        if health.rul.note:
            yield "Caution", health.rul.note
    for flag, reason in health.flags.items():
        if flag != "not_judged":  # it is on the card
            yield "Caution", reason


def _readings(detail: Detail, linked: bool) -> Iterator[tuple[Content, str]]:
    info, latest = detail.info, detail.history[-1].features
    for name, value in latest.items():
        if name in info.expected.values():
            continue
        unit = info.feature_units.get(name, "")
        address = asset_address(info.name, name) + "#trends"
        words = "none" if value is None else describe_number(value, unit)
        if (expected := latest.get(info.expected.get(name, ""))) is not None:
            words += f", expected {describe_number(expected, unit)}"
        yield tag("a", name, href=address) if linked else name, words


def _pairs(pairs: Iterable[tuple[Content, str]]) -> Markup:
    rows = (tag("div", tag("dt", name), tag("dd", value)) for name, value in pairs)
    return tag("dl", rows, class_="pairs")


def _what(event: Event) -> str:
    if isinstance(event, ReplyPayload):
        return f"Command {'accepted' if event.accepted else 'refused'}: {event.command or '?'}"
    if isinstance(event, ActionPayload):
        return f"{'Due' if event.active else 'Withdrawn'}: {event.name}"
    if isinstance(event, NoticePayload):
        return wording.notice(event).gist if event.active else f"Notice cleared: {event.name}"
    standing = event.active or event.shelved_until
    return wording.alarm(event).gist if standing else f"Cleared: {event.name}"


def _said(event: Event) -> Content:
    if isinstance(event, ReplyPayload) and (event.by or event.note):
        return event.message, tag("small", ": ".join(filter(None, (event.by, event.note))))
    return event.message


def _life_row(life: ClosedLife) -> tuple[str, ...]:
    age = describe_span(life.age, life.age_unit)
    return str(life.life), describe_time(life.time), life.outcome, age
