"""A trial: what a campaign's events add up to under its settings.

It is a function of the log alone, so a correction makes a new one. It knows nothing of wall time, partitions or alerts:
what is worth telling, it leaves in `findings`.
"""

from typing import Self

from msgspec import field, structs

from monitor.errors import EventError
from monitor.models.curve import Curve
from monitor.models.estimation import RunningFit
from monitor.sequential.canary import LEAST_RUN, Canary, Totals
from monitor.sequential.chart import Chart
from monitor.sequential.joint import Joint, of_class
from monitor.sequential.verdict import Decision, NoTest
from monitor.sequential.wald import Wald
from monitor.tracking.causes import Causes
from monitor.tracking.classes import decisions_of, join, share_out, start_classes
from monitor.tracking.clock import Reading
from monitor.tracking.event import Event, Mark
from monitor.tracking.path import EvidencePath
from monitor.tracking.remarks import Remark
from monitor.tracking.scorer import Counted, Scorer
from monitor.tracking.terms import Terms
from monitor.tracking.vetting import Vetting
from monitor.wording import amount

_MISSED_REPORTS = 100


class Trial(Scorer):
    vetting: Vetting = field(default_factory=Vetting)
    irregular: dict[str, int] = field(default_factory=dict)
    """How many events had each outcome other than `counted`, and how many failures were `ignored`."""
    classes: dict[str, Scorer] = field(default_factory=dict)
    """By severity, if some have objectives of their own. They share the clock."""
    settled: Totals = Totals()
    """As of the last report that was not a failure, which is when a canary and its baseline can be compared."""
    settled_before: Totals = Totals()

    @classmethod
    def under(cls, terms: Terms) -> Self:
        trial = cls(terms.policy)
        trial.estimation.papers_fit = RunningFit() if terms.policy.refits_as_published else None
        trial.start_test(terms.baseline)
        return trial

    @property
    def terms(self) -> Terms:
        return Terms(self.policy, self.test.reliable if isinstance(self.test, Wald) and self.test.baseline else None)

    @property
    def reason(self) -> str:
        """How it stands now, and then what was shown and when."""
        decision, t = self.decision, self.clock.exposure
        if isinstance(self.test, NoTest):
            return self.test.why
        leading = self.leading
        caveats = leading.allowances.caveats(leading.test, leading.policy)
        if (
            isinstance(self.test, Joint) and leading.decision and self.test.verdict == "reject"
        ):  # perhaps not the first to
            decision = structs.replace(leading.decision, reason=of_class(self.test.worst(t)) + leading.decision.reason)
        if decision is None or self.test.verdict == "continue":
            return self.test.undecided(t, self.estimation) + caveats
        if (decision.exposure, decision.failures) == (t, self.failures):
            return decision.reason + caveats
        stands, where = "is in doubt" if self.is_worsening else "stands", self.test.where(t, self.estimation)
        return f"The {self.test.verdict} {stands} {where} in all. {decision.reason}{caveats}"

    @property
    def is_lumpy(self) -> bool:
        """Whether several rigs report single failures, which then lie only roughly in their place."""
        rigs = max(len(self.clock.sources), len(self.tally.exposures))
        return rigs > 1 and not self.estimation.history.has_intervals

    @property
    def reports_progress(self) -> bool:
        """Whether it has sent more than failures, and has not long since stopped doing so."""
        step = self.settled.exposure - self.settled_before.exposure
        return self.clock.exposure - self.settled.exposure < _MISSED_REPORTS * step

    @property
    def leading(self) -> Scorer:
        """The class that the verdict hangs on, or the whole campaign if it has no classes."""
        return self.classes[self.test.worst(self.clock.exposure)] if isinstance(self.test, Joint) else self

    @property
    def causes(self) -> Causes:
        """Behind a reject by one class stand only its failures."""
        return self.leading.causes if self.classes and self.test.verdict == "reject" else super().causes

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
                for each in (self, *self.classes.values()):
                    each.inherit(mark.inherited)
            case "beside" if mark.beside and isinstance(self.test, Canary):
                self._compared(self.test.beside(mark.beside, mark.edition, clock.exposure, self.estimation))
            case "running-baseline":
                self.cautions.baseline_was_running = True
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
        for each in (self, *self.classes.values()):
            each.advance()
        self._follow_classes(self.failures)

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
        for name, scorer in self.classes.items():
            scorer.clock, scorer.policy = self.clock, policy.by_class().get(name, scorer.policy)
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
        self.classes = start_classes(self)
        if not self.classes:
            super().start_test(baseline)
            return
        self.test, self.path = Joint(unit=self.policy.unit), EvidencePath(complete=self.path.complete)
        join(self, self.classes)
        self._plot(self.clock.exposure, pinned=True)

    def _judge(self, event: Event, start: float, reading: Reading) -> Counted:
        policy, stated, failures = self.policy, event, self.failures
        if policy.severities:
            event = share_out(event, policy, self.classes, start, reading)
            if ignored := stated.failures - event.failures:
                self.irregular["ignored"] = self.irregular.get("ignored", 0) + ignored
        outcome = self.score(event, start, reading)
        if outcome != "counted":
            self.irregular[outcome] = self.irregular.get(outcome, 0) + 1
        if self.classes:
            self._follow_classes(failures)
        if stated.type != "failure":
            self._note_settled(stated, start)
        if isinstance(self.test, Canary):
            self._compare(self.test, stated)
        return outcome

    def _note_settled(self, event: Event, start: float) -> None:
        clock = self.clock
        if event.type == "interval":
            forgiven = self.test.verdict == "reject" or start < self.policy.grace
            self.cautions.note_tests(event, self.policy.unit, forgiven=forgiven)
        clock.has_progress |= event.type == "progress"
        clock.stopped |= event.type == "close"
        stamp = event.seconds
        if clock.exposure > self.settled.exposure and (stamp is None or stamp != self.settled.stamp):
            self.settled_before = self.settled
        self.settled = Totals(clock.exposure, self.failures, stamp)

    def _compare(self, test: Canary, event: Event) -> None:
        if event.type != "failure":
            self._compared(test.settle(self.settled, self.estimation))
        elif not self.reports_progress and self.failures - test.own.failures >= LEAST_RUN:
            self._compared(test.settle(Totals(self.clock.exposure, self.failures), self.estimation))

    def _compared(self, decision: Decision | None) -> None:
        if self.path.step():
            self._plot(self.clock.exposure, pinned=False)
        self._decide(decision)

    def _follow_classes(self, failures_before: int) -> None:
        for name, decision in decisions_of(self.classes):
            assert isinstance(self.test, Joint)
            failures = failures_before if decision.exposure < self.clock.exposure else self.failures
            self._decide(self.test.follow(name, decision, failures))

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
