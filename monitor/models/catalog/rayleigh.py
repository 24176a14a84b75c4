import numpy as np

from monitor.models.model import Model, Values, log1mexp


class Rayleigh(Model):
    """F(t) = 1 − e^(−(bt)²): the failure rate rises, then falls fast."""

    name = "rayleigh"
    limits = ("linear-rise",)

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        (b,) = shape
        return -np.square(b * start) + log1mexp(b * (end - start) * b * (end + start))

    def log_density(self, t: Values, shape: Values) -> Values:
        (b,) = shape
        return 2 * np.log(b) + np.log(2 * t) - np.square(b * t)
