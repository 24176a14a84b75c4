"""One campaign: the path of an event from the clock, through the record, to the test and the chart.

The fields of `Campaign`, and of all that it holds, are the stored state. Changing one changes the store's format.
"""

import math
from collections.abc import Callable
from typing import Literal

from msgspec import Struct, field

from monitor.errors import EventError
from monitor.models.curve import Curve
from monitor.models.record import Record, RunningFit
from monitor.sequential.chart import Chart
from monitor.sequential.verdict import Decision, NoTest
from monitor.tracking.alert import Journal
from monitor.tracking.clock import Clock, Reading
from monitor.tracking.event import Event, Key
from monitor.tracking.incidents import Incidents
from monitor.tracking.policy import AnyTest, Policy
from monitor.tracking.repeats import Repeats
from monitor.tracking.trace import Trace
from monitor.wording import amount, span

Outcome = Reading | Literal["duplicate", "merged"]
Phase = Literal["live", "closed", "idle"]

NO_PARTITION = -1


class Campaign(Struct, gc=False):
    component: str
    name: str
    policy: Policy
    test: AnyTest = field(default_factory=NoTest)
    clock: Clock = field(default_factory=Clock)
    repeats: Repeats = field(default_factory=Repeats)
    record: Record = field(default_factory=Record)
    chart: Chart = field(default_factory=Chart)
    trace: Trace = field(default_factory=Trace)
    incidents: Incidents = field(default_factory=Incidents)
    decision: Decision | None = None
    decisions: int = 0
    irregular: dict[str, int] = {}
    """How many events had each outcome other than `counted`."""
    phase: Phase = "live"
    last_seen: float = 0.0
    partition: int = NO_PARTITION
    split: bool = False
    has_progress: bool = False
    lost_at: float | None = None
    """The exposure at which failures may last have been lost."""

    @property
    def key(self) -> Key:
        return self.component, self.name

    @property
    def reason(self) -> str:
        if self.decision and self.test.verdict != "continue":
            return self.decision.reason
        return self.test.undecided(self.clock.exposure, self.record)

    @property
    def stale_at(self) -> float | None:
        """When silence will make it stale. Under the wall clock silence is the evidence."""
        exempt = self.phase == "closed" or self.policy.clock == "wall"
        return None if exempt else self.last_seen + self.policy.stale_after

    def next_due(self, now: float) -> float | None:
        """When `pass_time` next has something to do. None once retired."""
        policy = self.policy
        if self.phase != "live":
            return None
        if policy.clock == "wall":
            return now + min(max((policy.mtbf or math.inf) * policy.unit_seconds / 100, 0.5), 15.0)
        silent = "stale" in self.incidents.firing
        return self.last_seen + (policy.retire_after if silent else min(policy.stale_after, policy.retire_after))

    def apply(self, event: Event, sent_at: float | None, journal: Journal) -> Outcome:
        """Raises `EventError`, with nothing changed, if the event cannot be counted."""
        if event.id and not self.repeats.is_new(event.id):
            return self._note("duplicate")
        clock, policy, kind = self.clock, self.policy, event.type
        start = clock.exposure
        try:
            reading = (
                self._after_close(event) if self.phase == "closed" else clock.read(event, policy, sent_at, self.split)
            )
        except EventError:
            if event.id:
                self.repeats.forget_last()
            raise
        self.last_seen = journal.now
        if self.phase == "idle" or "stale" in self.incidents.firing:
            self._wake(journal)

        t = clock.exposure
        if kind == "interval":
            self._count(start, t, event.count or 0, journal)
        else:
            if decision := self.test.advance(t, self.record):
                self._log(decision, journal)
            if kind == "failure":
                window = policy.merge_window
                if window and event.signature and self.repeats.merges(event.signature, t, window):
                    return self._note("merged")
                self._fail(t, journal)
            elif kind == "progress":
                self.has_progress = True
            else:
                self.retire("closed", journal)
        return reading if reading == "counted" else self._note(reading)

    def extend(self, exposure: float, journal: Journal) -> None:
        """Takes it as known that no failure came up to `exposure`."""
        self.clock.exposure = max(self.clock.exposure, exposure)
        if decision := self.test.advance(self.clock.exposure, self.record):
            self._log(decision, journal)

    def pass_time(self, journal: Journal) -> None:
        """Call only while every event sent so far has been applied."""
        silence = journal.now - self.last_seen
        if self.phase != "live":
            return
        if self.policy.clock == "wall":
            self.clock.tick(journal.now, self.policy)
            self.extend(self.clock.exposure, journal)
        elif journal.now >= self.last_seen + self.policy.retire_after:
            self.retire("idle", journal)
        elif journal.now >= self.last_seen + self.policy.stale_after and "stale" not in self.incidents.firing:
            reason = (
                f"No event for {span(silence)}: silence is not evidence, so the verdict is on hold; check the rigs."
            )
            self.incidents.warn(self, "stale", reason, journal)

    def start_test(self, baseline: Callable[[], Curve | None]) -> None:
        self.test = self.policy.start_test(self.clock.exposure, self.record, baseline)
        self.trace = Trace(complete=self.trace.complete)
        self._mark(self.clock.exposure, pinned=True)

    def adopt(self, policy: Policy, baseline: Callable[[], Curve | None], journal: Journal) -> None:
        """Takes on new settings. The history stays; the test restarts if it has changed."""
        old, self.policy, record = self.policy, policy, self.record
        if (old.method, old.order) != (policy.method, policy.order):
            record.fit, record.papers_fit = RunningFit(completed=record.fit.completed), None
        record.papers_fit = (record.papers_fit or RunningFit()) if policy.refits_as_published else None
        if old.chart != policy.chart:
            self.chart = Chart()
            self.incidents.clear(self, "chart", "The control chart was changed in the settings.", journal)
        if old.clock != policy.clock or (policy.clock != "exposure" and old.unit != policy.unit):
            self.clock = Clock(self.clock.exposure, blind=True)
        if changes := policy.changes_to_test(old):
            self.start_test(baseline)
            t = self.clock.exposure
            reason = f"The test restarted at {amount(t, policy.unit)}, as its settings changed: {', '.join(changes)}."
            self._log(Decision("continue", t, record.history.failures, "settings", reason), journal)

    def suspect_loss(self, journal: Journal) -> None:
        t = self.lost_at = self.clock.exposure
        self.clock.go_blind()
        self.test.doubt(t, self.record)
        reason = (
            f"Failures may have been lost at {amount(t, self.policy.unit)}, as Kafka no longer held some messages, "
            "so the accept evidence starts again."
        )
        if self.test.verdict == "continue":
            self._log(Decision("continue", t, self.record.history.failures, "data-loss", reason), journal)
        else:
            self.incidents.notify(self, "data-loss", reason, journal)

    def arrived_on(self, partition: int, journal: Journal) -> None:
        if self.partition == NO_PARTITION:
            self.partition = partition
        elif partition not in (self.partition, NO_PARTITION) and not self.split:
            self.split = True
            reason = (
                f"Events arrive on partitions {self.partition} and {partition}: all are counted, but their order "
                "is not guaranteed; key the messages by component."
            )
            self.incidents.warn(self, "split", reason, journal)

    def retire(self, phase: Phase, journal: Journal) -> None:
        why = "was closed" if phase == "closed" else f"retired after {span(self.policy.retire_after)} without an event"
        self.incidents.clear_all(self, f"The campaign {why}, with the verdict {self.test.verdict}.", journal)
        self.phase = phase

    def _after_close(self, event: Event) -> Reading:
        if event.type != "close" and not self.clock.is_behind(event, self.policy):
            raise EventError("it is closed, and the event lies past its end; start a new campaign", "campaign")
        return "late"

    def _wake(self, journal: Journal) -> None:
        was_idle, self.phase = self.phase == "idle", "live"
        self.incidents.clear(self, "stale", "Events are arriving again.", journal)
        if was_idle and self.decision and self.decision.verdict == "reject":
            self.incidents.announce(self, self.decision, journal)

    def _fail(self, t: float, journal: Journal) -> None:
        record, trace = self.record, self.trace
        completed = record.history.add_failure(t, self.policy.order)
        if completed:
            self._complete_stretch(journal)
        decision = self.test.score(t, t, 1, record)
        if completed or self.policy.test != "published":
            trace.steps += 1
            if not trace.steps % trace.stride:
                self._mark(t, pinned=False)
        if decision:
            self._log(decision, journal)

    def _count(self, start: float, end: float, failures: int, journal: Journal) -> None:
        if start == end and not failures:
            return
        self.record.history.add_interval(start, end, failures)
        self._complete_stretch(journal)
        decision = self.test.score(start, end, failures, self.record)
        self.trace.steps += 1
        if not self.trace.steps % self.trace.stride:
            self._mark(end, pinned=False)
        if decision:
            self._log(decision, journal)

    def _complete_stretch(self, journal: Journal) -> None:
        record, policy, chart = self.record, self.policy, self.chart
        signal = chart.signal
        if policy.chart == "calibrated":
            chart.judge(record)  # under the fit from before this stretch
        if record.fit.is_due(record.history):
            record.refit(policy.method, policy.order)
        if policy.chart == "published":
            chart.judge_as_published(record, policy.pinned)
        if chart.signal != signal:
            self.incidents.chart_changed(self, *record.history.latest, journal)

    def _mark(self, t: float, *, pinned: bool) -> None:
        self.trace.add((t, *self.test.point(t, self.record)), pinned=pinned)

    def _log(self, decision: Decision, journal: Journal) -> None:
        self.decision, self.decisions = decision, self.decisions + 1
        self._mark(decision.exposure, pinned=True)
        journal.decisions.append((self.key, self.decisions, decision))
        self.incidents.announce(self, decision, journal)

    def _note(self, outcome: Outcome) -> Outcome:
        self.irregular[outcome] = self.irregular.get(outcome, 0) + 1
        return outcome
