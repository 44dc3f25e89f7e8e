"""An ordinary subscriber, which prints what it receives in words."""

import click
import msgspec

from wearwatch.core.quantities import describe_span
from wearwatch.messages.payloads import ActionPayload, AlarmPayload, HealthPayload, NoticePayload
from wearwatch.monitor.actions import describe_rul

WINDOWS_BETWEEN_FORECASTS = 50
_COLOURS = {"healthy": "green", "degrading": "yellow", "warning": "yellow", "notice": "cyan"}


class Narrator:
    def __init__(self) -> None:
        self.latest_window: dict[str, int] = {}
        self._told: dict[str, tuple[object, bool]] = {}

    def hear(self, topic: str, payload: bytes, _retained: bool) -> None:
        kind = topic.split("/")[3:4]
        if kind == ["health"]:
            self._health(topic, msgspec.json.decode(payload, type=HealthPayload))
        elif kind == ["alarm"]:
            alarm = msgspec.json.decode(payload, type=AlarmPayload)
            _say(topic, f"{alarm.severity}" if alarm.active else "cleared", alarm.message)
        elif kind == ["notice"]:
            notice = msgspec.json.decode(payload, type=NoticePayload)
            _say(topic, "notice" if notice.active else "cleared", notice.message)
        elif kind == ["action"]:
            action = msgspec.json.decode(payload, type=ActionPayload)
            self._action(topic, action)

    def _action(self, topic: str, action: ActionPayload) -> None:
        """Its date follows the forecast; show only when it rises, is overdue or ends."""
        gist = (action.active, action.rul is not None and action.rul.low <= 0)
        if gist != self._told.get(topic):
            _say(topic, "due" if action.active else "withdrawn", action.message)
        self._told[topic] = gist

    def _health(self, topic: str, health: HealthPayload) -> None:
        """Every window has one; show those that say something new."""
        gist = (health.state, health.rul is not None)
        periodic = health.state == "degrading" and health.window % WINDOWS_BETWEEN_FORECASTS == 0
        if gist != self._told.get(health.asset) or periodic:
            if health.state == "failed":
                outlook = "It has reached its failure level."
            elif health.rul:
                outlook = f"RUL {describe_rul(health.rul)}."
            else:
                outlook = f"No RUL: {health.rul_reason}."
            _say(
                topic, health.state, f"Age {describe_span(health.age, health.age_unit)}. {outlook}"
            )
        self._told[health.asset] = gist
        self.latest_window[health.asset] = health.window


def _say(topic: str, word: str, text: str) -> None:
    colour = _COLOURS.get(word, "red" if word in ("critical", "failed", "due") else None)
    click.echo(f"{topic:44} {click.style(f'{word:9}', fg=colour, bold=True)} {text}".rstrip())
