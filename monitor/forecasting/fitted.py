"""The forecast of a growth model, for users who name one."""

import math

from monitor.forecasting.calibrated import Forecast
from monitor.forecasting.counts import count_interval, doubt_of, scaled
from monitor.models.catalog import CURVES
from monitor.models.curve import Curve, first_where
from monitor.models.history import Stretches
from monitor.models.uncertainty import Estimate, Uncertainty, constant_rate


class FittedForecast:
    """`curve` is the maximum likelihood fit to `stretches`, if there is one. Without one, the rate is constant.

    A model says nothing of how real counts scatter about it, so that comes from the `calibrated` forecast.
    """

    def __init__(self, curve: Curve | None, stretches: Stretches, calibrated: Forecast) -> None:
        self._t, self._failures, self._calibrated = calibrated.exposure, int(stretches.counts.sum()), calibrated
        self._curve, self._uncertainty = Curve("constant", self._failures / self._t, ()), None
        if curve and curve.model != "constant":
            self._curve, self._uncertainty = curve, Uncertainty(curve, stretches)

    @property
    def model(self) -> str:
        return self._curve.model

    def rate(self) -> Estimate:
        if self._uncertainty is None:
            return constant_rate(self._failures, self._t)
        return self._uncertainty.of(lambda each: each.rate(self._t))

    def expected(self, horizon: float) -> Estimate:
        if self._uncertainty is None:
            return scaled(self.rate(), horizon)
        return self._uncertainty.of(lambda each: each.expected(self._t, self._t + horizon))

    def predicted(self, horizon: float) -> Estimate:
        if not self._failures:
            return self._calibrated.predicted(horizon)
        mean = self.expected(horizon)
        doubt = doubt_of(mean) + self._calibrated.drift_over(horizon)
        return count_interval(mean.value or 0.0, doubt, self._calibrated.dispersion)

    def until_rate(self, target: float) -> float | None:
        if self._curve.rate(self._t) <= target:
            return 0.0
        wait = first_where(lambda ahead: self._curve.rate(self._t + ahead) <= target, self._t)
        return wait if wait < math.inf else None

    def faults_remaining(self) -> Estimate | None:
        if self._uncertainty is None or not CURVES[self.model].finite_faults:
            return None
        return self._uncertainty.of(lambda each: each.a - each.expected(0, self._t))
