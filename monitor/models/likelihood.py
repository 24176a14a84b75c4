"""One likelihood for failure times, groups of any order, interval counts and any mix of them.

A stretch with k failures that ends on one has k − 1 of them somewhere inside and one at an exact point. A counted
stretch has all k inside; one of zero length has all k at its point. With m = a·F, the best `a` is N/F(T), and

    Σ inside·ln(F(end) − F(start)) + Σ exact·ln F′(point) − N·ln F(T)

is all that depends on the shape. The papers' order-statistic likelihood has the same form, with other weights.
"""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from monitor.models.history import Stretches
from monitor.models.model import Array, Model, Optimum, Shape


class Sample(NamedTuple):
    """The terms of the likelihood, on exposure divided by `scale`, so that the history ends at 1."""

    starts: Array
    ends: Array
    inside: Array
    points: Array
    exact: Array
    total: float
    scale: float
    offset: float
    """What the log-likelihood adds to the profile."""
    power: int = 1
    """The papers model the groups by m^power."""

    @property
    def level(self) -> float:
        """m(T) at the maximum."""
        return math.pow(self.total / self.power, 1 / self.power)

    def shortfall(self, level: float) -> float:
        """The log-likelihood that is lost when m(T) has another value than the best."""
        log_excess = min(self.power * math.log(level / self.level), 600.0)
        return self.total / self.power * (math.expm1(log_excess) - log_excess)

    def profiles(self, model: Model, shapes: Array) -> Array:
        """The profile log-likelihood of each row of `shapes`; −∞ where it is not defined."""
        columns = shapes.T[:, :, np.newaxis]
        scores = -self.total * model.log_rise(0.0, 1.0, shapes.T)
        if len(self.inside):
            scores += model.log_rise(self.starts, self.ends, columns) @ self.inside
        if len(self.exact):
            scores += model.log_density(self.points, columns) @ self.exact
        return np.where(np.isfinite(scores), scores, -np.inf)

    def profile(self, model: Model, shape: Shape) -> float:
        if not shape:
            rises = model.log_rise(self.starts, self.ends, shape)
            return float(rises.dot(self.inside) + model.log_density(self.points, shape).dot(self.exact))
        return float(self.profiles(model, np.array([shape]))[0])


class SolvedModel(Model):
    """A model that has its own, quicker way to the maximum of the likelihood, and can prove that it exists."""

    @abstractmethod
    def solve(self, sample: Sample) -> Optimum: ...


def sum_of(values: Array) -> float:
    """For the short arrays of most refits, NumPy's own `sum` costs several times more."""
    return float(sum(values.tolist()) if len(values) < 100 else values.sum())


def offset_of(total: float, exact: float, orderings: float, scale: float) -> float:
    """What the log-likelihood adds to the profile. `orderings` is Σ ln(inside!)."""
    return total * math.log(total) - total - (orderings + exact * math.log(scale))


def grouped_sample(stretches: Stretches) -> Sample:
    scale = float(stretches.ends[-1])
    edges = np.zeros(len(stretches.ends) + 1)
    starts, ends = edges[:-1], np.divide(stretches.ends, scale, out=edges[1:])
    inside = (stretches.counts - stretches.timed) * (ends > starts)
    exact = stretches.counts - inside
    total = sum_of(stretches.counts)
    offset = offset_of(total, sum_of(exact), sum_of(gammaln(inside + 1)), scale)
    (wide,), (at,) = inside.nonzero(), exact.nonzero()
    if len(wide) == len(at) == len(ends):  # whole groups, as in most live refits
        return Sample(starts, ends, inside, ends, exact, total, scale, offset)
    return Sample(starts[wide], ends[wide], inside[wide], ends[at], exact[at], total, scale, offset)


def papers_sample(groups: Stretches, order: int) -> Sample:
    """Σ ln M′(sₖ) − M(sₙ) with M = m^order, over the group times sₖ. `groups` counts groups, not failures."""
    scale = float(groups.ends[-1])
    # Where old groups were merged their times are gone, and the middle of their stretch stands in.
    times = np.where(groups.counts > 1, (groups.starts + groups.ends) / 2, groups.ends) / scale
    n = float(groups.counts.sum())
    offset = n * (math.log(order * n / scale) - 1)
    inside = (order - 1) * groups.counts
    return Sample(np.zeros_like(times), times, inside, times, groups.counts, n * order, scale, offset, order)
