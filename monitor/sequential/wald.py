"""The `wald` test, for a frozen build (Wald, 1947; Stieber, 1997).

It tests a reliable mean value function m0 against m1 = ratio·m0. Measured in m1, the failures to expect at the limit,
an objective and a baseline curve are the same test, and one `Plan` gives the boundaries and the risks of both.
"""

import math
from typing import ClassVar

from monitor.models.curve import Curve, first_where
from monitor.models.estimation import Estimation
from monitor.sequential.exact import Plan
from monitor.sequential.verdict import Cause, Decision, Evidence, SequentialTest
from monitor.sequential.watch import Watch
from monitor.wording import amount, number, percent

_SHOWN = "was shown to be"


def stieber_mtbf(centre: float, ratio: float) -> float:
    """The objective that gives both boundaries the slope 1/`centre`."""
    return centre * (ratio - 1) / math.log(ratio)


class Wald(SequentialTest):
    has_boundaries: ClassVar[bool] = True

    reliable: Curve
    plan: Plan
    alpha: float
    beta: float
    watch: Watch
    start: float
    earlier_failures: int
    baseline: str | None = None
    """What `reliable` is the curve of, if not of an objective."""

    def advance(self, t: float, estimation: Estimation) -> Decision | None:
        if self.verdict != "continue":
            return None
        needed = self._needed(estimation)
        return self._accept(min(self._exposure_at(needed), t), estimation) if self._time(t) >= needed else None

    def score(self, start: float, end: float, failures: int, estimation: Estimation) -> Decision | None:
        if self.verdict == "reject":
            return None
        time, total = self._time(end), self._failures(estimation)
        if self.verdict == "accept":
            if not self.watch.alarms(time / self.plan.ratio, failures, timed=start == end, allowance=self.allowance):
                return None
            return self._decide(
                "reject", end, estimation, "regression", f"since the accept {self._bad('was')} ({self.watch.risk})"
            )
        is_cut_short = total >= self._allowed.max_failures
        if is_cut_short or time <= self._allowed.reject_exposure(self._settled(estimation)):
            cause: Cause = "truncation" if is_cut_short else "evidence"
            why = f"{self._bad(_SHOWN)}, with a risk of a wrong reject of about {percent(self.alpha)}"
            return self._decide("reject", end, estimation, cause, why)
        return self._accept(end, estimation) if time >= self._needed(estimation) else None

    def review(self, t: float, estimation: Estimation) -> Decision | None:
        return self.score(t, t, 0, estimation)

    def is_worsening(self, t: float) -> bool:
        return self.verdict == "accept" and self.watch.worries(self._time(t) / self.plan.ratio)

    def doubt(self, t: float, estimation: Estimation) -> None:
        if self.verdict == "accept" or (self.verdict == "continue" and self.evidence(t, estimation).accept > 0):
            self.verdict, self.start, self.earlier_failures = "continue", t, estimation.history.failures

    def evidence(self, t: float, estimation: Estimation) -> Evidence:
        plan, time = self._allowed, self._time(t)
        if self.verdict != "continue":
            return (
                Evidence(1.0, self.watch.share(time / plan.ratio, self.allowance))
                if self.verdict == "accept"
                else Evidence(0.0, 1.0)
            )
        step, drift = math.log(plan.ratio), time * (1 - 1 / plan.ratio)
        return Evidence(
            (drift - self._failures(estimation) * step) / plan.accept_at,
            (self._settled(estimation) * step - drift) / plan.reject_at,
        )

    def point(self, t: float, estimation: Estimation) -> tuple[float, float, float]:
        return estimation.history.failures, *self.boundaries(t)

    def boundaries(self, t: float) -> tuple[float, float]:
        """Accept at or below the first count of failures, reject at or above the second."""
        plan, step = self._allowed, math.log(self.plan.ratio)
        drift = self._time(t) * (1 - 1 / plan.ratio)
        reject = min((drift + plan.reject_at) / step + self.allowance.unsettled, plan.max_failures)
        accept = min((drift - plan.accept_at) / step, plan.max_failures - 1)
        return self.earlier_failures + accept, self.earlier_failures + reject

    def until_accept(self, t: float, estimation: Estimation) -> float | None:
        if self.verdict != "continue":
            return 0.0 if self.verdict == "accept" else None
        crossing = self._exposure_at(self._needed(estimation))
        return max(crossing - t, 0.0) if crossing < math.inf else None

    def undecided(self, t: float, estimation: Estimation) -> str:
        accept, reject = self._progress(t, estimation)
        return (
            f"Undecided {self.where(t, estimation)}: {accept} of the way to showing that {self._good('is')} "
            f"({percent(self.beta)} risk), {reject} of the way to showing that {self._bad('is')} "
            f"({percent(self.alpha)} risk)."
        )

    def _good(self, verb: str) -> str:
        if self.baseline:
            return f"the failure rate {verb} below {number(self.plan.ratio)} times that of {self.baseline}"
        return f"the MTBF {verb} above the limit of {amount(1 / (self.plan.ratio * self.reliable.a), self.unit)}"

    def _bad(self, verb: str) -> str:
        if self.baseline:
            return f"the failure rate {verb} above that of {self.baseline}"
        return f"the MTBF {verb} below the objective of {amount(1 / self.reliable.a, self.unit)}"

    def _accept(self, t: float, estimation: Estimation) -> Decision:
        self.watch.start(self._time(t) / self.plan.ratio, self.allowance)
        cut_short = self._needed(estimation) >= self._allowed.max_exposure
        why = f"{self._good(_SHOWN)}, with a risk of a wrong accept of about {percent(self.beta)}"
        return self._decide("accept", t, estimation, "truncation" if cut_short else "evidence", why)

    def _failures(self, estimation: Estimation) -> int:
        return estimation.history.failures - self.earlier_failures

    def _needed(self, estimation: Estimation) -> float:
        """For an accept. Truncation gives none to a count that is spared a reject only by unsettled failures."""
        plan, failures = self._allowed, self._failures(estimation)
        needed = plan.accept_exposure(failures)
        return max(needed, plan.reject_exposure(failures)) if self.allowance.unsettled else needed

    def _settled(self, estimation: Estimation) -> int:
        return max(self._failures(estimation) - self.allowance.unsettled, 0)

    @property
    def _allowed(self) -> Plan:
        return self.plan.allowing(self.allowance)

    def _time(self, t: float) -> float:
        # The nudge lets a report at exactly `max_exposure` reach it, in any unit.
        return self.plan.ratio * self.reliable.expected(self.start, t) * (1 + 1e-14)

    def _exposure_at(self, time: float) -> float:
        """The inverse of `_time`; infinite if the baseline runs out of faults first."""
        if self.baseline is None:
            return self.start + time / (self.plan.ratio * self.reliable.a)
        return self.start + first_where(lambda ahead: self._time(self.start + ahead) >= time, self.reliable.scale)
