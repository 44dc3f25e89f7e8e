"""An asset's standing notices, alarms and actions. Each change gives the message that tells it."""

import msgspec
from msgspec.structs import replace

from wearwatch.core.quantities import describe_time, format_time
from wearwatch.messages.payloads import ActionPayload, AlarmPayload, AssetPayload, NoticePayload

Events = list[AssetPayload]


class Shelf(msgspec.Struct):
    since: float
    until: float
    blank: AlarmPayload  # what to show of the alarm while its condition is absent


class Board(msgspec.Struct):
    alarms: dict[str, AlarmPayload] = {}  # shelved ones too
    actions: dict[str, ActionPayload] = {}
    shelves: dict[str, Shelf] = {}
    notices: dict[str, NoticePayload] = {}

    def raise_notice(self, notice: NoticePayload, time: float) -> Events:
        before = self.notices.get(notice.name)
        notice.since = before.since if before else format_time(time)
        self.notices[notice.name] = notice
        return [replace(notice)]

    def clear_notice(self, name: str, message: str) -> Events:
        if (notice := self.notices.pop(name, None)) is None:
            return []
        return [replace(notice, active=False, value=None, departures=[], message=message)]

    def raise_alarm(self, alarm: AlarmPayload, time: float) -> Events:
        """Raise or change an alarm. One that grew worse needs acknowledging again."""
        before = self.alarms.get(alarm.name)
        alarm.since = before.since if before else format_time(time)
        if before and (before.severity, alarm.severity) != ("warning", "critical"):
            alarm.acknowledged = before.acknowledged
        self.alarms[alarm.name] = alarm
        return [] if alarm.name in self.shelves else [replace(alarm)]

    def clear_alarm(self, name: str, message: str, value: float | None = None) -> Events:
        if (alarm := self.alarms.pop(name, None)) is None:
            return []
        shelf = self.shelves.get(name)
        until = format_time(shelf.until) if shelf else None
        return [
            replace(
                alarm,
                active=False,
                value=value,
                departures=[],
                message=message,
                shelved_until=until,
            )
        ]

    def raise_action(self, action: ActionPayload, time: float) -> Events:
        before = self.actions.get(action.name)
        action.since = before.since if before else format_time(time)
        if before and (action.due_at_age or 0) > (before.due_at_age or 0):
            action.acknowledged = before.acknowledged  # only a nearer date needs it again
        self.actions[action.name] = action
        return [replace(action)]

    def clear_action(self, name: str, message: str) -> Events:
        if (action := self.actions.pop(name, None)) is None:
            return []
        return [replace(action, active=False, due_by=None, due_at_age=None, message=message)]

    def clear_all(self, message: str, *, keep_sensor_alarms: bool = False) -> Events:
        events: Events = []
        for name, alarm in list(self.alarms.items()):
            if not (keep_sensor_alarms and alarm.cause == "sensor"):
                events += self.clear_alarm(name, message)
        for name in list(self.actions):
            events += self.clear_action(name, message)
        for name in list(self.notices):
            events += self.clear_notice(name, message)
        return events

    def announce(self) -> Events:
        """All that stands, told again."""
        heard = [alarm for name, alarm in self.alarms.items() if name not in self.shelves]
        return [
            *map(replace, self.notices.values()),
            *map(replace, heard),
            *map(replace, self.actions.values()),
        ]

    def acknowledge(self, standing: AlarmPayload | ActionPayload) -> Events:
        if standing.acknowledged:
            return []
        standing.acknowledged = True
        silent = isinstance(standing, AlarmPayload) and standing.name in self.shelves
        return [] if silent else [replace(standing)]

    def shelve(self, blank: AlarmPayload, now: float, duration_s: float) -> Events:
        shelf = self.shelves[blank.name] = Shelf(now, now + duration_s, blank)
        alarm = self.alarms.get(blank.name, blank)
        message = f"Shelved until {describe_time(shelf.until)}. {alarm.message}"
        until = format_time(shelf.until)
        return [replace(alarm, active=False, shelved_until=until, message=message)]

    def unshelve(self, name: str) -> Events:
        shelf = self.shelves.pop(name, None)
        return [replace(self.alarms.get(name, shelf.blank))] if shelf else []

    def expired_shelves(self, now: float) -> list[str]:
        # A clock set back ends a shelf too, which could otherwise last for years.
        return [name for name, s in self.shelves.items() if not s.since - 60 <= now < s.until]
