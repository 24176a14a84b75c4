"""A trial: what a campaign's events add up to under its settings.

It is a function of the log alone, so a correction makes a new one. It knows nothing of wall time, partitions or alerts:
what is worth telling, it leaves in `findings`.
"""

from typing import Literal, Self

from msgspec import Struct, field, structs

from monitor.errors import EventError
from monitor.models.curve import Curve
from monitor.models.estimation import Estimation, RunningFit
from monitor.sequential.chart import Chart
from monitor.sequential.verdict import Decision, NoTest
from monitor.sequential.wald import Wald
from monitor.tracking.allowances import Allowances
from monitor.tracking.causes import Causes, Tally
from monitor.tracking.cautions import Cautions
from monitor.tracking.clock import Clock, Reading
from monitor.tracking.event import Event, Mark
from monitor.tracking.merging import Merging
from monitor.tracking.path import EvidencePath
from monitor.tracking.policy import AnyTest, Policy
from monitor.tracking.remarks import Remark, on_chart
from monitor.tracking.terms import Terms
from monitor.tracking.vetting import Vetting
from monitor.wording import amount

Counted = Reading | Literal["merged"]


class Trial(Struct, gc=False):
    policy: Policy
    clock: Clock = field(default_factory=Clock)
    merging: Merging = field(default_factory=Merging)
    estimation: Estimation = field(default_factory=Estimation)
    test: AnyTest = field(default_factory=NoTest)
    chart: Chart = field(default_factory=Chart)
    path: EvidencePath = field(default_factory=EvidencePath)
    tally: Tally = field(default_factory=Tally)
    allowances: Allowances = field(default_factory=Allowances)
    decision: Decision | None = None
    irregular: dict[str, int] = {}
    """How many events had each outcome other than `counted`."""
    findings: list[Decision | Remark] = []
    vetting: Vetting = field(default_factory=Vetting)
    cautions: Cautions = field(default_factory=Cautions)

    @classmethod
    def under(cls, terms: Terms) -> Self:
        trial = cls(terms.policy)
        trial.estimation.papers_fit = RunningFit() if terms.policy.refits_as_published else None
        trial.start_test(terms.baseline)
        return trial

    @property
    def failures(self) -> int:
        return self.estimation.history.failures

    @property
    def terms(self) -> Terms:
        return Terms(self.policy, self.test.reliable if isinstance(self.test, Wald) and self.test.baseline else None)

    @property
    def reason(self) -> str:
        """How it stands now, and then what was shown and when."""
        decision, t = self.decision, self.clock.exposure
        if isinstance(self.test, NoTest):
            return self.test.why
        caveats = self.allowances.caveats(self.test, self.policy)
        if decision is None or self.test.verdict == "continue":
            return self.test.undecided(t, self.estimation) + caveats
        if (decision.exposure, decision.failures) == (t, self.failures):
            return decision.reason + caveats
        stands, where = "is in doubt" if self.is_worsening else "stands", self.test.where(t, self.estimation)
        return f"The {self.test.verdict} {stands} {where} in all. {decision.reason}{caveats}"

    @property
    def is_worsening(self) -> bool:
        return self.test.is_worsening(self.clock.exposure)

    @property
    def is_lumpy(self) -> bool:
        """Whether several rigs report single failures, which then lie only roughly in their place."""
        rigs = max(len(self.clock.sources), len(self.tally.exposures))
        return rigs > 1 and not self.estimation.history.has_intervals

    @property
    def causes(self) -> Causes:
        """Behind a regression stand only the failures since the accept."""
        return self.tally.leading(since_accept=bool(self.decision and self.decision.cause == "regression"))

    def count(self, event: Event, sent_at: float | None) -> Counted:
        """Takes a rig's report. Raises `EventError`, with nothing changed, if the clock cannot read it."""
        stated, event = event, self.policy.in_own_unit(event) if event.unit else event
        freed, waits = self.vetting.admit(event, self.clock, self.policy, sent_at)
        for each in freed:
            self._judge(each, self.clock.exposure, self.clock.read(each, self.policy, None))
        if waits:
            outcome: Counted = "jump"
            self.irregular[outcome] = self.irregular.get(outcome, 0) + 1
            self.clock.stopped = event.type == "close"
        else:
            outcome = self._judge(event, self.clock.exposure, self.clock.read(event, self.policy, sent_at))
        if stated.stray or stated.unit:
            self.cautions.note_slips(stated, self.policy.unit)
        return outcome

    def acknowledge(self) -> None:
        """A person has looked, so whatever waits for one goes on."""
        clock, was_stopped = self.clock, self.clock.stopped
        for each in list(self.vetting.acknowledge(clock, self.policy)):
            clock.stopped = False
            self._judge(each, clock.exposure, clock.read(each, self.policy, None))
        clock.stopped = was_stopped
        self.cautions.acknowledge(self.failures if was_stopped else None)

    def recount(self, event: Event, sent_at: float | None) -> Counted:
        """Takes a report from the log. Other settings may make it unreadable, but its failures still happened."""
        try:
            return self.count(event, sent_at)
        except EventError:
            return self._judge(event, self.clock.exposure, "late")

    def observe(self, mark: Mark, timestamp: float | None = None) -> None:
        clock = self.clock
        match mark.kind:
            case "settings":
                self.adopt(Terms.of(mark))
            case "tick" if timestamp and self.policy.clock == "wall" and not clock.stopped:
                clock.tick(timestamp, self.policy)
                self.extend(clock.exposure)
            case "inherited" if mark.inherited:
                self.allowances.clustering.inherit(mark.inherited)
                self.test.allowance = self.allowances.now(self.clock, self.policy)
            case "gap":
                self._suspect_loss()
            case "after-gap":
                clock.go_blind()
            case "outage":
                clock.blind |= self.policy.clock == "wall"
            case "unordered":
                clock.unordered = True

    def extend(self, exposure: float) -> None:
        """Takes it as known that no failure came up to `exposure`."""
        self.clock.exposure = max(self.clock.exposure, exposure)
        self._decide(self.test.advance(self.clock.exposure, self.estimation))

    def adopt(self, terms: Terms) -> None:
        """Takes on new settings from here on. The history stays; the test restarts if it has changed."""
        old, policy, estimation = self.policy, terms.policy, self.estimation
        self.policy = policy
        if (old.method, old.order) != (policy.method, policy.order):
            estimation.fit, estimation.papers_fit = RunningFit(completed=estimation.fit.completed), None
        estimation.papers_fit = (estimation.papers_fit or RunningFit()) if policy.refits_as_published else None
        if old.chart != policy.chart:
            self.chart = Chart()
            self.findings.append(Remark("chart", "The control chart was changed in the settings."))
        if old.clock != policy.clock or (policy.clock != "exposure" and old.unit != policy.unit):
            self.clock = structs.replace(self.clock, longest_step=0.0, sources={}, now=None, suspect=0.0, blind=True)
        if old.clock != policy.clock or old.unit != policy.unit:
            for each in self.vetting.give_up():
                self._judge(each, self.clock.exposure, "counted")
        if changes := policy.changes_to_test(old):
            if self.test.verdict == "reject":
                self.cautions.restarted_reject = self.clock.exposure
            self.start_test(terms.baseline)
            t = self.clock.exposure
            reason = f"The test restarted at {amount(t, policy.unit)}, as its settings changed: {', '.join(changes)}."
            self._decide(Decision("continue", t, self.failures, "settings", reason))
        elif terms.baseline and isinstance(self.test, NoTest):
            self.start_test(terms.baseline)

    def start_test(self, baseline: Curve | None) -> None:
        self.test = self.policy.start_test(self.clock.exposure, self.estimation, baseline)
        self.test.allowance = self.allowances.now(self.clock, self.policy)
        self.path = EvidencePath(complete=self.path.complete)
        self._plot(self.clock.exposure, pinned=True)

    def chart_remark(self) -> Remark:
        return on_chart(self.chart.signal, self.estimation.history, self.policy)

    def _judge(self, event: Event, start: float, outcome: Counted) -> Counted:
        t = self.clock.exposure
        if event.source and self.policy.clock == "exposure":
            self.tally.add_exposure(event.source, t - start)
        if event.type == "interval":
            self._allow_for(event, start, outcome)
            self._add_interval(event, start, t)
            forgiven = self.test.verdict == "reject" or start < self.policy.grace
            self.cautions.note_tests(event, self.policy.unit, forgiven=forgiven)
        elif self.policy.clock == "exposure" and self.allowances.unreported.is_one_of_several(event.source):
            failures = self.failures
            self.test.begin_turn(event.source, start, t)
            outcome = self._add_moment(event, start, outcome)
            self.test.end_turn(event.source, start, t, self.estimation, has_failed=self.failures > failures)
        else:
            outcome = self._add_moment(event, start, outcome)
        if outcome != "counted":
            self.irregular[outcome] = self.irregular.get(outcome, 0) + 1
            if outcome == "late" and self.decision and self.clock.place_of(event, self.policy) < self.decision.exposure:
                self.cautions.late_failures += event.failures
        return outcome

    def _add_moment(self, event: Event, start: float, outcome: Counted) -> Counted:
        """For a failure, a progress report or a close."""
        t, window = self.clock.exposure, self.policy.merge_window
        self._decide(self.test.advance(t, self.estimation))
        if event.type == "failure" and window and event.signature and self.merging.merges(event.signature, t, window):
            outcome = "merged"
        self._allow_for(event, start, outcome)
        if event.type == "progress":
            self.clock.has_progress = True
        elif event.type == "close":
            self.clock.stopped = True
        elif outcome != "merged":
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
        self._score(t, t, 1, is_step=completed or self.policy.test != "published")

    def _add_interval(self, event: Event, start: float, end: float) -> None:
        if failures := event.failures:
            self.tally.add_failures(event)
        elif start == end:
            return
        self.estimation.history.add_interval(start, end, failures)
        self._complete_stretch()
        self._score(start, end, failures, is_step=True)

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

    def _score(self, start: float, end: float, failures: int, *, is_step: bool) -> None:
        decision = self.test.score(start, end, failures, self.estimation)
        if is_step and self.path.step():
            self._plot(end, pinned=False)
        if decision:
            self._decide(decision)

    def _suspect_loss(self) -> None:
        t = self.clock.exposure
        self.clock.go_blind()
        self.test.doubt(t, self.estimation)
        reason = (
            f"Failures may have been lost at {amount(t, self.policy.unit)}, as Kafka no longer held some messages, "
            "so the accept evidence starts again."
        )
        if self.test.verdict == "continue":
            self._decide(Decision("continue", t, self.failures, "data-loss", reason))
        else:
            self.findings.append(Remark("data-loss", reason))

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
