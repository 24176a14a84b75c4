"""What a trial notes beside its test, for the holds to rest on."""

from msgspec import Struct, field

from monitor.sequential.verdict import Decision
from monitor.tracking.event import Event
from monitor.tracking.slips import slips_in, stray_count
from monitor.tracking.suites import Suites, digest
from monitor.tracking.units import time_unit

_SLIPS_KEPT = 10


class Cautions(Struct, gc=False):
    suites: Suites = field(default_factory=Suites)
    slips: dict[str, int] = {}
    """How many events had each."""
    late_failures: int = 0
    """Those that belong before the last accept, and came after it."""
    restarted_reject: float | None = None
    """The exposure at which a change of settings did away with a reject."""
    first_stray_count: int | None = None
    """The first number of failures that a misspelt key stated. A running total moves on from it."""
    first_unit: str | None = None
    """The first unit of time that an event stated."""
    excused: int | None = None
    """The number of failures with which a person let the closed campaign pass."""
    baseline_was_running: bool = False
    """When its curve was frozen."""

    def note_slips(self, event: Event, unit: str) -> None:
        self.first_unit = self.first_unit or time_unit(event.unit or "")
        if self.first_stray_count is None:
            self.first_stray_count = stray_count(event)
        for slip in slips_in(event, unit):
            if slip.sentence in self.slips or len(self.slips) < _SLIPS_KEPT:
                self.slips[slip.sentence] = self.slips.get(slip.sentence, 0) + 1

    def note_tests(self, interval: Event, unit: str, *, forgiven: bool) -> None:
        if interval.test_run:
            self.suites.note_run(interval.test_run, forgiven=forgiven)
        elif interval.source and interval.elapsed and not time_unit(unit) and not interval.is_metered:
            # A shard, by its name alone.
            shard = {digest(interval.source)}
            self.suites.note_results(shard, shard if interval.failures else set(), forgiven=forgiven)

    def note_decision(self, decision: Decision) -> None:
        if decision.verdict == "accept":
            self.late_failures = 0
        elif decision.verdict == "reject":
            self.restarted_reject = None

    def acknowledge(self, excused: int | None) -> None:
        self.suites.acknowledge()
        self.slips, self.restarted_reject, self.excused = {}, None, excused
