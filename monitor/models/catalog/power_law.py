from typing import ClassVar

import numpy as np
from scipy.special import xlogy

from monitor.models.model import Model, Shape, Values, log1mexp, over_power


class PowerLaw(Model):
    """F(t) = t^b: reliability grows when b is below 1 (Duane, 1964; Crow, 1974)."""

    name = "power-law"
    search: ClassVar[dict[str, tuple[float, float]]] = {"b": (0.05, 20.0)}
    finite_faults = False

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        (b,) = shape
        return b * np.log(end) + log1mexp(b * np.log1p(np.divide(end - start, start)))

    def log_density(self, t: Values, shape: Values) -> Values:
        (b,) = shape
        return np.log(b) + xlogy(b - 1, t)

    def parameters(self, a: float, shape: Shape, scale: float) -> dict[str, float]:
        return {"a": over_power(a, scale, shape[0]), "b": shape[0]}
