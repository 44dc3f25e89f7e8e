"""One watched asset: each thing that happens to it becomes one change for the store."""

import hashlib
import logging
import math
import time
from collections.abc import Collection, Iterator

import msgspec
from msgspec.structs import replace

from wearwatch.config.asset import AssetConfig
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import MINUTE_S
from wearwatch.core.repair import Repair
from wearwatch.daemon.archive import Archive
from wearwatch.daemon.closed_lives import Refit
from wearwatch.daemon.life_end import LifeEnd
from wearwatch.daemon.observe import Waveforms, observe
from wearwatch.daemon.outage import undo_outage
from wearwatch.daemon.record import Applied, Record, decode_record
from wearwatch.forecast.base import Lessons
from wearwatch.messages.commands import (
    COMMAND_NAMES,
    Command,
    Maintained,
    Outcome,
    Relearn,
    Shelve,
    parse_command,
)
from wearwatch.messages.payloads import (
    ActionPayload,
    AlarmPayload,
    ConditionPayload,
    FeaturesPayload,
    HealthPayload,
    ReplyPayload,
)
from wearwatch.messages.text import LONGEST_TEXT
from wearwatch.monitor.board import Events
from wearwatch.monitor.maintenance import (
    Done,
    apply_command,
    withdraw_removed,
)
from wearwatch.monitor.plan import RUL
from wearwatch.monitor.recall import go_on_untaught, recall
from wearwatch.store.records import Change, ClosedLife, HistoryRow
from wearwatch.timeline.arrival import Arrival

log = logging.getLogger(__name__)

COMMANDS_REMEMBERED = 32
REPEAT_S = 10 * MINUTE_S  # with no id, the same command again within this time is a repeat


