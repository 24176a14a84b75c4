"""Pairs the reports of two versions into stretches that both ran through, and scores each stretch.

With exposures e1 and e0 and a rate ratio r, each failure in a stretch is the canary's with chance r·e1/(r·e1 + e0),
whatever the load did to both. So the stretch adds a binomial log-likelihood ratio, of r = `ratio` against r = 1.
"""

import math
from typing import Literal, Self

from msgspec import Struct

Side = Literal["canary", "baseline"]

_BINS_PER_E = 10  # of the log-odds of the canary's share


class Stretch(Struct, frozen=True, gc=False, array_like=True):
    exposure: float = 0.0
    failures: int = 0
    baseline_exposure: float = 0.0
    baseline_failures: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.exposure + other.exposure,
            self.failures + other.failures,
            self.baseline_exposure + other.baseline_exposure,
            self.baseline_failures + other.baseline_failures,
        )

    @property
    def is_paired(self) -> bool:
        return self.exposure > 0 and self.baseline_exposure > 0

    @property
    def log_odds(self) -> float:
        return math.log(self.exposure) - math.log(self.baseline_exposure)

    def against(self, ratio: float) -> float:
        """The evidence against the canary.

        >>> round(math.exp(Stretch(1, 1, 1, 0).against(2)), 4)  # 2/3 over 1/2
        1.3333
        """
        if not self.is_paired:
            return 0.0
        share = self.exposure / (self.exposure + self.baseline_exposure)
        both = self.failures + self.baseline_failures
        return self.failures * math.log(ratio) - both * math.log1p((ratio - 1) * share)


class Draws(Struct, frozen=True, gc=False, array_like=True):
    """The failures in stretches with about the same share."""

    canary: int = 0
    both: int = 0
    summed_log_odds: float = 0.0


class Pairing(Struct, gc=False):
    """A stretch is a run of reports from the `leader`, and the other version's run that follows it."""

    leader: Side
    open: Stretch = Stretch()
    closed: float = 0.0
    """The evidence against the canary in the stretches before the open one."""
    watch: float = 0.0
    """The same since its lowest point: Page's CUSUM."""
    draws: dict[int, Draws] = {}

    def close(self, ratio: float) -> None:
        """Without the baseline beside it, the canary's part stays open: none of its failures is ever dropped."""
        if self.open.is_paired:
            self.closed, self.watch, self.draws = self.against(ratio), self.watch_level(ratio), self.all_draws()
        if self.open.is_paired or not (self.open.exposure or self.open.failures):
            self.open = Stretch()

    def against(self, ratio: float) -> float:
        return self.closed + self.open.against(ratio)

    def watch_level(self, ratio: float) -> float:
        return max(self.watch + self.open.against(ratio), 0.0)

    def start_from(self, ratio: float, *, evidence: float | None = None) -> None:
        """Sets the watch to 0, and the evidence if it is given. The open stretch has been seen, so it is offset."""
        self.watch = -self.open.against(ratio)
        self.closed = self.closed if evidence is None else evidence + self.watch

    @property
    def unpaired_failures(self) -> int:
        return 0 if self.open.is_paired else self.open.failures

    def all_draws(self) -> dict[int, Draws]:
        both = self.open.failures + self.open.baseline_failures
        if not both or not self.open.is_paired:
            return self.draws
        old = self.draws.get(key := round(self.open.log_odds * _BINS_PER_E), Draws())
        new = Draws(old.canary + self.open.failures, old.both + both, old.summed_log_odds + both * self.open.log_odds)
        return self.draws | {key: new}
