"""Keeps a step of exposure that looks wrong away from the clock, with its failures, until it is known to be right.

A source's habit is its longest step from one report (`progress` or `interval`) to the next. Until it has made three,
the other sources lend it theirs; failing that, only a reading of 60 or 3,600 times the expected is doubted.

    a step that is                             and then                                 it
    over 30 habits, and half an MTBF or more   the reports go on from it at the habit   counts
    beyond `max_jump`, or its default          a like step follows                      counts
    either                                     a reading goes on from the old level     is dropped; its failures count
    either                                     a person acknowledges it                 counts

An `elapsed` cannot come back, so it is dropped more rarely: see `_undoes`.

A step is never doubted for its habit if that much real time has passed. One that was read from a counter follows the
traffic and has no habit, so only a stated `max_jump` applies to it.
"""

from collections.abc import Iterator
from statistics import median

from msgspec import Struct, structs

from monitor.tracking.clock import LARGEST, MAX_SOURCES, Clock
from monitor.tracking.event import Event
from monitor.tracking.pace import (
    FAILURES_SHOW_PACE,
    FAR,
    HABIT_FROM,
    NEAR,
    Pace,
    is_counted,
    outpacing,
    took,
    what_matters,
)
from monitor.tracking.policy import Policy

_MAX_WAITING, _FEW_FAILURES = 100, 3


class Waiting(Struct, gc=False):
    events: list[Event]
    habit: float
    """That it broke, or 0 if it broke only the limit on a jump."""
    reported_at: float | None = None

    @property
    def failures(self) -> int:
        return sum(event.failures for event in self.events)

    @property
    def would_page(self) -> bool:
        """No later reading brings back a dropped `elapsed`, and without it so many failures look like a reject."""
        return self.events[0].elapsed is not None and self.failures > _FEW_FAILURES

    def is_unit_slip(self, policy: Policy) -> bool:
        """Whether an `elapsed` is roughly its habit in minutes, seconds or milliseconds."""
        times = (self.events[0].elapsed or 0.0) / self.habit if self.habit and not is_counted(policy) else 0.0
        return any(factor / 2 <= times <= 2 * factor for factor in (60, 3600, 3_600_000))


