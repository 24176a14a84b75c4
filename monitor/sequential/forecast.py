"""The failure rate that the `growth` test bets on. A poor forecast costs time, never risk."""

from msgspec import Struct

from monitor.models.curve import Curve

_GAPS = 12
_LOW, _HIGH = 0.6, 1.4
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
        rate = (len(self.marks) - 0.5) / (t - self.marks[0] + 0.5 / self.objective)
        low, high = _LOW * rate, _HIGH * rate
        if curve is not None and low < self.limit and high > self.objective:
            rate = min(max(curve.rate(t), low), high)
        return max(min(rate, self.ceiling(t)), self.objective)
