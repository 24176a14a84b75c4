"""A model with values for its parameters."""

import math
from collections.abc import Callable, Mapping
from typing import Self

import numpy as np
from msgspec import Struct

from monitor.models.catalog import CURVES
from monitor.models.model import Array, Shape

_CEILING = 1e300  # a rising curve, followed far enough, would overflow


class Curve(Struct, frozen=True, gc=False):
    """m(t) = a·F(t/scale; shape).

    >>> curve = Curve.of("goel-okumoto", {"a": 100, "b": 0.01})
    >>> round(curve.expected(0, 100), 2), curve.rate(0)
    (63.21, 1.0)
    """

    model: str
    a: float
    shape: Shape
    scale: float = 1.0

    @classmethod
    def of(cls, model: str, parameters: Mapping[str, float]) -> Self:
        return cls(model, parameters["a"], tuple(parameters[name] for name in CURVES[model].search))

    @property
    def parameters(self) -> dict[str, float]:
        return CURVES[self.model].parameters(self.a, self.shape, self.scale)

    def expected(self, start: float, end: float) -> float:
        """The failures to expect between two exposures: m(end) − m(start)."""
        rise = self.a * CURVES[self.model].rise(start / self.scale, end / self.scale, self.shape)
        return rise if rise < _CEILING else _CEILING

    def means(self, exposures: Array) -> Array:
        """m(t) at each exposure."""
        with np.errstate(all="ignore"):
            means = self.a * np.exp(CURVES[self.model].log_rise(0.0, exposures / self.scale, self.shape))
        return np.where(exposures > 0, np.minimum(means, _CEILING), 0.0)

    def rate(self, t: float) -> float:
        """The failure rate λ(t)."""
        rate = self.a * CURVES[self.model].density(t / self.scale, self.shape) / self.scale
        return rate if rate < _CEILING else _CEILING


def first_where(holds: Callable[[float], bool], guess: float) -> float:
    """The least positive value from which `holds` is true, by doubling and bisection; infinite if there is none."""
    low, high = 0.0, guess
    while not holds(high):
        low, high = high, 2 * high
        if high > 1e20 * guess:
            return math.inf
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
