"""The failure rate that the `growth` test bets on. A poor bet costs time, never risk."""

from msgspec import Struct

from monitor.models.estimation import Estimation

# Tuned on the scenarios of the risk study (docs/risks.md).
_GAPS = 12
_OPTIMISM = 0.9  # too high a bet stalls a good component; too low a one costs little
_LOWEST = 0.55
_FEW_GAPS, _FEW_MARGIN = 6, 1.1  # a short window, to notice a fix quickly
_SILENCE = 1.5


class Bet(Struct, gc=False):
    """The fitted rate, held near the rate of the latest failures: the fit alone would never forget an outage.

    `stretch` lengthens its windows where failures cluster: a bet that followed each swing would score only calm days.
    """

    objective: float
    limit: float
    marks: list[float]
    """Where the latest gaps between failures begin and end."""
    withheld: int = 0
    """The failures that it has not seen yet."""

    def pinning_silence(self, stretch: float) -> float:
        return _SILENCE * stretch / self.objective

    def add(self, start: float, end: float, failures: int, stretch: float = 1.0, unsettled: int = 0) -> None:
        """The failures of an interval are taken to lie evenly in it. Unsettled ones wait for their exposure."""
        waiting = self.withheld + failures
        self.withheld = min(waiting, unsettled)
        failures = waiting - self.withheld
        marks, kept = self.marks, int(_GAPS * stretch) + 1
        if failures == 1 and start == end:
            marks.append(end)
        else:
            marks += [end - (n + 0.5) * (end - start) / failures for n in reversed(range(min(failures, kept)))]
        del marks[:-kept]

    def is_pinned(self, t: float, stretch: float = 1.0) -> bool:
        """Whether the silence since the last failure holds the bet at the objective, for as long as it lasts."""
        return (t - self.marks[-1]) * self.objective >= _SILENCE * stretch

    def rate(self, t: float, estimation: Estimation, stretch: float = 1.0) -> float:
        """The bet at `t`, between the objective and the limit."""
        marks, objective, limit = self.marks, self.objective, self.limit
        gaps, prior = len(marks) - 1, 0.5 / objective
        recent = (gaps + 0.5) / (t - marks[0] + prior)
        if recent <= objective:
            return objective
        rate, lowest = _OPTIMISM * recent, _LOWEST * recent
        if lowest < limit and (curve := estimation.fit.latest.curve):
            rate = min(max(curve.rate(t), lowest), recent)
        few, silence = int(_FEW_GAPS * stretch), _SILENCE * stretch
        if gaps >= few:
            rate = min(rate, _FEW_MARGIN * (few + 0.5) / (t - marks[-1 - few] + prior))
        if (t - marks[-1]) * rate > silence:
            rate = silence / (t - marks[-1])
        return min(max(rate, objective), limit)
