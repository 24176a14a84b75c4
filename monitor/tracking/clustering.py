"""The dispersion that `dispersion: auto` learns, from the component's earlier campaigns and from this one.

It is exactly 1 until clustering shows. A campaign's own failures are looked at after every one of them, so they must
show it more clearly than the earlier campaigns, which are looked at once.
"""

from typing import NamedTuple, Self

from msgspec import Struct, field

from monitor.models.gauge import Gauge
from monitor.models.history import History
from monitor.models.unevenness import Unevenness

MOST = 30.0
"""Beyond this a test would hardly end, and the bursts are better merged by their signature."""

ENOUGH_TO_TELL = 20
"""Fewer failures than this, without clustering, do not show that there is none."""

_PRIOR = 8.0  # the first burst says nothing of how large they get, so assume the worst of the real streams
_LEAST, _MARGIN = 1.2, 1.8  # the estimate is noisy, runs low, and misses slow swings
_BURST_GAP = 0.1  # of the mean gap


class Bar(NamedTuple):
    """The scores at which clustering counts as shown."""

    bursts: float
    swings: float

    def is_passed_by(self, seen: Unevenness) -> bool:
        return seen.burst_score > self.bursts or seen.swing_score > self.swings


_EARLIER, _OWN, _STILL = Bar(2.6, 1.6), Bar(4.0, 3.2), Bar(1.0, 1.0)


class Clustering(Struct, gc=False):
    gauge: Gauge = field(default_factory=Gauge)
    inherited: Unevenness | None = None
    figure: float = 1.0
    is_own: bool = False
    """The figure rests on this campaign's failures alone."""
    before_burst: float = 1.0
    """The figure from before the latest run of close failures, so that a flood cannot excuse itself."""
    failed_at: float = 0.0
    is_outdated: bool = False

    @classmethod
    def after(cls, history: History, t: float, *, is_lumpy: bool) -> Self:
        """For a campaign whose events are gone. Lumps would look like clustering, so they teach nothing."""
        gauge, start, failures = Gauge(), 0.0, 0
        for end, count, timed in zip(*(column.tolist() for column in history.in_detail(t)), strict=True):
            failures += int(count)
            if count == 1 or history.has_intervals:
                gauge.rig_reported("", end - start, int(count), timed=timed)
            gauge.reached(end, failures)
            start = end
        if is_lumpy:
            gauge.seen = Unevenness()
        return cls(gauge, failed_at=gauge.latest, is_outdated=True)

    @property
    def earlier_failures(self) -> int:
        return round(self.inherited.failures) if self.inherited else 0

    @property
    def is_assumed(self) -> bool:
        return self.figure == 1 and self.earlier_failures < ENOUGH_TO_TELL

    @property
    def shows_bursts(self) -> bool:
        return self.gauge.seen.burst_score > _OWN.bursts

    def inherit(self, earlier: Unevenness) -> None:
        self.inherited = earlier
        self._renew()
        self.before_burst = self.figure

    def learn(self, t: float, settled: int, *, has_failed: bool) -> None:
        """Takes the campaign's exposure and settled failures. The figure changes only at a failure."""
        self.is_outdated |= self.gauge.reached(t, settled)
        if not has_failed:
            return
        if (t - self.failed_at) * settled > _BURST_GAP * t:
            self.before_burst = self.figure
        self.failed_at = t
        if self.is_outdated or (self.figure == 1 and self.shows_bursts):
            self._renew()

    def _renew(self) -> None:
        own, earlier, pooled = self.gauge.seen, self.inherited, None
        if earlier:
            both = own.plus(earlier)
            bar = _EARLIER if earlier.failures >= ENOUGH_TO_TELL else _OWN  # a few gaps give a skewed score
            if bar.is_passed_by(earlier) or (_OWN if self.figure == 1 else _STILL).is_passed_by(both):
                pooled = both.dispersion(_PRIOR)
        # A build may cluster more than its forebears did, and their many failures must not drown that.
        alone = own.dispersion(pooled or _PRIOR) if (_STILL if self.is_own else _OWN).is_passed_by(own) else None
        self.is_own, self.is_outdated = alone is not None and (pooled is None or alone > pooled), False
        estimate = alone if self.is_own else pooled
        self.figure = 1.0 if estimate is None else min(_LEAST + _MARGIN * max(estimate - 1, 0), MOST)
