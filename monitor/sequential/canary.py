"""The `canary` test: is this version worse than the baseline that runs beside it? No rate is estimated.

The two report in turn, and nothing need say whether a baseline's report belongs with the canary's before it or after
it. The wrong choice would take a shared swing of the load for a difference. So both pairings are scored, and a verdict
needs both. Reports with equal timestamps belong together, and then the two pairings are the same.

With an objective there is a second way to an accept, for versions that hardly fail: Wald's evidence that the MTBF is
above the limit. Each way then has half of β.
"""

import math
from typing import Annotated

from msgspec import Meta, Struct, field

from monitor.models.estimation import Estimation
from monitor.models.uncertainty import Estimate
from monitor.sequential.in_step import InStep, Report
from monitor.sequential.pairing import Pairing, Side, Stretch
from monitor.sequential.rate_ratio import rate_ratio
from monitor.sequential.verdict import Decision, Evidence, SequentialTest
from monitor.wording import amount, counted, number, percent

LEAST_RUN = 4
"""A version that reports only failures is compared at every so many. Single ones would place its exposure badly."""

_WORRY = math.log(10)
_MAX_POINTS = 120


class Totals(Struct, frozen=True, gc=False, array_like=True):
    """A campaign as of one report."""

    exposure: Annotated[float, Meta(ge=0, le=1e200)] = 0.0
    failures: Annotated[int, Meta(ge=0, le=10**15)] = 0
    stamp: float | None = None


