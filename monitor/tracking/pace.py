"""How each source's exposure has grown, and what that shows of steps that have been counted already."""

import math
from collections.abc import Mapping

from msgspec import Struct

from monitor.tracking.event import Event
from monitor.tracking.policy import Policy
from monitor.tracking.units import time_unit

FAR = 30.0
"""Half the smallest common slip, minutes for hours."""
NEAR = 10.0
HABIT_FROM = 3
FAILURES_SHOW_PACE = 5

_MATTERS = 0.5  # in MTBFs; an accept takes 2.3 of them by default
_UNUSUAL = 3.0  # in habits
_REAL_TIME_SLACK = 1.1


class Pace(Struct, gc=False):
    habit: float = 0.0
    reports: int = 0
    failures: int = 0
    total: float = 0.0
    reported: float = 0.0
    """`total` at its last report."""
    reported_at: float | None = None
    odd: float = 0.0
    """The run of steps far beyond the habit that were counted, as they were too small to matter."""
    leap: float = 0.0
    """An unusual step that was counted, and that nothing has borne out yet."""
    fell: bool = False
    """What followed the leap speaks against it."""
    vouched: bool = False
    """A person has said that its pace is right."""

    def learn(self, event: Event, step: float, policy: Policy, at: float | None) -> None:
        """For a step forward that is counted."""
        if event.test_run:  # its size is counted, not typed, and may be anything
            return
        if self._is_unusual(event, step) and step >= (what_matters(policy) or math.inf) and not self.fell:
            self.leap = step
        elif self.leap and event.exposure is not None and self._goes_on(event.exposure - step):
            self.leap, self.fell = 0.0, False
        if event.type == "failure":
            self.total, self.failures = self.total + step, self.failures + 1
        else:
            self._learn_stride(event, step, policy, at)

    def _learn_stride(self, event: Event, step: float, policy: Policy, at: float | None) -> None:
        """From one report to the next, with any failures between them."""
        can_be_odd = self.reports >= HABIT_FROM or self.odd or self.finds_other_unit(event, step)
        self.total += step
        stride = self.total - self.reported
        if can_be_odd and stride > FAR * self.habit and not took(stride, self.reported_at, at, policy):
            self.odd += stride
        else:
            self.habit, self.odd = max(self.habit, stride), 0.0
        self.reports, self.reported, self.reported_at = self.reports + 1, self.total, at
        if self.leap and step != self.leap and event.exposure is None:
            # An `elapsed` has no level to go on from. But the next one may show it to be minutes or seconds for hours.
            self.fell |= is_other_unit(self.leap, stride)
            self.leap *= self.fell

    def finds_other_unit(self, event: Event, step: float) -> bool:
        """Whether the reading is the one to expect next, in minutes or seconds for hours."""
        return is_other_unit(event.exposure or step, self.habit + (0.0 if event.exposure is None else self.total))

    def look_back(self, event: Event, behind: float) -> None:
        """For a reading below the highest. A failure may just be late, unless the source sends nothing else."""
        if behind > self.leap / 2 > 0 and (event.type != "failure" or not self.reports):
            self.fell = True

    def _is_unusual(self, event: Event, step: float) -> bool:
        has_habit = event.exposure is not None and self.reports >= HABIT_FROM
        return step > FAR * self.total or (has_habit and step > _UNUSUAL * self.habit)

    def _goes_on(self, level: float) -> bool:
        """Whether a step from `level` bears out the leap. One after a supposed restart falls short of the total."""
        return self.total - level <= self.leap / FAR or (not self.fell and self.reports > HABIT_FROM)


def outpacing(paces: Mapping[str, Pace], policy: Policy) -> list[str]:
    """The sources that dwarf the others. A unit that was wrong from the start looks so."""
    if len(paces) < 2 or is_counted(policy) or not (matters := what_matters(policy)):
        return []
    return (
        _outpacing_by_habit(paces, matters) or _outpacing_at_the_start(paces, matters) or _in_other_unit(paces, matters)
    )


def what_matters(policy: Policy) -> float:
    """The smallest step that is worth a doubt. 0 turns the rules on habits off."""
    return _MATTERS * policy.mtbf if policy.mtbf and not policy.max_jump else 0.0


def is_counted(policy: Policy) -> bool:
    """Whether exposure is a count, such as of tests. A count has no other unit to be sent in."""
    return bool(policy.unit) and not time_unit(policy.unit)


def took(step: float, since: float | None, now: float | None, policy: Policy) -> bool:
    """Whether that much real time has passed."""
    if since is None or now is None or not time_unit(policy.unit):
        return False
    return step * policy.unit_seconds <= _REAL_TIME_SLACK * (now - since)


def is_other_unit(step: float, usual: float) -> bool:
    """Whether it is the usual step in minutes or seconds for hours."""
    return math.isclose(step, 60 * usual, rel_tol=0.1) or math.isclose(step, 3600 * usual, rel_tol=0.1)


def _in_other_unit(paces: Mapping[str, Pace], matters: float) -> list[str]:
    """Where most sources have the wrong unit, the slowest gives them away."""
    settled = [pace for pace in paces.values() if pace.reports >= HABIT_FROM]
    if (slowest := min(settled, key=lambda pace: pace.habit, default=None)) is None:
        return []
    least = max(FAR * slowest.total, matters)
    return [
        name
        for name, pace in paces.items()
        if pace.total > least
        and not pace.vouched
        and (is_other_unit(pace.habit, slowest.habit) or is_other_unit(pace.total, slowest.total))
    ]


def _outpacing_at_the_start(paces: Mapping[str, Pace], matters: float) -> list[str]:
    """Before a source has a habit there are only totals to compare, and one reading can earn an accept."""
    second, first = sorted(pace.total for pace in paces.values())[-2:]
    name, pace = max(paces.items(), key=lambda each: each[1].total)
    if pace.reports >= HABIT_FROM or pace.failures >= FAILURES_SHOW_PACE or pace.vouched or pace.fell:
        return []
    # A failure's reading is early in its step, so the others' reports may close much of the gap.
    times = NEAR if pace.leap and not pace.reports else FAR
    return [name] if second and first > max(times * second, matters) else []


def _outpacing_by_habit(paces: Mapping[str, Pace], matters: float) -> list[str]:
    reporting = {name: pace for name, pace in paces.items() if pace.reports}
    if len(reporting) < 2:
        return []
    middle = (len(reporting) - 1) // 2
    habit = sorted(pace.habit for pace in reporting.values())[middle]
    total = sorted(pace.total for pace in reporting.values())[middle]
    if sum(pace.reports for pace in reporting.values() if pace.habit <= FAR * habit) < HABIT_FROM:
        return []
    return [
        name
        for name, pace in reporting.items()
        if pace.total / pace.reports > FAR * habit
        # Until a source goes on from its leap, the others' totals gain on it.
        and pace.total > max((NEAR if pace.leap else FAR) * total, matters)
        and not pace.vouched
    ]
