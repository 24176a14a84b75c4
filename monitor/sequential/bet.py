"""The failure rate that the `growth` test bets on. A poor bet costs time, never risk."""

from msgspec import Struct

from monitor.models.estimation import Estimation
from monitor.models.gauge import MAX_RIGS

# Tuned on the scenarios of the risk study (docs/risks.md).
_GAPS = 12
_OPTIMISM = 0.9  # too high a bet stalls a good component; too low a one costs little
_LOWEST = 0.55
_FEW_GAPS, _FEW_MARGIN = 6, 1.1  # a short window, to notice a fix quickly
_SILENCE = 1.5


class Bet(Struct, gc=False):
    """The fitted rate, held near the rate of the latest failures: the fit alone would never forget an outage.

    Its windows grow with the dispersion. A bet that followed each swing would score only the calm days.
    """

    objective: float
    limit: float
    marks: list[float]
    """Where the latest gaps between failures begin and end."""
    by_rig: dict[str, tuple[float, int]] = {}
    """The bet on each rig's next stretch, and the failures that it has stood through."""
    newcomers: float | None = None
    """The bet on a rig's first stretch, which may have begun long before it is reported."""

    def placed_on(self, rig: str) -> tuple[float, int]:
        return self.by_rig.get(rig) or (self.newcomers or self.objective, 0)

    def place(self, rig: str, rate: float, failures: int, *, for_newcomers: bool) -> None:
        if rig in self.by_rig or len(self.by_rig) < MAX_RIGS:
            self.by_rig[rig] = rate, failures
        if for_newcomers:
            self.newcomers = rate

    def pinning_silence(self, dispersion: float) -> float:
        return _SILENCE * dispersion / self.objective

    def add(self, start: float, end: float, failures: int, dispersion: float = 1.0) -> None:
        """The failures of an interval are taken to lie evenly in it."""
        marks, kept = self.marks, int(_GAPS * dispersion) + 1
        if failures == 1 and start == end:
            marks.append(end)
        else:
            marks += [end - (n + 0.5) * (end - start) / failures for n in reversed(range(min(failures, kept)))]
        del marks[:-kept]

    def is_pinned(self, t: float, dispersion: float = 1.0) -> bool:
        """Whether the silence since the last failure holds the bet at the objective, for as long as it lasts."""
        return (t - self.marks[-1]) * self.objective >= _SILENCE * dispersion

    def rate(self, t: float, estimation: Estimation, dispersion: float = 1.0) -> float:
        """The bet at `t`, between the objective and the limit."""
        marks, objective, limit = self.marks, self.objective, self.limit
        gaps, prior = len(marks) - 1, 0.5 / objective
        recent = (gaps + 0.5) / (t - marks[0] + prior)
        if recent <= objective:
            return objective
        rate, lowest = _OPTIMISM * recent, _LOWEST * recent
        if lowest < limit and (curve := estimation.fit.latest.curve):
            rate = min(max(curve.rate(t), lowest), recent)
        few, silence = int(_FEW_GAPS * dispersion), _SILENCE * dispersion
        if gaps >= few:
            rate = min(rate, _FEW_MARGIN * (few + 0.5) / (t - marks[-1 - few] + prior))
        if (t - marks[-1]) * rate > silence:
            rate = silence / (t - marks[-1])
        return min(max(rate, objective), limit)
