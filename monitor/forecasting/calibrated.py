"""The calibrated forecast: a recent rate, a damped trend, and the spread that real campaigns have shown."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from monitor.forecasting.bins import Bins
from monitor.forecasting.counts import count_interval, mean_interval, scaled
from monitor.forecasting.memories import JEFFREYS, weigh
from monitor.models.history import Stretches
from monitor.models.model import Array
from monitor.models.uncertainty import Estimate, constant_rate

_BINS = 64
_NOISE = 2.0  # the squared Laplace score below which there is no trend
_SETTLED = 300  # the independent failures that halve the drift


class Tuning(NamedTuple):
    """The constants that the study tunes again without each data set."""

    memory: float = 0.7
    """The likeliest memory before any evidence, as a share of the exposure so far."""
    damping: float = 0.5
    """The share of the growth so far that is expected to go on."""
    drift: float = 0.7
    """The relative variance of the far future's rate, where failures are not plainly Poisson."""


SHIPPED = Tuning()


class Forecast(NamedTuple):
    """The MTBF goes on in a straight line from its present value."""

    exposure: float
    present_rate: float
    growth: float
    """The share by which the MTBF will have risen when the exposure has doubled. Never negative."""
    doubt: float
    """The relative variance of the present rate."""
    drift: float
    dispersion: float

    def rate(self) -> Estimate:
        return self._interval(self.present_rate, 0.0, 1.0)

    def expected(self, horizon: float) -> Estimate:
        """The mean count in the next `horizon`."""
        return self._interval(self._mean(horizon), horizon, horizon)

    def predicted(self, horizon: float) -> Estimate:
        """The count itself."""
        if not self.present_rate:
            high = count_interval(horizon / self.exposure, 1.0, 1.0).high  # the exact bound's geometric distribution
            return Estimate(0.0, 0, high)
        return count_interval(self._mean(horizon), self.doubt + self.drift_over(horizon), self.dispersion)

    def until_rate(self, target: float) -> float | None:
        if self.present_rate <= target:
            return 0.0
        return (self.present_rate / target - 1) / self.growth * self.exposure if self.growth else None

    def drift_over(self, horizon: float) -> float:
        return self.drift * horizon / (self.exposure + horizon)

    def _mean(self, horizon: float) -> float:
        rise = self.growth * horizon / self.exposure
        return self.present_rate * horizon * (math.log1p(rise) / rise if rise else 1.0)

    def _interval(self, mean: float, horizon: float, length: float) -> Estimate:
        if not self.present_rate:
            return scaled(constant_rate(0, self.exposure), length)
        return mean_interval(mean, self.doubt + self.drift_over(horizon))


def forecast(stretches: Stretches, tuning: Tuning = SHIPPED) -> Forecast:
    """As of the end of the stretches, which must be above 0."""
    t = float(stretches.ends[-1])
    if not stretches.counts.any():
        return Forecast(t, 0.0, growth=0.0, doubt=1.0, drift=0.0, dispersion=1.0)
    bins = Bins.of(stretches, 0.0, t, _BINS).in_units_of(t)
    memories = weigh(bins, tuning.memory)
    weights, dispersions = memories.weights, memories.dispersions
    dispersion, exposure = memories.mean(dispersions), weights @ bins.lengths
    shapes = weights @ bins.counts / dispersions + JEFFREYS
    log_rates = digamma(shapes) + np.log(dispersions / exposure)

    # A weighted rate is that of some time ago, so a trend carries it to the present. A rise counts in full, as soon
    # as recent failures show it. Growth must show over the whole campaign, and is damped.
    lags = weights @ (bins.lengths * (1 - bins.middles)) / exposure
    rises = np.maximum(_slopes(bins, weights, dispersions), 0.0)
    growth = tuning.damping * max(0.0, -float(_slopes(bins, np.ones_like(bins.counts), dispersion)))
    rate = math.exp(memories.mean(log_rates + (rises - growth) * lags)) / t

    not_poisson = float(memories.belief[1:].sum())
    unsettled = _SETTLED / (_SETTLED + float(bins.counts.sum()) / dispersion)
    doubt = memories.mean(1 / (shapes + JEFFREYS))
    return Forecast(t, rate, growth, doubt, tuning.drift * not_poisson * unsettled, dispersion)


def _slopes(bins: Bins, weights: Array, dispersions: Array | float) -> Array:
    """Of the log rate: Laplace's trend under each weighting, less what noise would explain."""
    lengths, failures = weights * bins.lengths, weights @ bins.counts
    lengths /= lengths.sum(axis=-1, keepdims=True)
    centre = lengths @ bins.middles
    spread = lengths @ (bins.middles**2 + bins.lengths**2 / 12) - centre**2
    shift = weights @ (bins.counts * bins.middles) - failures * centre
    noise = _NOISE * dispersions * failures * spread
    with np.errstate(all="ignore"):
        return np.where(shift**2 > noise, (shift - noise / shift) / (failures * spread), 0.0)
