import math

import numpy as np

from monitor.models.exponential import SampleProfile
from monitor.models.likelihood import Sample, SolvedModel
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

    def solve(self, sample: Sample) -> Optimum:
        return SampleProfile(sample).maximise()