class Vetting(Struct):
    paces: dict[str, Pace] = {}
    waiting: dict[str, Waiting] = {}

    def admit(self, event: Event, clock: Clock, policy: Policy, sent_at: float | None) -> tuple[list[Event], bool]:
        """The earlier events that this one sets free, and whether it must wait itself."""
        step = clock.step_of(event) if policy.clock == "exposure" and not clock.stopped else None
        if step is None or (event.type == "interval" and event.is_metered and not policy.max_jump):
            return [], False
        name = event.source if event.source in self.paces or len(self.paces) < MAX_SOURCES else ""
        pace = self.paces.get(name) or self.paces.setdefault(name, Pace())
        at = None if event.type == "failure" else event.seconds or sent_at
        if step <= 0:
            pace.look_back(event, -step)
            return [], False

        waiting, freed = self.waiting.get(name) if self.waiting else None, []
        if waiting and _confirms(event, waiting, clock, policy, at):
            self._believe(name, [*waiting.events, event], clock, policy, at)
            return waiting.events, False
        habit = self._broken_habit(event, step, pace, clock, policy, at)
        if habit is None and waiting and waiting.habit and step > FAR * waiting.habit and not event.test_run:
            habit = waiting.habit  # which it may have broken before there was enough to call it one
        if waiting and _undoes(event, waiting, policy, is_sound=habit is None):
            freed = _without_exposure(self.waiting.pop(name).events)
        elif waiting and habit is None and event.elapsed is not None and not waiting.is_unit_slip(policy):
            waiting.habit = 0.0  # short and long runs take turns, so the next long one may confirm it
        if habit is None:
            pace.learn(event, step, policy, at)
            return freed, False
        waiting = self.waiting.setdefault(name, Waiting([], habit))
        waiting.events.append(event)
        waiting.reported_at = at or waiting.reported_at
        if len(waiting.events) > _MAX_WAITING:
            freed += _without_exposure([waiting.events.pop(0)])
        return freed, True

    def acknowledge(self, clock: Clock, policy: Policy) -> Iterator[Event]:
        """Sets free what waits for a person."""
        for name, waiting in list(self.waiting.items()):
            if needs_person(waiting, clock):
                readable = [each for each in waiting.events if (each.exposure or each.elapsed or 0) <= LARGEST]
                self._believe(name, readable, clock, policy, waiting.reported_at)
                self.paces[name].vouched = True
                yield from readable
                yield from _without_exposure([each for each in waiting.events if each not in readable])
        for name in outpacing(self.paces, policy):
            self.paces[name].vouched = True
        for pace in self.paces.values():
            pace.leap, pace.fell = 0.0, False

    def give_up(self) -> list[Event]:
        """For when exposure is to be measured otherwise. Returns the failures that waited."""
        events = [event for waiting in self.waiting.values() for event in waiting.events]
        self.paces, self.waiting = {}, {}
        return _without_exposure(events)

    def _broken_habit(
        self, event: Event, step: float, pace: Pace, clock: Clock, policy: Policy, at: float | None
    ) -> float | None:
        """None for a sound step, and 0 for one that breaks no habit but is too long all the same."""
        matters = what_matters(policy)
        if matters and step + pace.odd >= matters and not event.test_run and not clock.is_blind(event):
            habit = pace.habit if pace.reports >= HABIT_FROM or pace.vouched else self._lent_habit(pace)
            if not habit and (pace.odd or pace.finds_other_unit(event, step)):
                habit = pace.habit
            if habit and step > FAR * habit and not took(step, pace.reported_at, at or event.seconds, policy):
                return habit
            if (
                not habit
                and event.type == "failure"
                and pace.failures >= FAILURES_SHOW_PACE
                and step > FAR * pace.total
            ):
                return 0.0
        return 0.0 if step > clock.longest_step and step > clock.longest_jump(policy) else None

    def _lent_habit(self, pace: Pace) -> float:
        if len(self.paces) == 1:
            return 0.0
        others = [each.habit for each in self.paces.values() if each.reports and each is not pace]
        is_known = len(others) >= HABIT_FROM or (others and pace.reports)
        return max(median(others), pace.habit) if is_known else 0.0

    def _believe(self, name: str, events: list[Event], clock: Clock, policy: Policy, at: float | None) -> None:
        """After a pause in the reports the habit stays as it was. After a change of pace it is the new one."""
        pace, reached = self.paces[name], 0.0
        del self.waiting[name]
        for event in events:
            step = event.elapsed if event.elapsed is not None else (clock.step_of(event) or 0.0) - reached
            if step > 0:
                habit, is_first = pace.habit, not reached
                pace.learn(event, step, policy, at)
                if not is_first or len(events) == 1:
                    pace.habit = max(pace.habit, step if event.type != "failure" else 0.0)
                elif habit:
                    pace.habit = habit
                reached += step
        pace.odd = 0.0


def needs_person(waiting: Waiting, clock: Clock) -> bool:
    """A lone step against a habit does not: the source's next report settles it."""
    return len(waiting.events) > 1 or not waiting.habit or clock.stopped or waiting.would_page


def _confirms(event: Event, waiting: Waiting, clock: Clock, policy: Policy, at: float | None) -> bool:
    last = waiting.events[-1]
    if event.elapsed is not None:
        if last.elapsed is None or event.elapsed > LARGEST:
            return False
        is_like = last.elapsed / NEAR <= event.elapsed <= NEAR * last.elapsed
        # Time that keeps coming in the wrong unit is like itself too. Counts have no other unit.
        return is_like and (
            not waiting.habit or is_counted(policy) or took(event.elapsed, waiting.reported_at, at, policy)
        )
    if event.exposure is None or last.exposure is None or not last.exposure < event.exposure <= LARGEST:
        return False
    if not waiting.habit:
        return event.exposure <= 2 * last.exposure + clock.longest_jump(policy)
    # In any unit a failure may lie close to a report, so only like is compared with like.
    start = next((each for each in reversed(waiting.events) if each.type != "failure"), last)
    if (start.type == "failure") != (event.type == "failure"):
        return False
    step = event.exposure - (start.exposure or 0.0)
    return step <= NEAR * waiting.habit or took(step, waiting.reported_at, at, policy)


def _undoes(event: Event, waiting: Waiting, policy: Policy, *, is_sound: bool) -> bool:
    first = waiting.events[0]
    if event.exposure is not None and first.exposure is not None:
        return is_sound or event.exposure * NEAR < first.exposure
    # A failure's `elapsed` may be short at any pace.
    if not is_sound or (event.type == "failure" and first.type != "failure") or is_counted(policy):
        return False
    return not waiting.failures or (waiting.is_unit_slip(policy) and not waiting.would_page)


def _without_exposure(events: list[Event]) -> list[Event]:
    return [structs.replace(event, exposure=None, elapsed=0.0) for event in events if event.failures]
