"""The best MTBF that a campaign has demonstrated: a lower bound that holds however often one looks.

For any rate λ, a Wald test of λ against q·λ, started at a stopping time, wrongly accepts with a chance of at most the
risk given to it. The whole risk is shared out among a fixed family of such tests: several q, started at 0 and at ever
rarer failure numbers. The bound is the lowest λ that any of them has ruled out. It needs no objective and no model.
"""

import numpy as np

from monitor.models.history import Stretches

_FACTORS = np.array([0.001, 0.15, 0.35, 0.55, 0.7, 0.85, 0.95])
_FACTOR_SHARES = np.array([0.2, 0.15, 0.2, 0.2, 0.15, 0.05, 0.05])
_FIRST_START, _START_GROWTH = 4, 1.25


def demonstrated_mtbf(stretches: Stretches, risk: float, dispersion: float = 1.0) -> float | None:
    """The chance that the true MTBF has never been as high as this is at most `risk`."""
    if not len(stretches.ends) or stretches.ends[-1] <= 0:
        return None
    so_far = np.cumsum(stretches.counts)
    ranks = np.arange(200)
    thresholds = np.ceil(_FIRST_START * _START_GROWTH**ranks)
    ranks = ranks[thresholds <= so_far[-1]]
    first = np.searchsorted(so_far, thresholds[ranks])
    start_shares = np.r_[0.5, 5 / ((ranks + 10) * (ranks + 11))]  # sums to 1 over all ranks

    # The evidence peaks just before a failure, so a timed stretch is judged without its last one.
    exposures = stretches.ends - np.r_[0, stretches.ends[first]][:, np.newaxis]
    failures = np.maximum(so_far - stretches.timed - np.r_[0, so_far[first]][:, np.newaxis], 0)
    best = 0.0
    for factor, share in zip(_FACTORS, _FACTOR_SHARES, strict=True):
        needed = -dispersion * np.log(risk * share * start_shares)[:, np.newaxis] - failures * np.log(factor)
        best = max(best, float((1 - factor) * (exposures / needed).max()))
    return best
