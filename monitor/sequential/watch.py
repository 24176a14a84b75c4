"""The regression watch: Page's CUSUM, which runs after an accept."""

import math

from msgspec import Struct

from monitor.sequential.exact import Plan
from monitor.wording import number


class Watch(Struct, gc=False):
    """Its time is the number of failures to expect at the objective, so it serves a baseline curve as well."""

    ratio: float
    threshold: float
    """The likelihood ratio that raises the alarm."""
    level: float = 0.0
    time: float = 0.0

    def start(self, time: float) -> None:
        self.level, self.time = 0.0, time

    def alarms(self, time: float, failures: int, *, timed: bool) -> bool:
        """Scores the stretch since the last call. If `timed`, the failures are known to have come at its end."""
        level = self.level - (self.ratio - 1) * (time - self.time)
        if timed and level < 0:
            level = 0.0
        level += failures * math.log(self.ratio)
        self.level, self.time = level if level > 0 else 0.0, time
        return level >= math.log(self.threshold)

    def share(self, time: float) -> float:
        return max(self.level - (self.ratio - 1) * (time - self.time), 0.0) / math.log(self.threshold)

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