class Asset:
    def __init__(
        self,
        gateway: str,
        config: AssetConfig,
        stored: bytes | None,
        archive: Archive | None = None,
    ) -> None:
        self._archive = archive
        self.gateway, self.config, self.name = gateway, config, config.name
        self.stored = stored
        self.waveforms: Waveforms | None = None  # of the latest window
        self.raised: list[str] = []  # the wear alarms that the latest window raised or worsened
        self.changed_at = 0.0  # the time on the latest change's messages
        self.known_lives: Lessons | None = None
        self.alike = [self]  # the assets whose closed lives it learns from
        self.has_lives_to_learn = True
        self._refit: Refit | None = None
        self._skipped: str | None = None
        self.restore()

    def restore(self) -> None:
        """Go back to the last stored state, and fit it to the config."""
        self._recall: Iterator[None] | None = None
        self._has_unstored_readings = False
        self._news: Events = []  # of what the history has taught, to go with the next change
        try:
            self.record = decode_record(self.name, self.stored)
            lost = self.record.monitor.fit_to(self.config.plan)
        except msgspec.DecodeError as error:
            log.error("%s: its stored state is damaged (%s); it starts afresh", self.name, error)
            self.record = Record()
            lost = self.record.monitor.fit_to(self.config.plan)
        if lost:
            log.warning(
                "%s: the configuration changed what is measured by: %s. "
                "What is usual there is learned from now on; the history stays",
                self.name,
                ", ".join(lost),
            )

    @property
    def reached(self) -> float:
        """Where its last window lies, on the clock of its repairs."""
        state, repairs = self.record.monitor, self.config.repairs
        return state.ageing.position(repairs[0].clock) if repairs and state.window else -math.inf

    def judge(self, arrival: Arrival, now: float) -> Change | None:
        """A change that closes a life must be stored before any asset that is alike goes on."""
        if arrival.repair:
            self.record.bookmarks = arrival.bookmarks
            return self._take_repair(arrival.repair)
        return self.take_between(arrival, now) if arrival.between else self.take(arrival, now)

    def take(self, arrival: Arrival, now: float) -> Change:
        self.record.bookmarks = arrival.bookmarks
        self.raised = []
        for reason in arrival.skipped:
            log.warning("%s: skipped: %s", self.name, reason)
            self._skipped = reason
        if arrival.window is None:
            return self._change([], now)
        self.catch_up()
        del self._news[:1]  # the window brings newer health
        seen, self.waveforms = observe(self.config, arrival, self._skipped, now)
        self._skipped = self.record.outage = None
        state = self.record.monitor
        if self.known_lives:
            seen = replace(seen, known_lives=self.known_lives)
        cleared, closed = self._ending.finish(seen.time) if self.record.unfinished else ([], None)
        events = self.config.monitor.step(state, seen)
        events[2:2] = cleared
        features, health, *changes = events
        assert isinstance(features, FeaturesPayload) and isinstance(health, HealthPayload)
        self.raised = [
            e.name
            for e in changes
            if isinstance(e, AlarmPayload) and e.active and e.cause == "wear"
        ]
        rul = health.rul
        history = HistoryRow(
            life=state.life,
            window=state.window,
            time=state.ageing.time,
            age=health.age,
            state=health.state,
            indicator=health.indicator,
            rul=(rul.low, rul.estimate, rul.high) if rul else None,
            features=features.features,
            circumstances=state.circumstances,
        )
        if earlier := self.record.unfinished:
            history = replace(history, life=earlier.life, age=earlier.age + history.age)
        occasion = seen.time, features.features
        return self._change(events, history.time, occasion, history=history, closed=closed)

    def take_between(self, arrival: Arrival, now: float) -> Change | None:
        """Judge a reading between two windows against the limits. Only news is worth a write."""
        self.record.bookmarks = arrival.bookmarks
        self.catch_up()
        seen, _ = observe(self.config, arrival, None, now)
        if not (events := self.config.monitor.step_between(self.record.monitor, seen)):
            self._has_unstored_readings = True
            return None
        return self._change(events, now if seen.time is None else seen.time)

    def flush(self) -> list[Change]:
        """The readings that were not worth a write still count towards an alarm's persistence."""
        return [self._change([], self.changed_at)] if self._has_unstored_readings else []

    def catch_up(self, deadline: float = math.inf) -> bool:
        """Learn the closed lives, and what changed settings need. False if not by `deadline`.

        It is left until the first window, so that many assets do not hold up the start together.
        """
        if not self._has_learned_lives(deadline):
            return False
        state = self.record.monitor
        if not state.untaught:
            return True
        try:
            if self._recall is None:
                log.info("%s: learning anew from its stored history", self.name)
                past = self._archive.past(self.config, state.life) if self._archive else ()
                self._recall = recall(self.config.monitor, state, past, self.known_lives)
            if any(time.monotonic() > deadline for _ in self._recall):
                return False
        except Exception:  # or else every later window would meet the same bug
            log.exception("%s: its history could not be used", self.name)
            go_on_untaught(self.config.monitor, state)
        self._recall = None
        if state.inherited_to == state.window > 0:
            self._news = [self.config.monitor.health(state), *state.board.announce()]
        return True

    def _has_learned_lives(self, deadline: float) -> bool:
        if self._archive is None:
            return True
        state, prognoser = self.record.monitor, self.config.plan.prognosers[RUL]
        try:
            if self.has_lives_to_learn:
                self.has_lives_to_learn = False
                self._refit = self._archive.refit(self.config, [each.name for each in self.alike])
            if self._refit and not self._refit.is_done(deadline):
                return False
            self.known_lives = self._refit.lessons if self._refit else None
            forecast = state.learned[RUL].state
            if RUL not in state.untaught and prognoser.is_outdated(forecast, self.known_lives):
                life, stride = self._archive.life_so_far(self.config, state.life)
                prognoser.retrace(forecast, self.known_lives, life, stride)
        except InputError as error:
            log.warning("%s: %s. Its RUL rests on no earlier life", self.name, error)
        except Exception:  # a bug met by one asset must not stop the others
            log.exception("%s: its earlier lives could not be used", self.name)
        return True

    def check_timeouts(
        self, outage: dict[str, str], now: float, *, is_failure: bool = False
    ) -> Change | None:
        """What needs no window: a source fails or falls silent, a shelf expires, a rule goes."""
        state, monitor = self.record.monitor, self.config.monitor
        events = withdraw_removed(self.config.plan, state)
        if unheard := self.record.is_unheard_on(self.gateway):
            events += self.record.announce()
        for name in state.board.expired_shelves(now):
            events += state.board.unshelve(name)
        if any(state.sensors[channel].fault != fault for channel, fault in outage.items()):
            if is_failure:
                self.record.note_outage(outage)
            else:  # only new data ends a silence
                self.record.outage = None
            return self._change(events + monitor.report_outage(state, outage, now), now)
        has_news = events or unheard or self._news
        return self._change([monitor.health(state), *events], now) if has_news else None

    def end_outage(self, now: float) -> Change:
        return self._change(undo_outage(self.record, self.config.monitor, now), now)

    def obey(self, payload: bytes, now: float, *, retained: bool = False) -> Change:
        """Carry out a command if it is valid and new, and answer it either way."""
        reply = ReplyPayload(command=None, command_id=None, accepted=False, message="")
        try:
            command = parse_command(payload)
            reply.command, reply.command_id = COMMAND_NAMES[type(command)], command.id
            if retained:
                raise InputError("a retained command may be old. Publish it without retain")
            key = self._new_command_key(command, now)
            done, closed = self._apply(command, now)
        except InputError as error:
            reply.message = f"Not applied: {error}"
            return self._change([reply], now)
        self.record.applied = [*self.record.applied[1 - COMMANDS_REMEMBERED :], Applied(key, now)]
        return self._answer(command, done, closed, now)

    def _answer(
        self, command: Command, done: Done, closed: ClosedLife | None, now: float
    ) -> Change:
        state = self.record.monitor
        if isinstance(command, Maintained | Relearn):
            self._recall = None  # the history that it was reading no longer counts
            if self.record.outage:
                self.record.outage.prognosis = state.prognosis
        name = COMMAND_NAMES[type(command)]
        reply = ReplyPayload(
            command=name, command_id=command.id, accepted=True, message=done.message
        )
        reply.by, reply.note = command.by, command.note
        health = self.config.monitor.health(state)
        return self._change([*done.events, health, reply], now, closed=closed)

    def _apply(self, command: Command, now: float) -> tuple[Done, ClosedLife | None]:
        if isinstance(command, Maintained):
            return self._ending.by_command(command, now)
        return apply_command(self.config.plan, self.record.monitor, command, now), None

    def _take_repair(self, repair: Repair) -> Change | None:
        outcome: Outcome = "failed" if repair.has_failed else "replaced"
        command = Maintained(outcome=outcome, note=repair.note[:LONGEST_TEXT] or None)
        if (ended := self._ending.by_file(command, repair)) is None:
            return None
        return self._answer(command, *ended, max(ended[1].time, self.record.monitor.ageing.time))

    @property
    def _ending(self) -> LifeEnd:
        return LifeEnd(self.config, self.record, self._archive)

    def _new_command_key(self, command: Command, now: float) -> str:
        key = hashlib.blake2b(msgspec.json.encode(command.id or command), digest_size=8).hexdigest()
        applied = self.record.applied
        if command.id is None:
            # Shelve, unshelve, shelve is no repeat; and an ack given twice does no harm.
            suspects = {Maintained: applied, Shelve: applied[-1:], Relearn: applied[-1:]}.get(
                type(command), []
            )
            applied = [earlier for earlier in suspects if abs(now - earlier.time) < REPEAT_S]
        if any(earlier.key == key for earlier in applied):
            raise InputError("it repeats a command that was applied. Give a new command a new `id`")
        return key

    def _change(
        self,
        events: Events,
        at: float,
        occasion: object = None,
        *,
        history: HistoryRow | None = None,
        closed: ClosedLife | None = None,
    ) -> Change:
        self.changed_at, self._has_unstored_readings = at, False
        if self._news:
            events, self._news = self._news + events, []
        for asset in self.alike if closed else ():
            asset.has_lives_to_learn = True
        messages = self.record.stamp(events, self.gateway, self.name, at, occasion or at)
        for event in events:
            if isinstance(event, ConditionPayload | ActionPayload | ReplyPayload):
                log.info("%s: %s", self.name, event.message)
        self.stored = self._encoded()
        return Change(
            asset=self.name, state=self.stored, messages=messages, history=history, closed=closed
        )

    def _encoded(self) -> bytes:
        return self.record.encode()


def link_alike(assets: Collection[Asset]) -> None:
    for asset in assets:
        if (group := asset.config.settings.alike) is not None:
            asset.alike = [other for other in assets if other.config.settings.alike == group]
