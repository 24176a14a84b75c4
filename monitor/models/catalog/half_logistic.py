from monitor.models.catalog.inflection_s import InflectionS
from monitor.models.model import Model, Values

_GENERAL = InflectionS()


class HalfLogistic(Model):
    """F(t) = (1 − e^(−bt))/(1 + e^(−bt)): the inflection S-shaped model at c = 1 (Satya Prasad, 2007)."""

    name = "half-logistic"
    limits = ("constant",)
    regular_at_zero = True

    def log_rise(self, start: Values, end: Values, shape: Values) -> Values:
        return _GENERAL.log_rise(start, end, (shape[0], 1.0))

    def log_density(self, t: Values, shape: Values) -> Values:
        return _GENERAL.log_density(t, (shape[0], 1.0))
