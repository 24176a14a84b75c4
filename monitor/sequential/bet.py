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
    """The fitted rate, held near the rate of the latest failures: the fit alone would never forget an outage."""

    objective: float
    limit: float
    marks: list[float]
    """Where the latest gaps between failures begin and end."""

    def add(self, start: float, end: float, failures: int) -> None:
        """The failures of an interval are taken to lie evenly in it."""
        marks = self.marks
        if failures == 1 and start == end:
            marks.append(end)
        else:
            marks += [end - (n + 0.5) * (end - start) / failures for n in reversed(range(min(failures, _GAPS + 1)))]
        while len(marks) > _GAPS + 1:
            del marks[0]

    def is_pinned(self, t: float) -> bool:
        """Whether the silence since the last failure holds the bet at the objective, for as long as it lasts."""
        return (t - self.marks[-1]) * self.objective >= _SILENCE

    def rate(self, t: float, estimation: Estimation) -> float:
        """The bet at `t`, between the objective and the limit. It runs for every failure, so it avoids calls."""
        marks, objective, limit = self.marks, self.objective, self.limit
        gaps, prior = len(marks) - 1, 0.5 / objective
        recent = (gaps + 0.5) / (t - marks[0] + prior)
        if recent <= objective:
            return objective
        rate, lowest = _OPTIMISM * recent, _LOWEST * recent
        if lowest < limit and (curve := estimation.fit.latest.curve):
            fitted = curve.rate(t)
            rate = lowest if fitted < lowest else fitted if fitted < recent else recent
        if gaps >= _FEW_GAPS and (few := _FEW_MARGIN * (_FEW_GAPS + 0.5) / (t - marks[-1 - _FEW_GAPS] + prior)) < rate:
            rate = few
        if (t - marks[-1]) * rate > _SILENCE:
            rate = _SILENCE / (t - marks[-1])
        return objective if rate < objective else rate if rate < limit else limit
