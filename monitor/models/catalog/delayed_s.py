import numpy as np
from scipy.special import gammainc

from monitor.models.model import Model, Values


class DelayedS(Model):
    """F(t) = 1 − (1 + bt)e^(−bt): testers need time to learn the system (Yamada, Ohba and Osaki, 1983)."""

    name = "delayed-s"
    limits = ("linear-rise",)

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        (b,) = shape
        width = b * (end - start)
        return -b * start + np.log(gammainc(2, width) - b * start * np.expm1(-width))

    def log_density(self, t: Values, shape: Values) -> Values:
        (b,) = shape
        return 2 * np.log(b) + np.log(t) - b * t
