"""How much more unevenly failures came than a Poisson process would have sent them, as sums that campaigns can pool.

Each comparison is with near neighbours only, so growth, a fix or a regression is not taken for clustering. The two
scores are standard normal for Poisson failures. docs/clustering.md gives the method and how the constants were chosen.
"""

import math
from typing import Annotated, Self

from msgspec import Meta, Struct, field

SIZES = (2, 4, 8, 16)
"""The failures in a block, at each scale."""

_FIGURE_SHARES = (0.25, 1.0, 2.0, 4.0)  # a test runs for many failures, so the long scales matter most
_PRIOR_WEIGHT = 2.0
_SCORE_CAP, _FIGURE_CAP = 6.0, 60.0
_OVERLAP = 1.45  # neighbouring comparisons share blocks
_BLOCK_SCORE_MEAN, _BLOCK_SCORE_SPREAD = -0.35, 0.66  # of the scales' mean score, by simulation

Sum = Annotated[float, Meta(ge=0, le=1e9)]


class Comparisons(Struct, gc=False, array_like=True):
    """Weighted sums of Pearson's χ², each for a block against the two blocks on either side."""

    weight: Sum = 0.0
    squared_weight: Sum = 0.0
    for_score: Sum = 0.0
    for_figure: Sum = 0.0

    def add(self, chi_square: float, weight: float) -> None:
        self.weight += weight
        self.squared_weight += weight * weight
        self.for_score += weight * min(chi_square, _SCORE_CAP)
        self.for_figure += weight * min(chi_square, _FIGURE_CAP)

    @property
    def score(self) -> float:
        """By Wilson and Hilferty's approximation."""
        if not self.weight or not self.squared_weight:
            return _BLOCK_SCORE_MEAN
        variance = 2 / 9 / (self.weight**2 / self.squared_weight / _OVERLAP + 0.5)
        return (math.cbrt(self.for_score / self.weight) - 1 + variance) / math.sqrt(variance)

    def plus(self, other: Self, share: float) -> "Comparisons":
        return Comparisons(
            self.weight + share * other.weight,
            self.squared_weight + share * other.squared_weight,
            self.for_score + share * other.for_score,
            self.for_figure + share * other.for_figure,
        )


class Unevenness(Struct, gc=False):
    failures: Sum = 0.0
    neighbours: Sum = 0.0
    """How many times a gap, or an interval, was compared with the next."""
    excess: Annotated[float, Meta(ge=-1e9, le=1e9)] = 0.0
    """The sum of those comparisons, each in standard deviations from what Poisson failures give."""
    blocks: Annotated[list[Comparisons], Meta(min_length=len(SIZES), max_length=len(SIZES))] = field(
        default_factory=lambda: [Comparisons() for _ in SIZES]
    )

    @property
    def burst_score(self) -> float:
        """Sees failures that come together, from the first few on."""
        return self.excess / math.sqrt(max(self.neighbours, 1))

    @property
    def swing_score(self) -> float:
        """Sees a rate that goes up and down."""
        return (sum([each.score for each in self.blocks]) / len(SIZES) - _BLOCK_SCORE_MEAN) / _BLOCK_SCORE_SPREAD

    def dispersion(self, prior: float) -> float:
        """The variance of a count over its mean. `prior` stands in until there are blocks to compare."""
        total, weight = _PRIOR_WEIGHT * prior, _PRIOR_WEIGHT
        for share, each in zip(_FIGURE_SHARES, self.blocks, strict=True):
            total, weight = total + share * each.for_figure, weight + share * each.weight
        return total / weight

    def plus(self, other: Self, share: float = 1.0) -> "Unevenness":
        return Unevenness(
            self.failures + share * other.failures,
            self.neighbours + share * other.neighbours,
            self.excess + share * other.excess,
            [ours.plus(theirs, share) for ours, theirs in zip(self.blocks, other.blocks, strict=True)],
        )
