"""Checks on the assumptions behind a fit and a verdict. Each gives None when there is too little data."""

import math
from typing import Literal

import numpy as np
from msgspec import Struct
from scipy.special import bdtrc, betainc, chdtrc

from monitor.models.curve import Curve
from monitor.models.history import History, Stretches
from monitor.models.model import Array

_TREND_SCORE = 1.96
_SHORT_GAP = 0.05  # of the mean gap nearby
_NEIGHBOURS = 21
_BURST_LEVEL = 0.001
_FLOOD, _FLOOD_RATIO = 8, 30  # at least so many failures, at so many times the rate beside them
_QUIET = 50  # times their length: how far beside them the rate is taken


class Trend(Struct, frozen=True):
    laplace: float
    p_value: float
    direction: Literal["improving", "deteriorating", "none"]


class Goodness(Struct, frozen=True):
    chi_square: float
    degrees_of_freedom: int
    p_value: float


class Bursts(Struct, frozen=True):
    p_value: float
    found: bool


class Diagnostics(Struct, frozen=True):
    trend: Trend | None
    goodness_of_fit: Goodness | None
    bursts: Bursts | None


def laplace_trend(stretches: Stretches) -> Trend | None:
    """Whether the failures lie earlier or later than a constant rate would put them."""
    if len(stretches.ends) < 2 or stretches.ends[-1] <= 0:
        return None
    starts, ends = stretches.starts / stretches.ends[-1], stretches.ends / stretches.ends[-1]
    inside, exact = stretches.counts - stretches.timed, stretches.timed.astype(np.float64)
    exact[-1] = 0  # a failure that ends the observation says nothing by its place
    total = float(inside.sum() + exact.sum())
    if total < 3:
        return None
    # Where only a count is known, the spread within the stretch is not seen.
    seen = 1 - float(((ends - starts) ** 3)[~stretches.timed | (inside > 0)].sum() * (inside.sum() > 0))
    if seen < 1e-9:
        return None
    score = float(inside @ (starts + ends) / 2 + exact @ ends - total / 2) / math.sqrt(total * seen / 12)
    if abs(score) < _TREND_SCORE:
        return Trend(score, math.erfc(abs(score) / math.sqrt(2)), "none")
    return Trend(score, math.erfc(abs(score) / math.sqrt(2)), "improving" if score < 0 else "deteriorating")


def goodness_of_fit(stretches: Stretches, curve: Curve) -> Goodness | None:
    """Pearson's test, on up to ten bins that each expect about as many failures."""
    so_far, means = np.cumsum(stretches.counts), curve.means(stretches.ends)
    bins = min(10, int(so_far[-1]) // 6)
    if bins < 2 or not means[-1] > 0:
        return None
    edges = np.linspace(0, means[-1], bins + 1)
    if stretches.timed[stretches.counts > 0].all():
        reached = np.floor(np.interp(edges, np.r_[0, means], np.r_[0, so_far]))
        reached[0], reached[-1] = 0, so_far[-1]
    else:  # a counted interval cannot be split
        last = np.union1d(np.abs(means - edges[1:-1, np.newaxis]).argmin(axis=1), [len(means) - 1])
        edges, reached = np.r_[0, means[last]], np.r_[0, so_far[last]]
    freedom = len(edges) - 2 - len(curve.shape)
    if freedom < 1:
        return None
    expected = np.maximum(np.diff(edges), 1e-9)
    statistic = float((np.square(np.diff(reached) - expected) / expected).sum())
    return Goodness(statistic, freedom, float(chdtrc(freedom, statistic)))


def bursts(history: History, curve: Curve | None, t: float = 0.0, *, is_lumpy: bool = False) -> Bursts | None:
    """Compares each gap or count with its neighbours, so a trend or a wrong model is not taken for bursts.

    `t` is the present exposure. If `is_lumpy`, it came from several rigs in lumps, which makes short gaps by itself.
    """
    checks = [_flood(history.in_detail(t))]
    if len(history.times) > _NEIGHBOURS and not is_lumpy:
        checks.append(_too_many_short_gaps(np.diff(history.times)))
    elif history.has_intervals and curve:
        checks.append(_counts_too_uneven(history.stretches(), curve))
    p_value = min((each for each in checks if each is not None), default=None)
    return None if p_value is None else Bursts(p_value, p_value < _BURST_LEVEL)


def _flood(stretches: Stretches) -> float | None:
    """Looks for a run of failures at many times the rate just before it, or before a long quiet.

    Within a flood the gaps are all alike, so only its edges give it away.
    """
    ends, so_far = np.r_[0, stretches.ends], np.r_[0, np.cumsum(stretches.counts)]
    last = np.searchsorted(so_far, so_far + _FLOOD)
    first = np.flatnonzero(last < len(ends))
    if not len(first) or not ends[-1] > 0:
        return None
    start, end, count = ends[first], ends[last[first]], so_far[last[first]] - so_far[first]
    length = np.maximum(end - start, ends[-1] * 1e-9)
    lead, tail = np.minimum(start, _QUIET * length), _QUIET * length
    before = so_far[first] - np.floor(np.interp(start - lead, ends, so_far))
    after = np.ceil(np.interp(end + tail, ends, so_far)) - so_far[last[first]]
    chances = [1.0]
    for beside, others, is_seen in ((lead, before, lead > 0), (tail, after, end + tail <= ends[-1])):
        steep = is_seen & (count * beside >= _FLOOD_RATIO * np.maximum(others, 1) * length)
        share = length[steep] / (length + beside)[steep]
        chances += (len(first) * betainc(count[steep], others[steep] + 1, share)).tolist()
    return min(chances)


def _too_many_short_gaps(gaps: Array) -> float:
    window = np.ones(_NEIGHBOURS)
    nearby = np.convolve(gaps, window, "same") / np.convolve(np.ones(len(gaps)), window, "same")
    short = int((gaps <= _SHORT_GAP * nearby).sum())
    return float(bdtrc(short - 1, len(gaps), -math.expm1(-_SHORT_GAP))) if short else 1.0


def _counts_too_uneven(stretches: Stretches, curve: Curve) -> float | None:
    # Given the sum of two neighbouring counts, the first is binomial.
    pairs = len(stretches.ends) // 2
    counts = stretches.counts[: 2 * pairs].reshape(pairs, 2)
    expected = np.diff(curve.means(stretches.ends), prepend=0)[: 2 * pairs].reshape(pairs, 2)
    usable = (counts.sum(axis=1) >= 2) & (expected.min(axis=1) > 0.1 * expected.max(axis=1))
    if usable.sum() < 3:
        return None
    total, share = counts[usable].sum(axis=1), expected[usable, 0] / expected[usable].sum(axis=1)
    statistic = (np.square(counts[usable, 0] - total * share) / (total * share * (1 - share))).sum()
    return float(chdtrc(usable.sum(), statistic))
