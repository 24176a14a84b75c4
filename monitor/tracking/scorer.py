"""Takes reports whose exposure the clock has settled, and keeps their fit, chart and test up to date."""

from typing import Literal

from msgspec import Struct, field

from monitor.models.curve import Curve
from monitor.models.estimation import Estimation
from monitor.models.unevenness import Unevenness
from monitor.sequential.chart import Chart
from monitor.sequential.verdict import Decision, NoTest
from monitor.tracking.allowances import Allowances
from monitor.tracking.causes import Causes, Tally
from monitor.tracking.cautions import Cautions
from monitor.tracking.clock import Clock, Reading
from monitor.tracking.event import Event
from monitor.tracking.merging import Merging
from monitor.tracking.path import EvidencePath
from monitor.tracking.policy import Policy
from monitor.tracking.remarks import Remark, on_chart
from monitor.tracking.starting import AnyTest, start_test

Counted = Reading | Literal["merged"]


class Scorer(Struct, gc=False):
    """For a whole campaign, or for one class of its failures."""

    policy: Policy
    clock: Clock = field(default_factory=Clock)
    merging: Merging = field(default_factory=Merging)
    estimation: Estimation = field(default_factory=Estimation)
    test: AnyTest = field(default_factory=NoTest)
    chart: Chart = field(default_factory=Chart)
    path: EvidencePath = field(default_factory=EvidencePath)
    tally: Tally = field(default_factory=Tally)
    allowances: Allowances = field(default_factory=Allowances)
    cautions: Cautions = field(default_factory=Cautions)
    decision: Decision | None = None
    findings: list[Decision | Remark] = []

    @property
    def failures(self) -> int:
        return self.estimation.history.failures

    @property
    def is_worsening(self) -> bool:
        return self.test.is_worsening(self.clock.exposure)

    @property
    def causes(self) -> Causes:
        """Behind a regression stand only the failures since the accept."""
        return self.tally.leading(since_accept=bool(self.decision and self.decision.cause == "regression"))

    def start_test(self, baseline: Curve | None) -> None:
        self.test = start_test(self.policy, self.clock.exposure, self.estimation, baseline)
        self.test.allowance = self.allowances.now(self.clock, self.policy)
        self.path = EvidencePath(complete=self.path.complete)
        self._plot(self.clock.exposure, pinned=True)

    def chart_remark(self) -> Remark:
        return on_chart(self.chart.signal, self.estimation.history, self.policy)

    def score(self, event: Event, start: float, outcome: Counted) -> Counted:
        """Takes a report that has moved the clock on from `start`."""
        t = self.clock.exposure
        if event.source and self.policy.clock == "exposure":
            self.tally.add_exposure(event.source, t - start)
        if event.type == "interval":
            self._allow_for(event, start, outcome)
            self._add_interval(event, start, t)
        elif self.policy.clock == "exposure" and self.allowances.unreported.is_one_of_several(event.source):
            failures = self.failures
            self.test.begin_turn(event.source, start, t)
            outcome = self._add_moment(event, start, outcome)
            self.test.end_turn(event.source, start, t, self.estimation, has_failed=self.failures > failures)
        else:
            outcome = self._add_moment(event, start, outcome)
        if outcome == "late" and self.decision and self.clock.place_of(event, self.policy) < self.decision.exposure:
            self.cautions.late_failures += event.failures
        return outcome

    def advance(self) -> None:
        """No failure came up to the clock's exposure."""
        self._decide(self.test.advance(self.clock.exposure, self.estimation))

    def inherit(self, earlier: Unevenness) -> None:
        self.allowances.clustering.inherit(earlier)
        self.test.allowance = self.allowances.now(self.clock, self.policy)

    def _add_moment(self, event: Event, start: float, outcome: Counted) -> Counted:
        """For a failure, a progress report or a close."""
        t, window = self.clock.exposure, self.policy.merge_window
        self._decide(self.test.advance(t, self.estimation))
        if event.type == "failure" and window and event.signature and self.merging.merges(event.signature, t, window):
            outcome = "merged"
        self._allow_for(event, start, outcome)
        if event.type == "failure" and outcome != "merged":
            self._add_failure(event, t)
        return outcome

    def _allow_for(self, event: Event, start: float, outcome: Counted) -> None:
        """Brings the test's allowance up to date with a report, before its failures are scored."""
        t, test, failures = self.clock.exposure, self.test, 0 if outcome == "merged" else event.failures
        if outcome in ("counted", "merged"):
            self.allowances.note_in_order(event, t - start, failures, self.policy)
        before, test.allowance = (
            test.allowance,
            self.allowances.update(self.failures, failures, self.clock, self.policy),
        )
        if test.allowance.unsettled < before.unsettled and event.type in ("progress", "close"):
            self._decide(test.review(t, self.estimation))

    def _add_failure(self, event: Event, t: float) -> None:
        self.tally.add_failures(event)
        completed = self.estimation.history.add_failure(t, self.policy.order)
        if completed:
            self._complete_stretch()
        self._test(t, t, 1, is_step=completed or self.policy.test != "published")

    def _add_interval(self, event: Event, start: float, end: float) -> None:
        if failures := event.failures:
            self.tally.add_failures(event)
        elif start == end:
            return
        self.estimation.history.add_interval(start, end, failures)
        self._complete_stretch()
        self._test(start, end, failures, is_step=True)

    def _complete_stretch(self) -> None:
        estimation, policy, chart = self.estimation, self.policy, self.chart
        signal = chart.signal
        if policy.chart == "calibrated":
            chart.judge(estimation)  # under the fit from before this stretch
        if estimation.fit.is_due(estimation.history):
            estimation.refit(policy.method, policy.order)
        if policy.chart == "published":
            chart.judge_as_published(estimation, policy.pinned)
        if chart.signal != signal:
            self.findings.append(self.chart_remark())

    def _test(self, start: float, end: float, failures: int, *, is_step: bool) -> None:
        decision = self.test.score(start, end, failures, self.estimation)
        if is_step and self.path.step():
            self._plot(end, pinned=False)
        if decision:
            self._decide(decision)

    def _plot(self, t: float, *, pinned: bool) -> None:
        self.path.add((t, *self.test.point(t, self.estimation)), pinned=pinned)

    def _decide(self, decision: Decision | None) -> None:
        if decision:
            self.decision = decision
            self._plot(decision.exposure, pinned=True)
            self.findings.append(decision)
            self.cautions.note_decision(decision)
            if decision.verdict == "accept":
                self.tally.note_accept()
