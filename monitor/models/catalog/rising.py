"""The curves that S-shaped models tend to while the failure rate still rises. They cannot be chosen."""

from typing import ClassVar

import numpy as np

from monitor.models.exponential import SampleProfile
from monitor.models.likelihood import Sample, SolvedModel
from monitor.models.model import Model, Optimum, Shape, Values, log1mexp, over_power


class LinearRise(Model):
    """F(t) = t²."""

    name = "linear-rise"
    search: ClassVar[dict[str, tuple[float, float]]] = {}
    finite_faults = False

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        return np.log(end - start) + np.log(end + start)

    def log_density(self, t: Values, shape: Values) -> Values:
        return np.log(2 * t)

    def parameters(self, a: float, shape: Shape, scale: float) -> dict[str, float]:
        return {"a": over_power(a, scale, 2)}


class ExponentialRise(SolvedModel):
    """F(t) = e^(bt) − 1."""

    name = "exponential-rise"
    limits = ("constant",)
    finite_faults = False
    regular_at_zero = True

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        (b,) = shape
        return b * end + log1mexp(b * (end - start))

    def log_density(self, t: Values, shape: Values) -> Values:
        (b,) = shape
        return np.log(b) + b * t

    def solve(self, sample: Sample) -> Optimum:
        return SampleProfile(sample, backwards=True).maximise()
