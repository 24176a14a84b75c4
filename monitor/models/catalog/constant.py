from typing import ClassVar

import numpy as np

from monitor.models.model import Model, Shape, Values


class Constant(Model):
    """F(t) = t: the homogeneous Poisson process, whose failure rate is `a`."""

    name = "constant"
    search: ClassVar[dict[str, tuple[float, float]]] = {}
    finite_faults = False
    regular_at_zero = True

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        return np.log(end - start)

    def log_density(self, t: Values, shape: Values) -> Values:
        return 0.0 * t

    def parameters(self, a: float, shape: Shape, scale: float) -> dict[str, float]:
        return {"a": a / scale}

    def rise(self, start: float, end: float, shape: Shape) -> float:
        return end - start

    def density(self, t: float, shape: Shape) -> float:
        return 1.0
