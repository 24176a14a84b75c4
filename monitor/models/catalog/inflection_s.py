from typing import ClassVar

import numpy as np

from monitor.models.model import Model, Values, log1mexp


class InflectionS(Model):
    """F(t) = (1 − e^(−bt))/(1 + c·e^(−bt)): some faults hide behind others (Ohba, 1984)."""

    name = "inflection-s"
    search: ClassVar[dict[str, tuple[float, float]]] = {"b": (0.3, 100.0), "c": (0.03, 1e4)}
    limits = ("constant", "goel-okumoto", "exponential-rise")
    regular_at_zero = True

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        b, c = shape
        hidden = np.log1p(c * np.exp(-b * start)) + np.log1p(c * np.exp(-b * end))
        return np.log1p(c) - b * start + log1mexp(b * (end - start)) - hidden

    def log_density(self, t: Values, shape: Values) -> Values:
        b, c = shape
        return np.log1p(c) + np.log(b) - b * t - 2 * np.log1p(c * np.exp(-b * t))
