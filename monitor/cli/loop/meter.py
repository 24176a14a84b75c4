"""Makes an event of each run, and keeps the totals of this loop's own."""

import math
import uuid
from collections import deque
from statistics import median

from monitor.cli.loop.run import Outcome
from monitor.cli.loop.terms import Terms
from monitor.tracking import units
from monitor.tracking.event import Event, Key

_LONGEST_PASS = 10  # in usual runs
_REMEMBERED = 1000


class Meter:
    def __init__(self, key: Key, source: str, terms: Terms) -> None:
        self._key, self._source, self.terms = key, source, terms
        self._invocation = uuid.uuid4().hex
        self._passes: deque[float] = deque(maxlen=101)
        self._failed_at: deque[float] = deque(maxlen=_REMEMBERED)
        self.runs, self.failures, self.exposure = 0, 0, 0.0

    def event(self, outcome: Outcome) -> Event:
        elapsed = 1.0 if self.terms.counts_runs else self._time_earned(outcome)
        self.runs += 1
        self.exposure += elapsed
        if outcome.has_failed:
            self.failures += 1
            self._failed_at.append(self.exposure)
        return Event(
            *self._key,
            type="interval",
            elapsed=elapsed,
            unit=self.terms.unit,
            count=int(outcome.has_failed),
            timestamp=outcome.ended_at,
            source=self._source,
            id=f"{self._invocation}/{outcome.number}",
            signature=outcome.signature,
            message=outcome.message,
        )

    def runs_for(self, exposure: float) -> int | None:
        """The clean runs that it takes to earn so much."""
        usual = 1.0 if self.terms.counts_runs else self._passes and sum(self._passes) / len(self._passes)
        return math.ceil(exposure / usual - 1e-9) if usual else None

    def owed(self, failures: int) -> float:
        """The clean exposure until our latest `failures` are likelier at the objective than at the limit."""
        ratio = self.terms.ratio
        objective = self.terms.objective or self.exposure / max(self.failures, 1)
        cost = objective * math.log(ratio) / (ratio - 1)
        latest = zip(range(1, failures + 1), reversed(self._failed_at), strict=False)
        return max([0.0, *(count * cost - (self.exposure - at) for count, at in latest)])

    def _time_earned(self, outcome: Outcome) -> float:
        """A hang looks like a long run, so length is believed only as far as other runs bear it out."""
        if outcome.code is None:
            return 0.0
        length = units.convert(outcome.seconds, "s", self.terms.unit)
        usual = median(self._passes) if self._passes else math.inf
        limit = self.terms.objective / self.terms.ratio if self.terms.objective else math.inf
        if outcome.has_failed:
            return min(length, usual, limit)  # at the limit's MTBF, a failure still outweighs its run
        self._passes.append(min(length, _LONGEST_PASS * usual if self._passes else limit))
        return self._passes[-1]
