"""Recency-weighted rates, each believed as far as it would have predicted the campaign so far."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from monitor.forecasting.bins import Bins
from monitor.models.model import Array

MEMORIES = 2.0 ** np.arange(2, -7, -1)
"""The ages at which a failure's weight has fallen to 1/e, as shares of the exposure so far."""

JEFFREYS = 0.5
"""The failures that the prior adds to any count, so that a silence does not mean a rate of 0."""

_MEMORY_SPREAD = 1.5  # of the prior, in doublings
_DISPERSION_STEP = 1.5


class Memories(NamedTuple):
    weights: Array
    """Of each bin at the present: memories × bins."""
    dispersions: Array
    """The candidates, as a column. The first is 1."""
    belief: Array
    """It sums to 1: dispersions × memories."""

    def mean(self, values: Array) -> float:
        return float((self.belief * values).sum())


def weigh(bins: Bins, likeliest_memory: float) -> Memories:
    """`bins` run from 0 to 1."""
    ages = bins.middles[:, None] - bins.middles
    weights = np.tril(np.exp(-np.abs(ages) / MEMORIES[:, None, None]))  # memories × as of which bin × of which bin
    # No burst is larger than the fullest bin. Early bins count for less, or a bad start would pass for one burst
    # and excuse any silence since.
    fullest = max((bins.counts * np.minimum(2 * bins.edges[1:], 1)).max(), 1.0)
    steps = (np.log(fullest) + 1e-9) // np.log(_DISPERSION_STEP)
    dispersions = _DISPERSION_STEP ** np.arange(steps + 2)[:, None]
    prior = -0.5 * (np.log2(MEMORIES / likeliest_memory) / _MEMORY_SPREAD) ** 2
    score = prior + _predictive_score(bins, weights[:, :-1], dispersions[:, None])
    belief = np.exp(score - score.max())
    return Memories(weights[:, -1], dispersions, belief / belief.sum())


def _predictive_score(bins: Bins, weights: Array, dispersions: Array) -> Array:
    """The negative binomial log-likelihood of each bin, given those before it. Late bins count for more."""
    failures, exposure, count = weights @ bins.counts, weights @ bins.lengths, bins.counts[1:]
    mean = (failures + JEFFREYS) / exposure * bins.lengths[1:]
    excess = dispersions - 1 + mean / (failures / dispersions + JEFFREYS)
    size = mean / excess
    each = gammaln(count + size) - gammaln(size) + count * np.log(excess) - (count + size) * np.log1p(excess)
    score: Array = each @ np.where(np.cumsum(bins.counts)[:-1] > 0, bins.edges[2:], 0.0)
    return score
