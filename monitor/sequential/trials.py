"""Wald's test for pass-or-fail trials (Wald, 1947, chapter 5).

After n trials with k failures, ln(P1/P0) = k·ln(odds ratio) − n·ln((1 − p0)/(1 − p1)). That is the straight line of the
test for a rate, with the odds ratio as its ratio. So it is that test, with other constants and in whole trials.
"""

import math
from typing import Self

from monitor.models.curve import Curve
from monitor.models.estimation import Estimation
from monitor.sequential.exact import Plan
from monitor.sequential.verdict import Decision
from monitor.sequential.wald import Wald
from monitor.sequential.watch import Watch
from monitor.wording import amount


class Trials(Wald):
    objective: float = 0.0
    limit: float = 0.0
    """Both in trials per failure."""

    @classmethod
    def starting(
        cls, t: float, failures: int, *, mtbf: float, alpha: float, beta: float, watch: Watch, unit: str
    ) -> Self:
        good, bad = 1 / mtbf, watch.ratio / mtbf
        odds = bad * (1 - good) / (good * (1 - bad))
        reliable = Curve("constant", (math.log1p(-good) - math.log1p(-bad)) / (odds - 1), ())
        plan, watch = Plan.wald(odds, alpha, beta), Watch(odds, watch.threshold)
        return cls(reliable, plan, alpha, beta, watch, t, failures, None, mtbf, 1 / bad, unit=unit)

    def advance(self, t: float, estimation: Estimation) -> Decision | None:
        """The last trial may be the failure that is about to be scored, so it does not count yet."""
        return super().advance(max(math.floor(t) - 1, self.start), estimation)

    def _good(self, verb: str) -> str:
        return f"the chance of a failure {verb} below 1 in {amount(self.limit, self.unit)}"

    def _bad(self, verb: str) -> str:
        return f"the chance of a failure {verb} above 1 in {amount(self.objective, self.unit)}"

    def _exposure_at(self, time: float) -> float:
        return math.ceil(super()._exposure_at(time))
