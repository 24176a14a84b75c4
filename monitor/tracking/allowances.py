"""Follows a campaign's reports, to tell its test what to allow for: clustering, and unreported exposure."""

from msgspec import Struct, field

from monitor.sequential.allowance import Allowance
from monitor.sequential.verdict import SequentialTest, lengthening
from monitor.tracking.clock import Clock
from monitor.tracking.clustering import Clustering
from monitor.tracking.event import Event
from monitor.tracking.policy import Policy
from monitor.tracking.unreported import Unreported
from monitor.wording import counted


class Allowances(Struct, gc=False):
    clustering: Clustering = field(default_factory=Clustering)
    unreported: Unreported = field(default_factory=Unreported)

    def note_in_order(self, event: Event, length: float, failures: int, policy: Policy) -> None:
        """Takes a report whose place is known. It added `length` of exposure."""
        rig = event.source if policy.clock == "exposure" else ""
        self.clustering.gauge.rig_reported(rig, length, failures, timed=event.type != "interval")
        if failures == event.failures:  # a merged repeat shows no more than its original did
            self.unreported.note(rig, is_failure=event.type == "failure")

    def update(self, earlier: int, failures: int, clock: Clock, policy: Policy) -> Allowance:
        """Call for every report, before its `failures` are scored. The campaign had `earlier` ones."""
        # The settled failures are those that go with the reported exposure, however lumpy the reports are.
        unsettled = self.unreported.unsettled(clock.longest_step, policy.mtbf)
        self.clustering.learn(clock.exposure, earlier + failures - unsettled, has_failed=failures > 0)
        return self._with(unsettled, policy.stated_dispersion)

    def now(self, clock: Clock, policy: Policy) -> Allowance:
        return self._with(self.unreported.unsettled(clock.longest_step, policy.mtbf), policy.stated_dispersion)

    def caveats(self, test: SequentialTest, policy: Policy) -> str:
        """Sentences to append to the verdict's reason. A decision already says whether clustering put it off."""
        caveats = lengthening(test.allowance.dispersion) if test.verdict == "continue" else ""
        if policy.stated_dispersion is None and self.clustering.is_assumed:
            caveats += " It assumes no clustering, as the component has too few earlier failures to learn from."
        if test.verdict != "reject" and (unsettled := test.allowance.unsettled):
            caveats += f" For a reject, {counted(unsettled)} will count once the same rig reports again."
        return caveats

    def _with(self, unsettled: int, stated: float | None) -> Allowance:
        return Allowance(stated or self.clustering.figure, stated or self.clustering.before_burst, unsettled)
