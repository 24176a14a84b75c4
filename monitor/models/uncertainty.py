"""Confidence intervals for what a maximum likelihood fit says about the future."""

import math
from collections.abc import Callable

import numpy as np
from msgspec import Struct
from scipy.special import gammaincinv, ndtri

from monitor.models.catalog import CURVES
from monitor.models.curve import Curve
from monitor.models.history import Stretches
from monitor.models.likelihood import grouped_sample
from monitor.models.model import Array
from monitor.models.newton import derivatives

CONFIDENCE = 0.9


class Estimate(Struct, frozen=True):
    """A value with its two-sided 90% interval. None stands for a bound that is infinite or unknown."""

    value: float | None
    low: float | None
    high: float | None

    @property
    def reciprocal(self) -> "Estimate":
        return Estimate(*(1 / x if x and x > 1e-300 else None for x in (self.value, self.high, self.low)))


def constant_rate(failures: int, exposure: float) -> Estimate:
    """Garwood's exact interval for a Poisson rate."""
    tail = (1 - CONFIDENCE) / 2
    low = float(gammaincinv(failures, tail)) if failures else 0.0
    return Estimate(failures / exposure, low / exposure, float(gammaincinv(failures + 1, 1 - tail)) / exposure)


class Uncertainty:
    """The delta method on the logarithm of a quantity, with the observed information."""

    def __init__(self, curve: Curve, stretches: Stretches) -> None:
        self._curve, self._model = curve, CURVES[curve.model]
        self._sample = grouped_sample(stretches if self._model.regular_at_zero else stretches.folded())
        self._point = np.log(curve.shape)
        self._information = np.empty((0, 0))
        if curve.shape:
            with np.errstate(all="ignore"):
                hessian = derivatives(lambda points: self._sample.profiles(self._model, np.exp(points)), self._point)[2]
            self._information = -hessian

    def of(self, quantity: Callable[[Curve], float]) -> Estimate:
        """`quantity` must be proportional to `a`."""

        def surface(points: Array) -> Array:
            return np.log([quantity(self._refitted(point)) for point in points])

        # m(T) is estimated by the count alone, independently of the shape, so the two variances add.
        value, variance = quantity(self._curve), 1 / self._sample.total
        if self._point.size:
            with np.errstate(all="ignore"):
                gradient = derivatives(surface, self._point)[1]
                if not np.isfinite(self._information).all():
                    return Estimate(value, None, None)
                variance += float(gradient @ np.linalg.pinv(self._information) @ gradient)
        if not 0 < variance < 1000:
            return Estimate(value, None, None)
        factor = math.exp(float(ndtri((1 + CONFIDENCE) / 2)) * math.sqrt(variance))
        return Estimate(value, value / factor, value * factor)

    def _refitted(self, point: Array) -> Curve:
        shape = tuple(np.exp(point).tolist())
        return Curve(self._curve.model, self._sample.level / self._model.rise(0, 1, shape), shape, self._curve.scale)
