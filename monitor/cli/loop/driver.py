"""Starts runs until there is a verdict.

A gate of `pass` is not enough to stop. The loop passes only when all of these hold too:

- the judge has taken in every run so far, and no failure waits behind an unfinished run;
- any failure of ours since the accept has been outweighed by clean runs;
- if others had a part in the accept, the runs that were under way have ended, and there was one for each job.
"""

import math
import time
from collections.abc import Iterable
from typing import Literal, NamedTuple

from monitor.cli.loop.alarm import Alarm
from monitor.cli.loop.display import Display
from monitor.cli.loop.judge import Judge, Standing
from monitor.cli.loop.meter import Meter
from monitor.cli.loop.pool import Pool
from monitor.cli.loop.run import Outcome

Ending = Literal["pass", "fail", "hold", "max-runs", "max-time", "outage", "interrupted"]

_TICK = 0.1
_NEEDS_A_PERSON = {"slip", "refused", "untested", "incomplete", "restart", "compacted"}


class Limits(NamedTuple):
    runs: float
    seconds: float
    patience: float
    """For a monitor that is away, once there is nothing else to do."""


class Driver:
    def __init__(self, pool: Pool, meter: Meter, judge: Judge, display: Display, alarm: Alarm, limits: Limits) -> None:
        self._pool, self._meter, self._judge = pool, meter, judge
        self._display, self._alarm, self._limits = display, alarm, limits
        self._deadline = time.monotonic() + limits.seconds
        self._awaited: float | None = None
        """While an accept stands: how many runs must have been judged."""
        self._idle_since = math.inf
        self._backlog = 0

    def drive(self) -> Ending:
        """However it ends, no run is left, and what counts has been fed."""
        try:
            while not self._alarm.interruption:
                if ending := self._step():
                    return ending
            return "interrupted"
        finally:
            self._feed(self._pool.stop(self._alarm.interruption))

    @property
    def _begun(self) -> int:
        return self._meter.runs + len(self._pool)

    def _step(self) -> Ending | None:
        standing = self._judge.standing()
        if standing.gate == "fail":
            return "fail"
        owed = self._meter.owed(standing.failures_since_accept)
        is_stuck = standing.verdict == "accept" and any(hold.kind in _NEEDS_A_PERSON for hold in standing.holds)
        self._note_accept(standing, stands=(standing.gate == "pass" or is_stuck) and not owed)
        is_settled = not standing.backlog and not standing.trouble
        if self._meter.runs >= (self._awaited or math.inf) and is_settled and not self._pool.holds_failure:
            late = list(self._pool.stop())
            if not any(outcome.has_failed for outcome in late):
                return "hold" if is_stuck else "pass"
            self._feed(late)
            return None
        self._display.update(standing, owed, self._pool.oldest)

        if outcome := self._pool.take():
            self._feed([outcome])
        elif time.monotonic() >= self._deadline and len(self._pool):
            self._feed(self._pool.stop())
        elif self._may_start():
            self._pool.start()
        elif not len(self._pool) and (ending := self._idle(standing)):
            return ending
        else:
            self._alarm.sleep(_TICK)
        return None

    def _note_accept(self, standing: Standing, *, stands: bool) -> None:
        if not stands:
            self._awaited = None
        elif self._awaited is None:
            is_shared = standing.exposure > self._meter.exposure * (1 + 1e-9)
            self._awaited = max(self._begun, min(self._pool.jobs, self._limits.runs)) if is_shared else 1

    def _may_start(self) -> bool:
        wanted = self._limits.runs if self._awaited is None else self._awaited
        in_time = time.monotonic() < self._deadline
        return self._begun < wanted and in_time and self._pool.has_room and self._judge.is_ready()

    def _idle(self, standing: Standing) -> Ending | None:
        """With no run under way, and none to start."""
        now = time.monotonic()
        if standing.backlog or standing.trouble:
            if standing.backlog != self._backlog or self._idle_since == math.inf:
                self._idle_since, self._backlog = now, standing.backlog
            return "outage" if now - self._idle_since > self._limits.patience else None
        return "max-runs" if self._meter.runs >= self._limits.runs else "max-time" if now >= self._deadline else None

    def _feed(self, outcomes: Iterable[Outcome]) -> None:
        for outcome in outcomes:
            self._judge.feed(self._meter.event(outcome))
            self._idle_since = math.inf
            if outcome.has_failed:
                self._display.failure(outcome)
