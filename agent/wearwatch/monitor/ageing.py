"""How old an asset is in running time or cycles, and what that means on the calendar."""

import math

import msgspec

from wearwatch.core.clock import STEPS_IN_A_GAP, Pace
from wearwatch.core.quantities import DAY_S, HOUR_S, MINUTE_S
from wearwatch.core.repair import RepairClock
from wearwatch.core.settings import AgeUnit
from wearwatch.monitor.counter import Counter
from wearwatch.monitor.observation import Observation

DUTY_MEMORY_S = 28 * DAY_S  # several weekends
SETTING_S = MINUTE_S  # the least that counts, since a due date is told to the minute
FIRST_SETTING_S = HOUR_S  # of uptime, within which a setting mends the date that it booted with


class ClockSetting(msgspec.Struct, frozen=True):
    """The gateway's clock was set: what it dated between these two times is off by `shift_s`."""

    first_time: float
    last_time: float
    shift_s: float


class Ageing(msgspec.Struct):
    age: float = 0.0
    step: float = 0.0  # the age that the last running window added
    time: float = 0.0  # of the last window
    started: bool = False  # whether this life has had a running window
    pace: Pace = msgspec.field(default_factory=Pace)
    counter: Counter = msgspec.field(default_factory=Counter)
    last_cycle: float | None = None  # as 1.1.0 stored the count
    recent_age: float = 0.0
    recent_calendar_s: float = 0.0
    run_s: float = 0.0  # since the last stop
    last_run_s: float = 0.0
    boot: str | None = None  # of the gateway, where its steady clock times the windows
    down_s: float | None = None  # how long the last reboot took, by a date that may yet be set
    booted_time: float | None = None  # of the first window since the steady clock began again
    clock_setting: ClockSetting | None = None  # between the last window and the one before

    def advance(
        self, seen: Observation, unit: AgeUnit, *, running: bool, max_gap_s: float | None
    ) -> None:
        """Count one window. `max_gap_s` is None to judge a gap by the usual pace."""
        self._compare_clocks(seen)
        clock_s = seen.time if seen.elapsed_s is None else seen.elapsed_s
        first = self.pace.last_s is None
        pause_s = 0.0 if clock_s is None or self.pace.last_s is None else clock_s - self.pace.last_s
        has_paused = pause_s > STEPS_IN_A_GAP * self.pace.usual_s > 0
        passed_s = 0.0 if clock_s is None else self.pace.advance(clock_s)
        if seen.time is not None:
            self.time = seen.time
        else:
            self.time = seen.now if first else self.time + passed_s

        gap = self.pace.is_gap(passed_s) if max_gap_s is None else passed_s > max_gap_s
        running_s = min(passed_s, self.pace.usual_s, max_gap_s or math.inf) if gap else passed_s
        if not running or gap:
            self.last_run_s, self.run_s = self.run_s or self.last_run_s, 0.0
        if unit == "cycle":
            counted = self.last_cycle is not None or self.counter.last is not None
            added = self._new_cycles(seen.cycle, has_paused=has_paused or seen.is_cycle_checked)
        else:
            counted = self.started
            added = running_s if running and self.started else 0.0
        self.age += added
        if running:
            self.started, self.step = True, added if counted else 0.0
            self.run_s += running_s
        if counted:
            kept = math.exp(-passed_s / DUTY_MEMORY_S)
            self.recent_age = self.recent_age * kept + added
            self.recent_calendar_s = self.recent_calendar_s * kept + passed_s

    def _compare_clocks(self, seen: Observation) -> None:
        """A date that moves otherwise than the steady clock was set, as by the first NTP answer.

        Across a reboot the steady clock says nothing, so the date says how long that took.
        """
        self.clock_setting, last_s = None, self.pace.last_s
        boot, self.boot = self.boot, seen.boot
        if seen.boot is None or seen.time is None or seen.elapsed_s is None:
            self.booted_time = None
        elif last_s is None:
            self.booted_time = seen.time
        elif self.booted_time is None or seen.boot != boot or seen.elapsed_s < last_s:
            self.booted_time, down_s = seen.time, seen.time - self.time
            self.pace.last_s = seen.elapsed_s - max(down_s, self.pace.usual_s)
            # With no battery clock, the date stands still while the gateway is off.
            is_reboot = boot is not None or seen.elapsed_s < last_s
            self.down_s = down_s if is_reboot and down_s < seen.elapsed_s + HOUR_S else None
        elif abs(shift_s := seen.time - self.time - (seen.elapsed_s - last_s)) >= SETTING_S:
            self.clock_setting = ClockSetting(self.booted_time, seen.time - shift_s, shift_s)
            self.booted_time += shift_s
            if self.down_s is not None and last_s < FIRST_SETTING_S:
                self.pace.last_s = last_s - max(shift_s + min(self.down_s, 0.0), 0.0)
            self.down_s = None

    def _new_cycles(self, cycle: float | None, *, has_paused: bool) -> float:
        if self.last_cycle is not None:
            self.counter.last, self.last_cycle = self.last_cycle, None
        return 0.0 if cycle is None else self.counter.advance(cycle, has_paused=has_paused)

    def position(self, clock: RepairClock) -> float:
        """Of the last window, on the clock that a repair goes by."""
        last = {"date": self.time, "elapsed": self.pace.last_s, "cycle": self.counter.last}[clock]
        return last or self.last_cycle or 0.0

    def begin_life(self) -> None:
        self.age, self.step, self.started = 0.0, 0.0, False

    def date_after(self, amount: float, unit: AgeUnit) -> float | None:
        """When the asset will be older by `amount`, at its recent duty; None with no calendar."""
        if amount <= 0:
            return self.time
        observed = self.recent_age > 0 and self.recent_calendar_s > 0
        if unit == "s" and (not observed or amount <= self.last_run_s - self.run_s):
            return self.time + amount  # no stop is expected before then
        return self.time + amount * self.recent_calendar_s / self.recent_age if observed else None

    def amount_until(self, time: float, unit: AgeUnit) -> float | None:
        """The inverse of `date_after`, and below 0 for a time that has passed."""
        span_s = time - self.time
        if self.recent_age <= 0 or self.recent_calendar_s <= 0:
            return span_s if unit == "s" else None
        at_duty = span_s * self.recent_age / self.recent_calendar_s
        rest_of_run_s = self.last_run_s - self.run_s if unit == "s" else 0.0
        return max(at_duty, min(span_s, rest_of_run_s)) if rest_of_run_s > 0 else at_duty
