"""Intervals for a mean that is not known well, and for the count that it will give."""

import math
from bisect import bisect_left

from scipy.special import betaincc, gammaincinv, ndtri

from monitor.models.uncertainty import CONFIDENCE, Estimate

_TAILS = ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2)
_MOST_DOUBT = 2.0  # beyond it a gamma piles up at 0, and more doubt would narrow the interval
_CONTINUOUS_FROM = 1e6


def mean_interval(mean: float, doubt: float) -> Estimate:
    """Of a gamma distribution whose variance is doubt·mean²."""
    shape = 1 / min(doubt, _MOST_DOUBT)
    return Estimate(mean, *(mean * float(gammaincinv(shape, tail)) / shape for tail in _TAILS))


def count_interval(mean: float, doubt: float, dispersion: float) -> Estimate:
    """Of a negative binomial whose variance is dispersion·mean + doubt·mean². It always holds the mean.

    >>> count_interval(10.0, doubt=0.1, dispersion=1.0)
    Estimate(value=10.0, low=4, high=18)
    """
    if mean < 1 / _CONTINUOUS_FROM:
        return Estimate(mean, 0, math.ceil(mean))
    doubt = min(doubt, _MOST_DOUBT)
    excess = dispersion - 1 + doubt * mean

    def quantile(tail: float) -> float:
        if mean > _CONTINUOUS_FROM:
            shape = mean / (1 + excess)
            return float(gammaincinv(shape, tail)) * (1 + excess) // 1
        possible = range(math.ceil(mean / _TAILS[0]) + 1)  # by Markov's inequality
        return bisect_left(possible, tail, key=lambda count: betaincc(count + 1, mean / excess, excess / (1 + excess)))

    low, high = map(quantile, _TAILS)
    return Estimate(mean, low, high if high >= mean else math.ceil(mean))


def scaled(estimate: Estimate, factor: float) -> Estimate:
    return Estimate(*(None if x is None else x * factor for x in (estimate.value, estimate.low, estimate.high)))


def doubt_of(mean: Estimate) -> float:
    """The relative variance that an interval for a mean implies."""
    if not mean.value or not mean.high:
        return _MOST_DOUBT
    return (math.log(mean.high / mean.value) / float(ndtri(_TAILS[1]))) ** 2
