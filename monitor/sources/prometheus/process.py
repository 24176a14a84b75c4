"""The counters of one scraped process, which start at 0 together and restart together.

    a sample                                              adds
    is the first of its series                            its value
    is at or above the one before                         the difference
    is below it                                           its value: the counter was reset
    is its series' first since the exposure was reset     its value, even if it has passed the old one
    is a little below it, and far too high for a reset    nothing: two replicas of Prometheus disagree
    comes as all series change their labels               its share of what the totals gained

Exposure is withheld while a failure metric that the process has had is missing from its scrapes.
"""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

_SAME_SCRAPE = 500  # ms
_BURST = 10.0  # times its highest pace so far, that a process may run at after a restart
_DIP = 0.9


class Sample(NamedTuple):
    series: int
    metric: str
    is_failure: bool
    value: float


class Gain(NamedTuple):
    exposure: float = 0.0
    failures: float = 0.0


class Counter(Struct, array_like=True, gc=False):
    metric: str
    is_failure: bool
    value: float
    at: int
    renamed: bool = False


class Process(Struct, array_like=True):
    component: str
    campaign: str
    """Either is empty if its label is missing."""
    job: str
    counters: dict[int, Counter] = {}
    seen_at: int = 0
    exposed_at: int = 0
    """When it last gave exposure. 0 if it reports only failures."""
    restarted_at: int = 0
    interval: int = 0
    """Between its scrapes."""
    pace: float = 0.0
    """Its most exposure in a millisecond."""
    withheld: float = 0.0
    """Exposure whose failures it has yet to report."""
    has_failed: bool = False
    silent_for: int = 0

    @property
    def lacks_failures(self) -> bool:
        latest: dict[str, int] = {}
        for each in self.counters.values():
            if each.is_failure and each.at > self.restarted_at and not each.renamed:
                latest[each.metric] = max(each.at, latest.get(each.metric, 0))
        return any(at < self.exposed_at - _SAME_SCRAPE for at in latest.values())

    def take(self, at: int, scrape: Sequence[Sample]) -> Gain:
        """A sample that is no later than its series' last has been counted already, in itself or in that one."""
        counters = self.counters
        fresh = [each for each in scrape if each.series not in counters or at > counters[each.series].at]
        if not fresh:
            return Gain()
        gain = self._relabelled(fresh) or self._increase(at, fresh)
        for each in fresh:
            counters[each.series] = Counter(each.metric, each.is_failure, each.value, at)
        if any(not each.is_failure for each in fresh) and at > self.exposed_at:
            if self.exposed_at:
                self.pace = max(self.pace, gain.exposure / (at - self.exposed_at))
            self.exposed_at = at
        if self.seen_at and (gap := at - self.seen_at) > 0:
            self.interval = min(gap, 2 * self.interval or gap)  # an outage is not its habit
        self.seen_at, self.silent_for = max(at, self.seen_at), 0
        self.has_failed |= gain.failures > 0
        self.withheld += gain.exposure
        if self.lacks_failures:
            return Gain(0.0, gain.failures)
        exposure, self.withheld = self.withheld, 0.0
        return Gain(exposure, gain.failures)

    def _increase(self, at: int, fresh: list[Sample]) -> Gain:
        known = [(each, old) for each in fresh if (old := self.counters.get(each.series))]
        running = [(each, old) for each, old in known if old.at > self.restarted_at]
        fallen = [(each, old) for each, old in running if each.value < old.value]
        dips = [each for each, old in fallen if not each.is_failure and self._is_dip(each.value, old, at)]
        if len(dips) < len(fallen):
            self.withheld = 0.0  # the failures that it waited for went with the reset
        if not dips and self._shows_restart(at, running):
            self.restarted_at = (at + (self.exposed_at or self.seen_at)) // 2
        exposure = failures = 0.0
        for each in fresh:
            old = self.counters.get(each.series)
            added = each.value
            if old and each.value >= old.value:
                has_restarted = old.at <= self.restarted_at < at
                if not (has_restarted and (each.is_failure or self._could_be_new(each.value, at - old.at))):
                    added -= old.value
            elif old and dips and (each in dips or (each.is_failure and each.value >= _DIP * old.value)):
                added = 0.0
            exposure, failures = (exposure, failures + added) if each.is_failure else (exposure + added, failures)
        return Gain(exposure, failures)

    def _shows_restart(self, at: int, running: list[tuple[Sample, Counter]]) -> bool:
        """A series that was away, or that falls beside others that plainly go on, was only removed and made again."""
        last = self.exposed_at or self.seen_at
        telling = [(each, old) for each, old in running if not (each.is_failure and self.exposed_at)]
        return any(each.value < old.value and old.at >= last - _SAME_SCRAPE for each, old in telling) and all(
            each.value < old.value or self._could_be_new(each.value, at - old.at) for each, old in telling
        )

    def _could_be_new(self, exposure: float, within: int) -> bool:
        return not self.pace or exposure <= _BURST * self.pace * within

    def _is_dip(self, value: float, old: Counter, at: int) -> bool:
        return value >= _DIP * old.value and not self._could_be_new(value, at - old.at)

    def _relabelled(self, fresh: list[Sample]) -> Gain | None:
        """A promotion may change a label of the pod, which gives every series a new name and its old value."""
        counters = self.counters
        if any(each.series in counters and not counters[each.series].renamed for each in fresh):
            return None
        before = [each for each in counters.values() if each.at >= self.exposed_at - _SAME_SCRAPE and not each.renamed]
        old, new = _totals(before), _totals(fresh)
        if not 0 < old.exposure <= new.exposure < 2 * old.exposure or len(fresh) < len(before):
            return None
        if new.failures < old.failures:
            return None
        for each in counters.values():
            each.renamed = True
        return Gain(new.exposure - old.exposure, new.failures - old.failures)


def _totals(values: Sequence[Sample | Counter]) -> Gain:
    return Gain(*(sum(each.value for each in values if each.is_failure == kind) for kind in (False, True)))
