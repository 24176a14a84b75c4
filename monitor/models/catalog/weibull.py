from typing import ClassVar

import numpy as np
from scipy.special import xlogy

from monitor.models.model import Model, Shape, Values, log1mexp, over_power


class Weibull(Model):
    """F(t) = 1 − e^(−b·t^c): Goel-Okumoto at c = 1, Rayleigh at c = 2 (Goel, 1985)."""

    name = "weibull"
    search: ClassVar[dict[str, tuple[float, float]]] = {"b": (0.05, 300.0), "c": (0.2, 6.0)}
    limits = ("constant", "power-law")

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        b, c = shape
        widening = -np.expm1(-c * np.log1p(np.divide(end - start, start)))
        return -b * np.power(start, c) + log1mexp(b * np.power(end, c) * widening)

    def log_density(self, t: Values, shape: Values) -> Values:
        b, c = shape
        return np.log(b * c) + xlogy(c - 1, t) - b * np.power(t, c)

    def parameters(self, a: float, shape: Shape, scale: float) -> dict[str, float]:
        b, c = shape
        return {"a": a, "b": over_power(b, scale, c), "c": c}
