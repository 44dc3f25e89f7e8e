"""The main loop: judge windows, commit, wake the link; and start, reload and stop around it."""

import contextlib
import logging
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from wearwatch import __version__
from wearwatch.config.document import Document
from wearwatch.config.load import Config
from wearwatch.config.retry import Retry
from wearwatch.config.tolerant import load_again
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import counted
from wearwatch.daemon.assets import Assets
from wearwatch.daemon.commands import CommandInbox
from wearwatch.daemon.observe import spectra_of
from wearwatch.daemon.parts import Part
from wearwatch.daemon.roster import asset_infos
from wearwatch.daemon.systemd import Notifier
from wearwatch.diagnosis.spectra import Spectra
from wearwatch.integrations.homeassistant import discovery_messages
from wearwatch.messages.payloads import StatusPayload
from wearwatch.messages.text import abridged
from wearwatch.mqtt.link import Link
from wearwatch.sources.base import describe_failure
from wearwatch.sparkplug.settings import require_protobuf
from wearwatch.store.database import Store
from wearwatch.store.records import Change
from wearwatch.web.server import WebServer

if TYPE_CHECKING:
    from wearwatch.sparkplug.node import EdgeNode

log = logging.getLogger(__name__)

CHECK_EVERY_S, TIDY_EVERY_S = 0.2, 5.0
STALLED_AFTER_S = 30.0
GOODBYE_S = 2.0
MOST_PROBLEMS_TOLD, LONGEST_PROBLEM = 10, 500  # a broker may limit the size of `status`


