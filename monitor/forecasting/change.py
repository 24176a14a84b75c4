"""Whether the failure rate has clearly stepped, and where."""

import numpy as np
from msgspec import Struct
from scipy.special import xlogy

from monitor.forecasting.bins import Bins, cuts_near, failures_by
from monitor.models.history import Stretches
from monitor.models.model import Array

_MARGIN = 0.03  # of the exposure: a shorter side may be a single burst
_LEAST_RATIO = 1.5
_BINS_A_SIDE = 16
_LEAST_BINS = 6
# The deviance, in units of the dispersion, by which a step must fit better.
_OVER_CONSTANT = 18.0
_OVER_SMOOTH = 7.0
_NEWTON_STEPS = 25


class ChangePoint(Struct, frozen=True):
    exposure: float
    rate_before: float
    rate_after: float


def change_point(stretches: Stretches) -> ChangePoint | None:
    """The likeliest single step, if neither chance, bursts nor a smooth trend explain it."""
    t, cut = float(stretches.ends[-1]), _likeliest_cut(stretches)
    if cut is None:
        return None
    sides = Bins.of(stretches, 0.0, cut, _BINS_A_SIDE), Bins.of(stretches, cut, t, _BINS_A_SIDE)
    rates = [float(side.counts.sum() / side.lengths.sum()) for side in sides]
    bins = Bins(np.append(sides[0].edges, sides[1].edges[1:]) / t, np.concatenate([side.counts for side in sides]))
    if max(rates) < _LEAST_RATIO * min(rates) or len(bins.counts) < _LEAST_BINS:
        return None
    stepped = np.concatenate([rate * side.lengths for rate, side in zip(rates, sides, strict=True)])
    dispersion = max(1.0, *map(_dispersion, sides))

    def lead_over(means: Array) -> float:
        return 2 * (_log_likelihood(bins, stepped) - _log_likelihood(bins, means)) / dispersion

    if lead_over(bins.counts.sum() * bins.lengths) < _OVER_CONSTANT or lead_over(_smooth(bins)) < _OVER_SMOOTH:
        return None
    return ChangePoint(cut, *rates)


def _likeliest_cut(stretches: Stretches) -> float | None:
    t, total = stretches.ends[-1], stretches.counts.sum()
    cuts = np.union1d(stretches.ends, cuts_near(stretches, np.linspace(0, t, 101)))
    cuts = cuts[np.abs(cuts / t - 0.5) <= 0.5 - _MARGIN + 1e-9]
    if not total or not cuts.size:
        return None
    early, share = failures_by(stretches, cuts), cuts / t
    late = total - early
    return float(cuts[np.argmax(xlogy(early, early / share) + xlogy(late, late / (1 - share)))])


def _dispersion(side: Bins) -> float:
    """Pearson's estimate, about a constant rate."""
    if len(side.counts) < 2 or not side.counts.any():
        return 1.0
    means = side.counts.sum() * side.lengths / side.lengths.sum()
    return float(((side.counts - means) ** 2 / means).sum()) / (len(means) - 1)


def _log_likelihood(bins: Bins, means: Array) -> float:
    return float((xlogy(bins.counts, means) - means).sum())


def _smooth(bins: Bins) -> Array:
    """The means under the best rate a·t^b·e^(ct), a family that holds or comes close to every growth model."""
    terms = np.column_stack([np.ones_like(bins.counts), bins.middles, np.log(bins.middles)])
    means, step = bins.counts.sum() * bins.lengths, 1.0
    for _ in range(_NEWTON_STEPS):
        direction = np.linalg.lstsq(terms.T * means @ terms, terms.T @ (bins.counts - means))[0]
        tried = means * np.exp(np.clip(step * terms @ direction, -700, 20))
        if _log_likelihood(bins, tried) >= _log_likelihood(bins, means):
            means, step = tried, 1.0
        else:
            step /= 2
    smooth: Array = means
    return smooth
