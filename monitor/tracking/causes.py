"""Which signatures and rigs the failures come from, counted in bounded memory."""

import heapq
from operator import itemgetter
from typing import NamedTuple

from msgspec import Struct
from scipy.special import bdtrc

from monitor.tracking.clock import MAX_SOURCES
from monitor.tracking.event import Event

LEADING = 5

_MAX_SIGNATURES = 200
_SUSPECT_FAILURES, _SUSPECT_RATIO, _SUSPECT_CHANCE = 5, 3.0, 0.001


class Share(Struct, frozen=True, gc=False):
    name: str
    failures: int


class Causes(Struct, frozen=True, gc=False):
    """The leading ones, most failures first. Failures without a signature, or without a source, are left out."""

    signatures: list[Share] = []
    sources: list[Share] = []


class LatestFailure(Struct, frozen=True, gc=False):
    """The last one that came with a message or a link."""

    message: str | None
    url: str | None
    signature: str | None
    source: str


class Suspect(NamedTuple):
    """A rig that fails far more than its exposure explains."""

    source: str
    failures: int
    share_of_failures: float
    share_of_exposure: float


class Tally(Struct, gc=False):
    """When there are too many names the rarest are forgotten, so a rare name's count may be too low."""

    signatures: dict[str, int] = {}
    sources: dict[str, int] = {}
    exposures: dict[str, float] = {}
    """By source."""
    signatures_at_accept: dict[str, int] = {}
    sources_at_accept: dict[str, int] = {}
    latest: LatestFailure | None = None

    def add_failures(self, event: Event) -> None:
        if event.breakdown:
            for each in event.by_kind():
                self._add_alike(each)
        else:
            self._add_alike(event)

    def _add_alike(self, event: Event) -> None:
        if event.signature:
            _add(self.signatures, event.signature, event.failures, _MAX_SIGNATURES)
        if event.source:
            _add(self.sources, event.source, event.failures, MAX_SOURCES)
        if event.message or event.url:
            self.latest = LatestFailure(event.message, event.url, event.signature, event.source)

    def add_exposure(self, source: str, exposure: float) -> None:
        if source in self.exposures or len(self.exposures) < MAX_SOURCES:
            self.exposures[source] = self.exposures.get(source, 0.0) + exposure

    def note_accept(self) -> None:
        self.signatures_at_accept, self.sources_at_accept = dict(self.signatures), dict(self.sources)

    def leading(self, *, since_accept: bool, most: int = LEADING) -> Causes:
        def top(counts: dict[str, int], earlier: dict[str, int]) -> list[Share]:
            net = ((name, count - earlier.get(name, 0) * since_accept) for name, count in counts.items())
            return [Share(*each) for each in heapq.nlargest(most, net, key=itemgetter(1)) if each[1] > 0]

        return Causes(top(self.signatures, self.signatures_at_accept), top(self.sources, self.sources_at_accept))

    def suspect(self) -> Suspect | None:
        """If all rigs were alike, each failure would fall on a rig by its share of the exposure."""
        counts = {name: self.sources.get(name, 0) for name in self.exposures}
        failures, exposure = sum(counts.values()), sum(self.exposures.values())
        if len(counts) < 2 or not exposure:
            return None
        for name, count in heapq.nlargest(LEADING, counts.items(), key=itemgetter(1)):
            share = self.exposures[name] / exposure
            stands_out = count * (1 - share) >= _SUSPECT_RATIO * (failures - count) * share
            if (
                count >= _SUSPECT_FAILURES
                and stands_out
                and bdtrc(count - 1, failures, share) * len(counts) < _SUSPECT_CHANCE
            ):
                return Suspect(name, count, count / failures, share)
        return None


def _add(counts: dict[str, int], name: str, count: int, most: int) -> None:
    if name not in counts and len(counts) >= most:
        for rare in heapq.nsmallest(most // 2, counts, key=counts.__getitem__):
            del counts[rare]
    counts[name] = counts.get(name, 0) + count
