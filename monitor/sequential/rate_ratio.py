"""An interval for the ratio of two failure rates that is valid however often one looks: a confidence sequence.

It holds each ratio r whose likelihood is at least `risk` times the likelihood's mean under a normal prior on ln r. At
the true ratio the quotient of the two is a martingale, so it ever leaves the interval with a chance of at most `risk`
(Robbins, 1970).
"""

import math
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logsumexp

from monitor.models.uncertainty import Estimate
from monitor.sequential.pairing import Draws

_PRIOR_SPREAD = 1.0
_FARTHEST = 60.0  # of ln r


def rate_ratio(draws: Collection[Draws], risk: float, dispersion: float) -> Estimate:
    """An end, or the value, is None where it is infinite or not known.

    >>> found = rate_ratio([Draws(200, 300, 0.0)], 0.05, 1.0)
    >>> [round(each, 2) for each in (found.value, found.low, found.high)]
    [2.0, 1.35, 3.02]
    """
    if not draws:
        return Estimate(None, 0.0, None)
    canary, both = sum(each.canary for each in draws), np.array([each.both for each in draws], dtype=float)
    log_odds = np.array([each.summed_log_odds for each in draws]) / both

    def log_likelihood(x: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray((canary * x - np.logaddexp(0, np.add.outer(x, log_odds)) @ both) / dispersion)

    def slope(x: float) -> float:
        return float(canary - expit(x + log_odds) @ both) / dispersion

    mode = _crossing(lambda x: slope(x) - x / _PRIOR_SPREAD**2, -_FARTHEST, _FARTHEST)
    chances = expit(mode + log_odds)
    spread = (float(chances * (1 - chances) @ both) / dispersion + _PRIOR_SPREAD**-2) ** -0.5
    grid, step = np.linspace(mode - 10 * spread, mode + 10 * spread, 81, retstep=True)
    prior = -0.5 * (grid / _PRIOR_SPREAD) ** 2 - math.log(_PRIOR_SPREAD * math.sqrt(2 * math.pi))
    bar = logsumexp(log_likelihood(grid) + prior) + math.log(step * risk)

    def margin(x: float) -> float:
        return float(log_likelihood(np.array([x]))[0] - bar)

    best, is_all_canary = _crossing(slope, -_FARTHEST, _FARTHEST), canary == both.sum()
    return Estimate(
        None if is_all_canary else math.exp(best) * bool(canary),
        math.exp(_crossing(margin, best, -_FARTHEST)) * bool(canary),
        None if is_all_canary else math.exp(_crossing(margin, best, _FARTHEST)),
    )


def _crossing(function: Callable[[float], float], positive: float, negative: float) -> float:
    """By bisection, so that it ends at the far end if there is none."""
    for _ in range(32):
        middle = (positive + negative) / 2
        positive, negative = (middle, negative) if function(middle) > 0 else (positive, middle)
    return negative
