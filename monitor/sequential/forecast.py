"""The failure rate that the `growth` test bets on. A poor forecast costs time, never risk."""

from msgspec import Struct

from monitor.models.curve import Curve

# Tuned on the scenarios of the risk study (docs/risks.md).
_GAPS = 12
_OPTIMISM = 0.9  # too high a forecast stalls a good component; too low a one costs little
_LOW, _HIGH = 0.55, 1.0
_FEW_GAPS, _FEW_MARGIN = 6, 1.1  # a short window, to notice a fix quickly
_SILENCE = 1.5


class Forecast(Struct, gc=False):
    """The fitted rate, held near the rate of the latest failures: the fit alone would never forget an outage."""

    objective: float
    limit: float
    marks: list[float]
    """Where the latest gaps between failures begin and end."""

    def add_failure(self, t: float) -> None:
        self.marks.append(t)
        if len(self.marks) > _GAPS + 1:
            del self.marks[0]

    def add_interval(self, start: float, end: float, failures: int) -> None:
        for later in reversed(range(min(failures, _GAPS + 1))):
            self.add_failure(end - (later + 0.5) * (end - start) / failures)

    def ceiling(self, t: float) -> float:
        """The highest rate to believe, given the silence since the last failure."""
        silence = t - self.marks[-1]
        return _SILENCE / silence if silence * self.limit > _SILENCE else self.limit

    def rate(self, t: float, curve: Curve | None) -> float:
        """The forecast at `t`, between the objective and the limit."""
        marks, prior = self.marks, 0.5 / self.objective
        recent = (len(marks) - 0.5) / (t - marks[0] + prior)
        if _LOW * recent >= self.limit or _HIGH * recent <= self.objective or curve is None:
            rate = _OPTIMISM * recent
        else:
            rate = min(max(curve.rate(t), _LOW * recent), _HIGH * recent)
        if len(marks) > _FEW_GAPS:
            rate = min(rate, _FEW_MARGIN * (_FEW_GAPS + 0.5) / (t - marks[-1 - _FEW_GAPS] + prior))
        return max(min(rate, self.ceiling(t)), self.objective)