class Canary(SequentialTest):
    baseline: str
    ratio: float
    alpha: float
    beta: float
    threshold: float
    """Of the regression watch."""
    mtbf: float | None
    start: Totals
    """From where the evidence on the MTBF counts."""
    own: Totals
    """As far as the canary has been taken in."""
    seen: Totals | None = None
    """The same, for the baseline."""
    edition: str = ""
    """Of the baseline's log. A correction changes it."""
    pairings: list[Pairing] = field(default_factory=lambda: [Pairing("baseline"), Pairing("canary")])
    in_step: InStep = field(default_factory=InStep)
    last: Side | None = None
    stamp: float | None = None
    is_level: bool = False
    """Both versions have reported up to `stamp`."""
    compared: Stretch = Stretch()
    course: list[Stretch] = field(default_factory=list)
    """`compared` at some earlier times, for a chart."""
    alone: float = 0.0
    """A CUSUM of the canary's failures since the baseline last reported, against the baseline's rate so far."""

    def settle(self, now: Totals, estimation: Estimation) -> Decision | None:
        """Takes the canary as of a report that tells its exposure well."""
        stretch = Stretch(now.exposure - self.own.exposure, now.failures - self.own.failures)
        self.alone, self.own = self._alone_at(now.exposure, now.failures), now
        return self._take(Report("canary", stretch, now.stamp), now.exposure, estimation)

    def beside(self, now: Totals, edition: str, t: float, estimation: Estimation) -> Decision | None:
        """Takes the baseline's totals. The first only say where the comparison begins."""
        before, self.seen = self.seen, now
        is_corrected, self.edition = edition != self.edition, edition
        if before is None:
            self.in_step.since = now.stamp
            return None
        if is_corrected or now.exposure < before.exposure or now.failures < before.failures:
            return self._start_again(t, estimation)
        self.alone = 0.0
        stretch = Stretch(0.0, 0, now.exposure - before.exposure, now.failures - before.failures)
        return self._take(Report("baseline", stretch, now.stamp), t, estimation)

    def is_worsening(self, t: float) -> bool:
        worry = min(_WORRY, math.log(self.threshold) / 2) * math.sqrt(self.allowance.dispersion)
        return self.verdict == "accept" and self._watch_level > worry

    def is_failing_alone(self, t: float, estimation: Estimation) -> bool:
        """Whether the canary has failed far more than before, with nothing from the baseline to compare that with."""
        alone = max(self._alone_at(t, estimation.history.failures), self._excess(self.in_step.unpaired))
        return alone > math.log(self.threshold) * self.allowance.dispersion

    def doubt(self, t: float, estimation: Estimation) -> None:
        if self.verdict != "reject":
            self.verdict, self.start = "continue", Totals(t, estimation.history.failures)
            for each in self.pairings:
                each.start_from(self.ratio, evidence=max(each.against(self.ratio), 0.0))

    def evidence(self, t: float, estimation: Estimation) -> Evidence:
        for_reject = self.allowance.for_reject
        if self.verdict == "reject":
            return Evidence(0.0, 1.0)
        if self.verdict == "accept":
            return Evidence(1.0, self._watch_level / (math.log(self.threshold) * for_reject))
        against = min(each.against(self.ratio) for each in self.pairings)
        accept = max(self._as_good(estimation), self._good_enough(t, estimation)) / self._enough
        return Evidence(accept, against / (-math.log(self.alpha) * for_reject))

    def rate_ratio(self) -> Estimate:
        """The canary's failure rate over the baseline's, with an interval that holds those of both pairings."""
        draws = [each.all_draws().values() for each in self.pairings]
        first, second = (
            rate_ratio(each, self.alpha, self.allowance.dispersion)
            for each in sorted(draws, key=lambda bins: -sum(each.both for each in bins))
        )
        high = max(first.high, second.high) if first.high and second.high else None
        return Estimate(first.value, min(first.low or 0.0, second.low or 0.0), high)

    def undecided(self, t: float, estimation: Estimation) -> str:
        if not self.compared.baseline_exposure:
            return f"Undecided {self.where(t, estimation)}: {self.baseline} has reported no exposure beside it yet."
        accept, reject = self._progress(t, estimation)
        good = self._comparable("is") + (f", or that {self._above_limit('is')}" if self.mtbf else "")
        return (
            f"Undecided {self.where(t, estimation)}: {accept} of the way to showing that {good} "
            f"({percent(self.beta)} risk), {reject} of the way to showing that {self._worse('is')} "
            f"({percent(self.alpha)} risk)."
        )

    def where(self, t: float, estimation: Estimation) -> str:
        exposure, failures = self.compared.baseline_exposure, self.compared.baseline_failures
        beside = f", beside the baseline's {counted(failures)} in {amount(exposure, self.unit)}" if exposure else ""
        return super().where(t, estimation) + beside

    def _take(self, report: Report, t: float, estimation: Estimation) -> Decision | None:
        for each in self.in_step.take(report):
            is_before_canary = not self.compared.exposure and self.in_step.reached.get("canary") is not None
            if is_before_canary and each.side == "baseline" and each.stamp != self.stamp:
                self._forget()  # only the baseline's last report before the canary's first belongs with that
            self._pair(each.side, each.stretch, each.stamp)
        return self._judge(t, estimation)

    def _pair(self, side: Side, stretch: Stretch, stamp: float | None) -> None:
        is_same_moment = stamp is not None and stamp == self.stamp
        for each in self.pairings:
            if not is_same_moment and (self.is_level or self.last != side == each.leader):
                each.close(self.ratio)
            each.open += stretch
        self.is_level = is_same_moment and (self.is_level or self.last != side)
        self.last, self.stamp = side, stamp
        self.compared += stretch
        self._note_course()

    def _note_course(self) -> None:
        """The later of two close points is kept, so that a long run stays evenly covered."""
        course = self.course
        if len(course) > 1 and course[-1].exposure - course[-2].exposure < self.compared.exposure / _MAX_POINTS:
            course.pop()
        course.append(self.compared)
        if len(course) > 2 * _MAX_POINTS:
            del course[1:-1:2]

    def _judge(self, t: float, estimation: Estimation) -> Decision | None:
        if self.verdict == "reject":
            return None
        accept, reject = self.evidence(t, estimation)
        if reject >= 1 and self.verdict == "accept":
            why = f"since the accept {self._worse('was')}"
            return self._decide("reject", t, estimation, "regression", why)
        if reject >= 1:
            why = f"{self._worse('was shown to be')}, with at most a {percent(self.alpha)} risk of a wrong reject"
            return self._decide("reject", t, estimation, "evidence", why)
        if self.verdict == "accept" or accept < 1:
            return None
        shown = self._comparable if self._as_good(estimation) >= self._enough else self._above_limit
        for each in self.pairings:
            each.start_from(self.ratio)
        why = f"{shown('was shown to be')}, with at most a {percent(self.beta)} risk of a wrong accept"
        return self._decide("accept", t, estimation, "evidence", why)

    def _start_again(self, t: float, estimation: Estimation) -> Decision | None:
        if self.verdict == "reject":
            return None
        self.verdict, self.in_step = "continue", InStep(since=self.seen.stamp if self.seen else None)
        self._forget()
        reason = f"The comparison started again at {amount(t, self.unit)}, as {self.baseline} was corrected."
        return Decision("continue", t, estimation.history.failures, "settings", reason)

    def _forget(self) -> None:
        self.pairings, self.compared, self.course = [Pairing("baseline"), Pairing("canary")], Stretch(), []
        self.last, self.stamp, self.is_level = None, None, False

    def _as_good(self, estimation: Estimation) -> float:
        """The evidence that it is no worse. Failures that have not been paired yet can only lower it."""
        waiting = estimation.history.failures - self.own.failures
        step = math.log(self.ratio)
        worst = max(each.against(self.ratio) + (each.unpaired_failures + waiting) * step for each in self.pairings)
        return -worst - max(self._excess(self.in_step.unpaired), 0.0)

    def _good_enough(self, t: float, estimation: Estimation) -> float:
        """The evidence that its MTBF is above the limit. It is none while the comparison leans against it."""
        step = math.log(self.ratio)
        if not self.mtbf or not self.compared.baseline_exposure or self._as_good(estimation) < -step * (1 + 1e-9):
            return -math.inf
        failures = estimation.history.failures - self.start.failures
        return (self.ratio - 1) * (t - self.start.exposure) / self.mtbf - failures * step

    def _alone_at(self, t: float, failures: int) -> float:
        return max(self.alone + self._excess(Stretch(t - self.own.exposure, failures - self.own.failures)), 0.0)

    def _excess(self, own: Stretch) -> float:
        """The evidence against the canary in a stretch of its own, if the baseline has kept its rate so far."""
        if not self.compared.baseline_exposure:
            return 0.0
        rate = (self.compared.baseline_failures + 1) / self.compared.baseline_exposure
        return own.failures * math.log(self.ratio) - (self.ratio - 1) * rate * own.exposure

    @property
    def _enough(self) -> float:
        return math.log((2 if self.mtbf else 1) / self.beta) * self.allowance.dispersion

    @property
    def _watch_level(self) -> float:
        return min(each.watch_level(self.ratio) for each in self.pairings)

    def _comparable(self, verb: str) -> str:
        return f"the failure rate {verb} below {number(self.ratio)} times that of {self.baseline}"

    def _worse(self, verb: str) -> str:
        return f"the failure rate {verb} above that of {self.baseline}"

    def _above_limit(self, verb: str) -> str:
        return f"the MTBF {verb} above the limit of {amount((self.mtbf or 0) / self.ratio, self.unit)}"
