"""A campaign's failures, grouped by order statistics, in bounded memory."""

from array import array
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from monitor.models.model import Array

if TYPE_CHECKING:
    Floats: TypeAlias = array[float]
else:
    Floats = array  # not subscriptable before Python 3.12

MAX_STRETCHES = 1024
MAX_TIMES = 256
_KEPT_WHOLE = 256  # the newest stretches, which are never merged
_MERGED_TO = 256


def floats() -> Floats:
    """An empty list of floats at 8 bytes each, a quarter of what a `list` takes."""
    return array("d")


class Stretches(NamedTuple):
    """Consecutive stretches of exposure from 0. A `timed` one ends on a failure; the others were only counted."""

    ends: Array
    counts: Array
    timed: NDArray[np.bool_]

    @property
    def starts(self) -> Array:
        return np.concatenate(((0.0,), self.ends[:-1]))

    def folded(self) -> "Stretches":
        """The same, with failures at exposure 0 merged into the first stretch that has a length."""
        first = int(np.searchsorted(self.ends, 0.0, side="right"))
        if first in (0, len(self.ends)):
            return self
        counts = self.counts[first:].copy()
        counts[0] += self.counts[:first].sum()
        return Stretches(self.ends[first:], counts, self.timed[first:])


class History(Struct, gc=False):
    """Keeps every `order`-th failure time, and every counted interval.

    >>> history = History()
    >>> [history.add_failure(t, order=2) for t in (3.0, 33.0, 146.0)]
    [False, True, False]
    >>> history.stretches(until=200.0).counts
    array([2., 1., 0.])
    """

    ends: Floats = field(default_factory=floats)
    counts: list[int] = []
    timed: bytearray = bytearray()
    failures: int = 0
    open: int = 0
    """The failures of the group that is not complete yet."""
    times: Floats = field(default_factory=floats)
    """The latest failure times, ungrouped, since the last counted interval."""
    has_intervals: bool = False

    @property
    def latest(self) -> tuple[float, float, int]:
        """The start, end and count of the last complete stretch."""
        ends = self.ends
        return ends[-2] if len(ends) > 1 else 0.0, ends[-1], self.counts[-1]

    def add_failure(self, t: float, order: int) -> bool:
        """Returns whether the failure completed a group."""
        self.failures += 1
        self.times.append(t)
        self.open += 1
        if self.open < order:
            return False
        self._close_group()
        return True

    def add_interval(self, start: float, end: float, count: int) -> None:
        if self.open:
            self._close_group()
        if start > (self.ends[-1] if self.ends else 0.0):
            self._append(start, 0, timed=False)
        self._append(end, count, timed=False)
        self.failures += count
        self.has_intervals = True
        del self.times[:]

    def stretches(self, until: float | None = None) -> Stretches:
        """The complete stretches; with `until`, also the open group and the failure-free tail."""
        ends, counts, timed = self.ends[:], self.counts[:], self.timed[:]
        if until is not None:
            if self.open:
                ends.append(self.times[-1])
                counts.append(self.open)
                timed.append(True)
            if until > (ends[-1] if ends else 0.0):
                ends.append(until)
                counts.append(0)
                timed.append(False)
        return Stretches(
            np.frombuffer(ends), np.fromiter(counts, np.float64, len(counts)), np.frombuffer(timed, dtype=np.bool_)
        )

    def in_detail(self, until: float) -> Stretches:
        """As `stretches(until)`, but with the latest failures one by one."""
        grouped = self.stretches(until)
        if not self.times:
            return grouped
        so_far = np.cumsum(grouped.counts)
        earlier = self.failures - len(self.times)
        kept, tail = int(np.searchsorted(so_far, earlier, side="right")), int(until > self.times[-1])
        singles = np.ones(len(self.times))
        singles[0] += earlier - (so_far[kept - 1] if kept else 0)
        return Stretches(
            np.concatenate([grouped.ends[:kept], self.times, [until] * tail]),
            np.concatenate([grouped.counts[:kept], singles, [0.0] * tail]),
            np.concatenate([grouped.timed[:kept], singles > 0, np.zeros(tail, dtype=np.bool_)]),
        )

    def _close_group(self) -> None:
        self._append(self.times[-1], self.open, True)
        self.open = 0
        if len(self.times) > MAX_TIMES:
            del self.times[: -MAX_TIMES * 3 // 4]

    def _append(self, end: float, count: int, timed: bool) -> None:
        if len(self.ends) >= MAX_STRETCHES:
            self._merge_old()
        self.ends.append(end)
        self.counts.append(count)
        self.timed.append(timed)

    def _merge_old(self) -> None:
        # Even shares of the failures keep the curve's shape; plain pairing would pile the past into one stretch.
        # The rank joins in so that a run of empty intervals keeps some detail too.
        old = len(self.ends) - _KEPT_WHOLE
        so_far = np.cumsum(self.counts[:old])
        shares = so_far / max(so_far[-1], 1) + np.arange(old) / old
        last = [*np.flatnonzero(np.diff(np.floor(shares * _MERGED_TO / 2))).tolist(), old - 1]
        self.ends[:old] = array("d", [self.ends[i] for i in last])
        self.timed[:old] = bytes(self.timed[i] for i in last)
        self.counts[:old] = np.diff(so_far[last], prepend=0).tolist()
