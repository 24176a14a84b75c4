"""Measures a campaign's unevenness as its failures arrive, at a constant cost for each."""

import math

from msgspec import Struct, field

from monitor.models.unevenness import SIZES, Comparisons, Unevenness

MEMORY = 1000
"""In failures. From here on, the older ones count half."""

MAX_RIGS = 100
"""How many are followed one by one: those that reported last. More are likelier to be jobs that have ended."""

_TIE = 0.001  # how close to 0 a pair's evenness is taken to come, so that rounded times count for no more
_PAIR_MEAN = 2 - 2 * math.log(2)  # its deviation is close to 1
_PEAK_CAP, _PEAK_MEAN, _PEAK_SPREAD = 6.0, 0.5, 0.85
_ROUNDING = 1 - 1e-9  # evenly spaced failures must be cut alike in any unit
_WINDOW = 5  # blocks
_OUTAGE = 25.0  # of χ²
_SCALES = tuple(enumerate(SIZES))

Stretch = tuple[float, int]
"""A length of exposure, and its failures."""


class Rig(Struct, gc=False, array_like=True):
    """Gaps are taken on a rig's own exposure: the campaign's moves in lumps, as the other rigs report."""

    silence: float = 0.0
    gap: float | None = None
    intervals: list[Stretch] = []


class Blocks(Struct, gc=False, array_like=True):
    """Cuts the failures into blocks of one size."""

    edges: list[tuple[float, int]] = field(default_factory=lambda: [(0.0, 0)])
    """The exposure and the failures so far, at the ends of the latest blocks."""
    excused_outage: bool = False

    def cut(self, t: float, failures: int, size: int, sums: Comparisons) -> None:
        self.edges.append((t, failures))
        if len(self.edges) == _WINDOW + 1:
            self._compare(size, sums)

    def _compare(self, size: int, sums: Comparisons) -> None:
        """Given the window's failures, those of its middle block are binomial."""
        (t0, n0), _, (t1, n1), (t2, n2), _, (t3, n3) = self.edges
        share = (t2 - t1) / (t3 - t0)
        variance = (n3 - n0) * share * (1 - share)
        chi_square = (n2 - n1 - (n3 - n0) * share) ** 2 / max(variance, 1e-9)
        if chi_square > _OUTAGE and not self.excused_outage:  # one outage is not yet a habit
            self.excused_outage = True
            del self.edges[:-1]
        else:
            sums.add(chi_square, min(variance / size, 1.0))
            del self.edges[0]


class Gauge(Struct, gc=False):
    seen: Unevenness = field(default_factory=Unevenness)
    rigs: dict[str, Rig] = {}
    blocks: list[Blocks] = field(default_factory=lambda: [Blocks() for _ in SIZES])
    latest: float = 0.0
    """The exposure at which `failures` last rose."""
    failures: int = 0

    def rig_reported(self, name: str, length: float, failures: int, *, timed: bool) -> None:
        """If `timed`, the failure came at the end of `length`. Otherwise the failures were counted in it."""
        known = self.rigs.pop(name, None)
        rig = self.rigs[name] = known or Rig()
        if len(self.rigs) > MAX_RIGS:
            del self.rigs[next(iter(self.rigs))]
        if not timed:
            self._add_interval(rig, length, failures)
            return
        rig.silence += length
        if failures and (rig.silence or rig.gap is not None):  # a clock that starts at a failure gives it no gap
            if rig.gap is not None:
                self._compare(_pair(rig.gap, rig.silence))
            rig.gap, rig.silence = rig.silence, 0.0

    def reached(self, t: float, failures: int) -> bool:
        """Takes the campaign's totals. Says whether there is enough news to look at `seen` again."""
        if failures <= self.failures:
            return False
        longest = self._cut_blocks() if t > self.latest else 0  # no block ends among ties
        self.seen.failures += failures - self.failures
        self.latest, self.failures = t, failures
        if longest and self.seen.failures > MEMORY and self.seen.blocks[0].weight > MEMORY / 20:
            self.seen = Unevenness().plus(self.seen, 0.5)
        return longest > SIZES[0]

    def _cut_blocks(self) -> int:
        """Ends each block that has its failures and as many mean gaps, so that a burst lies in one.

        Returns the longest size that ended.
        """
        t, failures, longest = self.latest, self.failures, 0
        for scale, size in _SCALES:
            start, earlier = self.blocks[scale].edges[-1]
            if failures - earlier >= size and (t - start) * failures >= size * t * _ROUNDING > 0:
                self.blocks[scale].cut(t, failures, size, self.seen.blocks[scale])
                longest = size
        return longest

    def _add_interval(self, rig: Rig, length: float, failures: int) -> None:
        rig.silence, rig.gap = 0.0, None
        if length > 0:
            rig.intervals = [*rig.intervals[-2:], (length, failures)]
            if len(rig.intervals) == 3 and sum(count for _, count in rig.intervals) > 1:
                self._compare(_peak(*rig.intervals))

    def _compare(self, excess: float) -> None:
        self.seen.neighbours += 1
        self.seen.excess += excess


def _pair(first: float, second: float) -> float:
    """For Poisson failures, the first of two gaps takes a uniform share of both."""
    share = first / (first + second) if first else 0.0
    return -math.log(max(4 * share * (1 - share), _TIE)) - _PAIR_MEAN


def _peak(before: Stretch, middle: Stretch, after: Stretch) -> float:
    """How far an interval lies above both its neighbours, or below both. A step or a slope gives nothing."""
    length, count = middle

    def above(other: Stretch) -> float:
        total, share = count + other[1], length / (length + other[0])
        return (count - total * share) / math.sqrt(max(total * share * (1 - share), 1e-9))

    left, right = above(before), above(after)
    chi_square = min(left * left, right * right, _PEAK_CAP) if left * right > 0 else 0.0
    return (chi_square - _PEAK_MEAN) / _PEAK_SPREAD
