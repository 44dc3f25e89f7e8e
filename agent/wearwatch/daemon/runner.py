"""Keeps one source going on a thread of its own, whatever it does: fail, hang or fall silent."""

import contextlib
import logging
import time
from collections.abc import Callable, Generator
from threading import Event, Thread
from typing import Any, Generic, TypeVar

from wearwatch.core.clock import Pace
from wearwatch.core.quantities import describe_span
from wearwatch.daemon.intake import describe_failure
from wearwatch.sources.base import PolledSource, Source

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 30.0
FAILURES_TO_REPORT = 2  # one is a hiccup
MOST_HUNG_THREADS = 8  # a thread cannot be killed, only left behind

ItemT = TypeVar("ItemT")


class Runner(Generic[ItemT]):
    """`deliver` may block, and gives the reason where the item held no window."""

    def __init__(
        self,
        name: str,
        source: Source[Any],
        items: Callable[[Event], Generator[ItemT, None, None]],
        deliver: Callable[[ItemT, Event], str | None],
    ) -> None:
        self._name, self._source, self._items, self._deliver = name, source, items, deliver
        self.finished = False
        self._problem: str | None = None
        self._failures = 0
        self._arrivals = Pace()
        self._heard_at = self._active_at = time.monotonic()
        self._delivering = False
        self._stop = Event()
        self._threads: list[Thread] = []

    def start(self) -> None:
        self._stop = Event()
        self._active_at = time.monotonic()
        thread = Thread(target=self._run, args=(self._stop,), name=self._name, daemon=True)
        self._threads.append(thread)
        thread.start()

    def stop(self) -> None:
        self._stop.set()

    def join(self, deadline: float) -> None:
        self._threads[-1].join(max(0.0, deadline - time.monotonic()))

    @property
    def failure(self) -> str | None:
        """Why the source keeps raising errors, if it does."""
        return self._problem if self._failures >= FAILURES_TO_REPORT else None

    def fault(self) -> str | None:
        """Why there is no current data, if so."""
        if self.failure or not self._source.endless or self._delivering:
            return self.failure
        if time.monotonic() - self._heard_at <= self._patience_s():
            return None
        silence = f"no data for over {describe_span(self._patience_s())}"
        return f"{silence} ({self._problem})" if self._problem else silence

    def replace_if_hung(self) -> None:
        """A polled device answers or fails. One that does neither is opened afresh."""
        waited_s = time.monotonic() - self._active_at
        if not isinstance(self._source, PolledSource) or self._delivering:
            return
        self._threads = [t for t in self._threads[:-1] if t.is_alive()] + self._threads[-1:]
        longest_s = (self._patience_s() + self._source.period_s) * 2 ** len(self._threads)
        if waited_s > longest_s and len(self._threads) <= MOST_HUNG_THREADS:
            log.warning("%s: hung for %s; opening it again", self._name, describe_span(waited_s))
            self.stop()
            self.start()

    def _patience_s(self) -> float:
        return self._source.patience_s(max(self._arrivals.steps_s, default=0.0))

    def _run(self, stop: Event) -> None:
        while not stop.is_set():
            try:
                with contextlib.closing(self._items(stop)) as items:
                    for item in items:
                        if stop.is_set():
                            return
                        self._hand_over(item, stop)
                if not self._source.endless or stop.is_set():
                    self.finished = self.finished or not stop.is_set()
                    return
                self._fail("it ended, though it should go on for ever", stop)
            except Exception as error:
                self._fail(describe_failure(error), stop)

    def _hand_over(self, item: ItemT, stop: Event) -> None:
        self._delivering = True
        if self._failures:
            log.info("%s: reading again", self._name)
        self._failures = 0
        try:
            self._problem = self._deliver(item, stop)
        finally:
            self._active_at = time.monotonic()
            if self._problem is None:
                self._heard_at = self._active_at
                self._arrivals.advance(self._heard_at)
            self._delivering = False

    def _fail(self, problem: str, stop: Event) -> None:
        if stop.is_set():
            return
        if problem != self._problem:
            log.warning("%s: %s (retrying)", self._name, problem)
        self._problem = problem
        self._failures += 1
        wait_s = min(FIRST_RETRY_S * 2 ** min(self._failures - 1, 16), LONGEST_RETRY_S)
        self._active_at = time.monotonic() + wait_s
        stop.wait(wait_s)
