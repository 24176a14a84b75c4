from typing import ClassVar

import numpy as np

from monitor.models.model import Model, Shape, Values, log1mexp


class Pareto(Model):
    """F(t) = 1 − (1 + t/c)^(−b): faults differ in how easily they are found. Often it has no finite maximum."""

    name = "pareto"
    search: ClassVar[dict[str, tuple[float, float]]] = {"b": (0.03, 30.0), "c": (1e-3, 30.0)}
    limits = ("constant", "goel-okumoto", "musa-okumoto")

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        b, c = shape
        return -b * np.log1p(start / c) + log1mexp(b * np.log1p((end - start) / (c + start)))

    def log_density(self, t: Values, shape: Values) -> Values:
        b, c = shape
        return np.log(b / c) - (b + 1) * np.log1p(t / c)

    def parameters(self, a: float, shape: Shape, scale: float) -> dict[str, float]:
        return {"a": a, "b": shape[0], "c": shape[1] * scale}
