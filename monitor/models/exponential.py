"""The likelihood under a failure rate proportional to e^(−bt), and its maximum.

For such a rate, the profile of `likelihood.py` comes down to

    exact·ln b − b·earliest + Σ inside·ln(1 − e^(−b·width)) − N·ln(1 − e^(−b))

It is concave in b, so its slope at 0 says whether a maximum exists.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from monitor.models.history import History
from monitor.models.likelihood import Sample, offset_of, sum_of
from monitor.models.model import Optimum, log1mexp

SHORT = 40
"""Up to this many stretches, a loop over floats costs less than NumPy's calls."""
_LN_2 = math.log(2)  # `math.log2` costs half of `math.log`, which parses an optional base


class Profile(ABC):
    """A subclass supplies the sums over the stretches that have failures inside."""

    total: float
    exact: float
    earliest: float
    """The sum of the failures' exposures, were each at the start of its stretch."""
    widths: float
    """Σ inside·width."""
    squares: float
    """Σ inside·width²."""

    @abstractmethod
    def spread(self, b: float) -> float:
        """Σ inside·ln(1 − e^(−b·width))."""

    @abstractmethod
    def spread_derivatives(self, b: float) -> tuple[float, float]:
        """The first and second, in b."""

    def score(self, b: float) -> float:
        return self.exact * math.log(b) - b * self.earliest + self.spread(b) - self.total * math.log(-math.expm1(-b))

    @property
    def falls(self) -> bool:
        """Whether some b gains more than about 1e-5 over the constant rate."""
        return (self.total - self.widths) / 2 - self.earliest > 1.3e-3 * math.sqrt(self.total)

    def maximise(self) -> Optimum:
        """By Newton-Raphson inside a bracket."""
        if not self.falls:
            return Optimum((1e-9,), -math.inf, interior=False)
        total, exact, earliest = self.total, self.exact, self.earliest
        if earliest == 0:
            return Optimum((1e9,), self.score(1e9), interior=False)
        low, high = 0.0, total / earliest * (1 + 1e-9)
        b = min(self._guess(), high)
        for _ in range(200):
            slope, curvature = self.spread_derivatives(b)
            whole = 1 / math.expm1(b) if b < 700 else 0.0
            slope += exact / b - earliest - total * whole
            curvature += total * whole * (1 + whole) - exact / b / b
            low, high = (b, high) if slope > 0 else (low, b)
            step = -slope / curvature if curvature < 0 else math.inf
            if abs(step) < 1e-5 * b:  # convergence is quadratic, so this step leaves an error near 1e-10
                b += step
                break
            b = b + step if low < b + step < high else (low + high) / 2
        return Optimum((b,), self.score(b), True)

    def _guess(self) -> float:
        """Matches the mean exposure, by a rational form of the inverse Langevin function. One step often suffices."""
        mean = (self.earliest + self.widths / 2) / self.total
        lean = 1 - 2 * mean
        seen = 1 - self.squares / self.total  # the share of the lean that grouping leaves
        return lean * (1.5 - 0.6 * lean * lean) / (mean * (1 - mean)) / seen


class SampleProfile(Profile):
    def __init__(self, sample: Sample, *, backwards: bool = False) -> None:
        """`backwards` runs exposure from 1 to 0, so that a rate that rises as e^(bt) falls."""
        starts, points = (1 - sample.ends, 1 - sample.points) if backwards else (sample.starts, sample.points)
        self._widths, self._inside = sample.ends - sample.starts, sample.inside
        self.total, self.exact = sample.total, sample.total - sum_of(sample.inside)
        self.earliest = float(sample.inside.dot(starts) + sample.exact.dot(points))
        self.widths = float(self._inside.dot(self._widths))
        self.squares = float(self._inside.dot(self._widths * self._widths))

    def spread(self, b: float) -> float:
        return float(self._inside.dot(log1mexp(b * self._widths)))

    def spread_derivatives(self, b: float) -> tuple[float, float]:
        ratios = self._widths / np.expm1(b * self._widths)
        return float(self._inside.dot(ratios)), -float(self._inside.dot(ratios * (ratios + self._widths)))


class ShortProfile(Profile):
    """What `SampleProfile(grouped_sample(history.stretches()))` gives, without arrays."""

    def __init__(self, history: History) -> None:
        scale = history.ends[-1]
        spans: list[tuple[float, float]] = []
        start = earliest = widths = squares = orderings = 0.0
        exact = 0
        for exposure, count, timed in zip(history.ends, history.counts, history.timed, strict=True):
            end = exposure / scale
            width = end - start
            at_end = timed if width > 0.0 else count
            exact += at_end
            earliest += end * at_end
            if count > at_end:
                inside = float(count - at_end)
                spans.append((inside, width))
                earliest += inside * start
                widths += inside * width
                squares += inside * width * width
                orderings += math.lgamma(inside + 1.0)
            start = end
        self._spans, self.widths, self.squares, self.earliest = spans, widths, squares, earliest
        self.total, self.exact = float(history.failures - history.open), float(exact)
        self.scale, self.offset = scale, offset_of(self.total, self.exact, orderings, scale)

    def constant_score(self) -> float:
        """What `score` tends to at b = 0."""
        return _LN_2 * sum([inside * math.log2(width) for inside, width in self._spans])

    def spread(self, b: float) -> float:
        return _LN_2 * sum([inside * math.log2(-math.expm1(-b * width)) for inside, width in self._spans])

    def spread_derivatives(self, b: float) -> tuple[float, float]:
        slope = curvature = 0.0
        for inside, width in self._spans:
            ratio = -width / math.expm1(-b * width)  # with the exponent negative, as `math` raises on overflow
            term = inside * (ratio - width)
            slope += term
            curvature -= term * ratio
        return slope, curvature
