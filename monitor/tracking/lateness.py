"""Puts late failures in their place, for a replay: each before the first later reading of its own source."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from monitor.errors import EventError
from monitor.tracking.clock import Clock
from monitor.tracking.event import REPORTS, Event
from monitor.tracking.policy import Policy
from monitor.tracking.vetting import Vetting

MAX_MOVED = 100_000
"""Bounds the memory. Any further ones count where they arrived, as they do live."""


class Step(NamedTuple):
    number: int
    event: Event
    sent_at: float | None


class _Late(NamedTuple):
    restarted_at: int
    """It belongs after this entry, at which its source's counter last started again."""
    reading: float
    step: Step


class Lateness:
    """Reads the steps once to find the late ones. `in_order` must then be given the same steps."""

    def __init__(self, steps: Iterable[Step], policy: Policy) -> None:
        self._policy = policy
        self._late: dict[str, list[_Late]] = defaultdict(list)
        self._doubtful: set[int] = set()
        """Readings that were not believed, and so give nothing a place."""
        self._find(steps)

    def in_order(self, steps: Iterable[Step]) -> Iterator[Step]:
        waiting = {
            source: sorted(late, key=lambda each: (*each[:2], each.step.number), reverse=True)
            for source, late in self._late.items()
        }
        placed: set[int] = set()
        for step in steps:
            if step.number in placed:
                continue
            source, reading = self._reading(step)
            late = waiting.get(source) if step.number not in self._doubtful else None
            while late and reading is not None and late[-1].restarted_at < step.number:
                if late[-1].step.number > step.number and late[-1].reading >= reading:
                    break
                if (moved := late.pop().step).number > step.number:
                    placed.add(moved.number)
                    yield moved
            yield step

    def _find(self, steps: Iterable[Step]) -> None:
        clock, vetting, room = Clock(), Vetting(), MAX_MOVED
        restarts: dict[str, int] = {}
        believed: dict[str, int] = {}
        for step in steps:
            event, (source, reading) = step.event, self._reading(step)
            if event.mark:
                clock.unordered |= event.mark.kind == "unordered"
                if event.mark.kind in ("gap", "after-gap"):
                    clock.go_blind()
                if reading is not None:
                    clock.tick(reading, self._policy)
                continue
            if event.type == "acknowledge":
                for each in [] if clock.stopped else list(vetting.acknowledge(clock, self._policy)):
                    clock.read(each, self._policy, None)
                continue
            try:
                event = self._policy.in_own_unit(event) if event.unit else event
                freed, waits = vetting.admit(event, clock, self._policy, step.sent_at)
                for each in freed:
                    clock.read(each, self._policy, None)
                outcome = "jump" if waits else clock.read(event, self._policy, step.sent_at)
            except EventError:
                outcome = "jump"
            if outcome == "late" and event.failures and reading is not None and room > 0:
                self._late[source].append(_Late(restarts.get(source, -1), reading, step))
                room -= 1
            elif outcome == "restart":  # the low readings just before it were not late, but the new counter's first
                restarts[source] = step.number
                late = self._late[source]
                while late and late[-1].step.number > believed.get(source, -1) and late[-1].reading <= (reading or 0):
                    late.pop()
            elif outcome in ("jump", "unobserved") and room > 0:
                self._doubtful.add(step.number)
                room -= 1
            if outcome != "late":
                believed[source] = step.number
        if room <= 0 and self._doubtful:
            self._late.clear()  # a doubtful reading may have gone unnoted

    def _reading(self, step: Step) -> tuple[str, float | None]:
        event, kind = step.event, self._policy.clock
        if event.type not in REPORTS:
            return "", event.seconds if kind == "wall" and event.mark and event.mark.kind == "tick" else None
        if kind == "exposure":
            return event.source, (self._policy.in_own_unit(event) if event.unit else event).exposure
        return "", step.sent_at if event.timestamp is None else event.seconds
