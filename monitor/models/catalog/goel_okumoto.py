import math

import numpy as np

from monitor.models.likelihood import Sample, SolvedModel, sum_of
from monitor.models.model import Optimum, Shape, Values, log1mexp


class GoelOkumoto(SolvedModel):
    """F(t) = 1 − e^(−bt): each remaining fault is found at the rate b (Goel and Okumoto, 1979).

    It is the default and runs in the poll loop, so it has scalar forms and its own exact Newton-Raphson.

    >>> round(GoelOkumoto().rise(0.0, 1.0, (math.log(2),)), 12)
    0.5
    """

    name = "goel-okumoto"
    limits = ("constant",)
    regular_at_zero = True

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        (b,) = shape
        return -b * start + log1mexp(b * (end - start))

    def log_density(self, t: Values, shape: Values) -> Values:
        (b,) = shape
        return np.log(b) - b * t

    def rise(self, start: float, end: float, shape: Shape) -> float:
        return -math.exp(-shape[0] * start) * math.expm1(shape[0] * (start - end))

    def density(self, t: float, shape: Shape) -> float:
        return shape[0] * math.exp(-shape[0] * t)

    def solve(self, sample: Sample, start: Shape | None) -> Optimum:
        # The profile likelihood is concave in b, so its slope at 0 says whether a maximum exists.
        widths, inside, total = sample.ends - sample.starts, sample.inside, sample.total
        exact = total - sum_of(inside)
        earliest = float(inside.dot(sample.starts) + sample.exact.dot(sample.points))
        slope_at_zero = total / 2 - earliest - float(inside.dot(widths)) / 2
        if slope_at_zero <= 1.3e-3 * math.sqrt(total):  # a gain over the constant rate of 1e-5 or less
            return Optimum((1e-9,), -math.inf, interior=False)
        if earliest == 0:
            return Optimum((1e9,), sample.profile(self, (1e9,)), interior=False)

        low, high = 0.0, total / earliest * (1 + 1e-9)
        b = min(start[0] if start else 12 * slope_at_zero / total, high)
        for _ in range(200):
            ratios, whole = widths / np.expm1(b * widths), 1 / math.expm1(min(b, 700))
            slope = exact / b - earliest + float(inside.dot(ratios)) - total * whole
            spread = float(inside.dot(ratios * (ratios + widths)))
            curvature = total * whole * (1 + whole) - exact / (b * b) - spread
            low, high = (b, high) if slope > 0 else (low, b)
            step = -slope / curvature if curvature < 0 else math.inf
            if abs(step) < 1e-5 * b:  # convergence is quadratic, so this step leaves an error near 1e-10
                b += step
                break
            b = b + step if low < b + step < high else (low + high) / 2
        score = exact * math.log(b) - b * earliest + float(inside.dot(log1mexp(b * widths)))
        return Optimum((b,), score - total * math.log(-math.expm1(-b)), interior=True)
