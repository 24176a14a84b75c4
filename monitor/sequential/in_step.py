"""Puts two versions' reports in the order of their timestamps, when one version's arrive late or in batches."""

from collections.abc import Iterator

from msgspec import Struct, field

from monitor.sequential.pairing import Side, Stretch

MAX_WAITING = 200
"""Reports. Beyond it, they wait as one."""


class Report(Struct, frozen=True, gc=False, array_like=True):
    side: Side
    stretch: Stretch
    stamp: float | None


class InStep(Struct, gc=False):
    """A report waits until the other version has reached its time. Without timestamps, none does."""

    waiting: list[Report] = field(default_factory=list)
    """All from the version that is ahead."""
    reached: dict[Side, float | None] = field(default_factory=dict)
    since: float | None = None
    """When the first of the baseline's reports began."""
    early: Stretch = Stretch()
    """What the canary reported of the time before that, which nothing can be compared with."""

    def take(self, report: Report) -> Iterator[Report]:
        """Gives the reports that can be paired now."""
        side, stamp = report.side, report.stamp
        other = self.reached.get("canary") if side == "baseline" else self.reached.get("baseline", -1.0)
        stamp = self.reached[side] = None if stamp is None else max(stamp, self.reached.get(side) or 0.0)
        report = Report(side, report.stretch, stamp)
        while self.waiting and (stamp is None or self._is_due(self.waiting[0], side, stamp)):
            yield from self._unless_early(self.waiting.pop(0))
        if stamp is None or other is None or stamp <= other:
            yield from self._unless_early(report)
        elif self.waiting and (self.waiting[-1].stamp == stamp or len(self.waiting) == MAX_WAITING):
            self.waiting[-1] = Report(side, self.waiting[-1].stretch + report.stretch, stamp)
        else:
            self.waiting.append(report)

    @property
    def unpaired(self) -> Stretch:
        return sum((each.stretch for each in self.waiting), self.early)

    def _is_due(self, waiting: Report, side: Side, stamp: float) -> bool:
        return waiting.side != side and (waiting.stamp or 0.0) <= stamp

    def _unless_early(self, report: Report) -> Iterator[Report]:
        if (
            report.side == "canary"
            and report.stamp is not None
            and self.since is not None
            and report.stamp <= self.since
        ):
            self.early += report.stretch
        else:
            yield report
