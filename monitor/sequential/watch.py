"""The regression watch: Page's CUSUM, which runs after an accept."""

import math

from msgspec import Struct

from monitor.sequential.allowance import Allowance
from monitor.sequential.exact import Plan
from monitor.wording import number

_NONE = Allowance()


class Watch(Struct, gc=False):
    """Its time is the number of failures to expect at the objective, so it serves a baseline curve as well."""

    ratio: float
    threshold: float
    """The likelihood ratio that raises the alarm."""
    level: float = 0.0
    time: float = 0.0
    dispersion: float = 1.0
    """That which the accept was earned under."""
    unsettled: int = 0
    """Those from before `level` last left 0, which are no part of it."""

    def start(self, time: float, allowance: Allowance = _NONE) -> None:
        self.level, self.time, self.dispersion, self.unsettled = 0.0, time, allowance.dispersion, allowance.unsettled

    def alarms(self, time: float, failures: int, *, timed: bool, allowance: Allowance = _NONE) -> bool:
        """Scores the stretch since the last call. If `timed`, the failures are known to have come at its end."""
        level = self.level - (self.ratio - 1) * (time - self.time)
        if timed and level < 0:
            level, self.unsettled = 0.0, max(allowance.unsettled - failures, 0)
        level += failures * math.log(self.ratio)
        self.level, self.time = max(level, 0.0), time
        self.unsettled = min(self.unsettled, allowance.unsettled)
        return self.share(time, allowance) >= 1

    def share(self, time: float, allowance: Allowance = _NONE) -> float:
        """Of the way to the alarm."""
        level = self._level_at(time) - max(allowance.unsettled - self.unsettled, 0) * math.log(self.ratio)
        return max(level, 0.0) / (math.log(self.threshold) * allowance.for_reject)

    def worries(self, time: float) -> bool:
        """Whether the accept is to be held. Every failure counts at once, and later clustering excuses none."""
        # A hold costs only a wait, so it allows for less of the dispersion than an alarm does.
        return self._level_at(time) / (math.log(self.threshold) * math.sqrt(self.dispersion)) > self.worrying_share

    def _level_at(self, time: float) -> float:
        return self.level - (self.ratio - 1) * (time - self.time)

    @property
    def worrying_share(self) -> float:
        """From here an accept is on hold: the recent past is ten times likelier at the limit than at the objective."""
        return min(math.log(10) / math.log(self.threshold), 0.5)

    @property
    def risk(self) -> str:
        # Lorden (1971): the mean run to a false alarm is at least the threshold.
        return f"a false alarm comes at most once in {number(self.threshold)} failures, on average"

    def false_alarm_spacing(self) -> float:
        """The exact mean number of failures between false alarms, at just the objective rate."""
        # From 0, a failure opens a Wald test that ends back at 0 or in an alarm.
        step = math.log(self.ratio)
        if self.threshold <= self.ratio:
            return 1.0
        cycle = Plan(self.ratio, accept_at=step, reject_at=math.log(self.threshold) - step).outcome(1 / self.ratio)
        return (1 + cycle.mean_exposure / self.ratio) / (1 - cycle.accepts)
