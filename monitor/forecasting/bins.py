"""A history cut into pieces of about equal exposure, without guessing where any failure fell."""

from typing import NamedTuple, Self

import numpy as np

from monitor.models.history import Stretches
from monitor.models.model import Array

_ROUNDING = 1e-9  # a failure on an edge must fall on the same side in any unit


class Bins(NamedTuple):
    edges: Array
    counts: Array

    @classmethod
    def of(cls, stretches: Stretches, start: float, end: float, pieces: int) -> Self:
        """At most `pieces` bins. Failures at exposure 0 count in a bin that starts there."""
        inner = cuts_near(stretches, np.linspace(start, end, pieces + 1)[1:-1])
        edges = np.concatenate(([start], inner[inner < end * (1 - _ROUNDING)], [end]))
        reached = failures_by(stretches, edges)
        if start == 0:
            reached[0] = 0
        return cls(edges, np.diff(reached))

    @property
    def lengths(self) -> Array:
        return np.diff(self.edges)

    @property
    def middles(self) -> Array:
        return self.edges[1:] - self.lengths / 2

    def in_units_of(self, exposure: float) -> "Bins":
        return Bins(self.edges / exposure, self.counts)


def cuts_near(stretches: Stretches, wanted: Array) -> Array:
    """The exposures, each moved to the end of its stretch if that holds failures whose times are not known."""
    within = np.searchsorted(stretches.ends, wanted * (1 - _ROUNDING))
    ends = stretches.ends[within]
    moved = (stretches.counts[within] > stretches.timed[within]) | (ends <= wanted * (1 + _ROUNDING))
    return np.unique(np.where(moved, ends, wanted))


def failures_by(stretches: Stretches, cuts: Array) -> Array:
    so_far: Array = np.concatenate(([0.0], np.cumsum(stretches.counts)))
    return so_far[np.searchsorted(stretches.ends, cuts, side="right")]


def before(stretches: Stretches, cut: float) -> Stretches:
    """The history as it stood at one of `cuts_near`."""
    kept = int(np.searchsorted(stretches.ends, cut, side="right"))
    ends, counts, timed = stretches.ends[:kept], stretches.counts[:kept], stretches.timed[:kept]
    if kept and ends[-1] == cut:
        return Stretches(ends, counts, timed)
    return Stretches(np.append(ends, cut), np.append(counts, 0.0), np.append(timed, False))