class Gateway:
    """A context manager. `stop` and `reload` only set flags, so a signal handler may call them.

    If `tolerant`, it also starts without its page or its Sparkplug node.
    """

    def __init__(self, config: Config, *, tolerant: bool = False) -> None:
        self.config, self._tolerant = config, tolerant
        self._web: Part[WebServer] = Part("the status page", GOODBYE_S)
        self._edge_node: Part[EdgeNode] = Part("Sparkplug", GOODBYE_S)
        self._mending = Retry()
        self._problems: dict[str, str] | None = None  # by subject, as they were last reported
        self.stopping = self._reloading = False
        self._turned_at = time.monotonic()
        self._notifier = Notifier()
        self._commands = CommandInbox(config.state_dir)

    def __enter__(self) -> "Gateway":
        config = self.config
        with contextlib.ExitStack() as stack:
            self._store = stack.enter_context(
                contextlib.closing(
                    Store(config.state_dir, config.storage, self._notifier.feed_watchdog)
                )
            )
            self._link = self._new_link(config)
            stack.callback(lambda: self._link.stop(GOODBYE_S))
            self._assets = stack.enter_context(contextlib.closing(Assets(self._store)))
            self._configure(config)
            for part in (self._web, self._edge_node):
                stack.callback(part.replace, None)
            self._web.replace(self._start_web if config.web else None)
            self._edge_node.replace(self._start_edge_node if config.sparkplug else None)
            if not self._tolerant and (problem := self._web.problem or self._edge_node.problem):
                raise InputError(problem)
            self._report_problems()
            self._link.start()
            self._cleanup = stack.pop_all()
        log.info("wearwatch %s on %s: %s", __version__, config.gateway, self._asset_count)
        self._notifier.ready()
        return self

    def __exit__(self, *_: object) -> None:
        self._notifier.stopping()
        self._cleanup.close()

    def stop(self) -> None:
        self.stopping = True

    def reload(self) -> None:
        self._reloading = True

    def run(self, *, until_done: bool = False) -> None:
        """With `until_done`, it ends with InputError if a recording or a model was left out."""
        check_at = tidy_at = time.monotonic()
        read_at: float | None = None
        while not self.stopping:
            self._commit(self._assets.take_windows(max(0.0, check_at - time.monotonic())))
            now = self._turned_at = time.monotonic()
            if now < check_at:
                continue
            check_at = now + CHECK_EVERY_S
            if self._reloading:
                self._reload()
            self._commit(self._assets.check_timeouts())
            for request in self._commands.pending():
                self._commit(self._assets.obey(request))
            self._mend()
            self._report_problems()
            if now >= tidy_at:
                tidy_at = now + TIDY_EVERY_S
                self._store.tidy()
                self._notifier.status(self._summary())
            if self._link.alive:
                self._notifier.feed_watchdog()
            if until_done and self._assets.recordings_read():
                if read_at is None and not self._link.connected:
                    backlog = counted(self._store.backlog, "message")
                    log.info("all is read; waiting for the broker to take %s", backlog)
                read_at = read_at or now
                if self._is_done(now - read_at):
                    return

    @property
    def web(self) -> WebServer | None:
        return self._web.running

    def windows_taken(self) -> dict[str, int]:
        return {name: asset.record.monitor.window for name, asset in self._assets.by_name.items()}

    def spectra(self, asset: str) -> dict[str, Spectra]:
        watched = self._assets.by_name.get(asset)
        return spectra_of(watched.config, watched.waveforms) if watched else {}

    def status(self) -> StatusPayload:
        return self._link.status()

    @property
    def broker_connected(self) -> bool:
        return self._link.connected

    @property
    def progressing(self) -> bool:
        return time.monotonic() - self._turned_at < STALLED_AFTER_S

    def _commit(self, changes: list[Change]) -> None:
        if changes:
            self._store.commit(changes)
            self._link.wake()
            self._edge_node.tell(lambda node: node.take(changes))

    def _is_done(self, waited_s: float) -> bool:
        unreadable = self._assets.unreadable_recordings()
        problems = self._assets.problems() | {n: f"{n}: {why}" for n, why in unreadable.items()}
        left_out = [*problems.values(), *filter(None, [self._edge_node.problem])]
        node = self._edge_node.running
        is_delivered = self._link.drained and (node is None or node.settled)
        # A mistake must show also to someone who has no broker yet. The messages stay on disk.
        if left_out and (is_delivered or (waited_s > GOODBYE_S and not self._link.connected)):
            raise InputError("\n".join([f"{self.config.path} was not run in full:", *left_out]))
        return is_delivered

    @property
    def _asset_count(self) -> str:
        return counted(len(self._assets.by_name), "asset")

    def _summary(self) -> str:
        broker = "connected" if self._link.connected else "not connected"
        summary = f"{self._asset_count}; broker {broker}; backlog {self._store.backlog}"
        problems = [*(self._problems or {}).values(), self._link.problem, self._store.problem]
        if listed := [*filter(None, problems), *self._assets.sensor_faults()]:
            summary += f"; {counted(len(listed), 'problem')}: {' | '.join(_first_of(listed, 3))}"
        return summary

    def _report_problems(self) -> None:
        """To the log, the broker, the store and systemd, whenever they change."""
        parts = {part.name: part.problem for part in (self._web, self._edge_node) if part.problem}
        # While the gateway has no broker either, that is the one problem, and it is told elsewhere.
        if (node := self._edge_node.running) and self._link.connected and (why := node.problem):
            parts[self._edge_node.name] = f"Sparkplug: {why}"
        problems, before = parts | self._assets.problems(), self._problems
        if problems == before:
            return
        for subject, problem in problems.items():
            if problem != (before or {}).get(subject):
                log.error("%s", problem)
        for subject in (before or {}).keys() - problems.keys():
            log.info("%s: the problem is gone", subject)
        self._problems, told = problems, _first_of(list(problems.values()), MOST_PROBLEMS_TOLD)
        self._link.report(told)
        self._store.note_problems(told)
        self._notifier.status(self._summary())

    def _mend(self) -> None:
        """Try again what does not work. A source does that by itself, on its own thread."""
        self._web.tend()
        self._edge_node.tend()
        if self.config.faults:
            self._mending.succeeds(self._take_up_mended_assets)

    def _take_up_mended_assets(self) -> None:
        config = self.config
        if not any(Retry().succeeds(fault.attempt) for fault in config.faults.values()):
            raise InputError("no asset is mended yet")
        try:
            # Not from the file, which someone may be editing.
            self._change_over(load_again(config, config.document))
        except InputError as error:  # only a plugin that has come can judge its keys
            if str(error) != self._mending.problem:
                log.error("%s", error)
            raise

    def _new_link(self, config: Config) -> Link:
        return Link(config.mqtt, config.gateway, self._store, self._commands.receive)

    def _configure(self, config: Config) -> None:
        # Home Assistant must let go of a device before the device's topics are emptied.
        announced = asset_infos(self._store, config) if config.mqtt.home_assistant else []
        self._store.enqueue(discovery_messages(config.gateway, announced, self._store.retained()))
        self._assets.configure(config)
        self._link.wake()

    def _start_web(self) -> WebServer:
        assert self.config.web is not None
        web = WebServer(self.config.web, self.config.state_dir, self)
        web.start()
        log.info("the status page is at %s", web.url)
        return web

    def _start_edge_node(self) -> "EdgeNode":
        config = self.config
        assert config.sparkplug is not None
        require_protobuf()
        from wearwatch.sparkplug.node import EdgeNode

        node = EdgeNode(config.sparkplug, config.mqtt, config.gateway, config.state_dir)
        self._configure_edge_node(node)
        node.start()
        return node

    def _configure_edge_node(self, node: "EdgeNode") -> None:
        node.configure(self._store.described, self._store.retained())

    def _reload(self) -> None:
        self._reloading = False
        self._notifier.reloading()
        try:
            new = load_again(self.config, Document(self.config.path))
        except Exception as error:
            log.error(
                "reload refused, and the old configuration runs on: %s", describe_failure(error)
            )
        else:
            new.warn_of_unwatched()
            for key in ("gateway", "state_dir"):
                if getattr(new, key) != getattr(self.config, key):
                    log.warning("`%s` changed; that takes effect at the next restart", key)
            self._change_over(new)
            self._report_problems()
            log.info("reloaded %s: %s", new.path, self._asset_count)
        self._notifier.ready()

    def _change_over(self, new: Config) -> None:
        old = self.config
        new = self.config = replace(new, gateway=old.gateway, state_dir=old.state_dir)
        self._store.settings = new.storage
        self._configure(new)
        if new.web != old.web:
            self._web.replace(self._start_web if new.web else None)
        if new.mqtt != old.mqtt:
            link = self._new_link(new)
            link.report(self.status().problems or ())
            self._link.stop(GOODBYE_S)
            self._link = link
            link.start()
        if (new.sparkplug, new.mqtt) != (old.sparkplug, old.mqtt):
            self._edge_node.replace(self._start_edge_node if new.sparkplug else None)
        else:
            self._edge_node.tell(self._configure_edge_node)


def _first_of(problems: list[str], most: int) -> tuple[str, ...]:
    more = [f"and {len(problems) - most} more; see the log"] if len(problems) > most else []
    return (*(abridged(problem, LONGEST_PROBLEM) for problem in problems[:most]), *more)
