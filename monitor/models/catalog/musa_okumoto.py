from typing import ClassVar

import numpy as np

from monitor.models.model import Model, Values


class MusaOkumoto(Model):
    """F(t) = ln(1 + bt): each fix helps less than the one before (Musa and Okumoto, 1984)."""

    name = "musa-okumoto"
    search: ClassVar[dict[str, tuple[float, float]]] = {"b": (0.01, 1e5)}
    limits = ("constant",)
    finite_faults = False

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        (b,) = shape
        return np.log(np.log1p(b * (end - start) / (1 + b * start)))

    def log_density(self, t: Values, shape: Values) -> Values:
        (b,) = shape
        return np.log(b) - np.log1p(b * t)
