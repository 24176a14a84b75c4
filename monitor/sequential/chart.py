"""The failures control charts.

`calibrated`: under the fit from before a group of r failures, the rise of m over it is Gamma(r, 1), and the count of an
interval is Poisson. Either is charted as a normal score, so that the lines are at ±3 whatever the data.

`published` (Ramchand Rao, Satya Prasad and Kantam, 2011): successive differences of m at the group times, against
0.00135·a and 0.99865·a. They shrink as software improves, so it signals on healthy campaigns too.
"""

from typing import Literal

from msgspec import Struct, field
from scipy.special.cython_special import gammainc, ndtri  # the scalar forms, several times faster

from monitor.models.curve import Curve
from monitor.models.estimation import Estimation
from monitor.models.history import Floats, floats

ChartKind = Literal["calibrated", "published", "none"]
Signal = Literal["deterioration", "improvement"]

TAIL = 0.00135

_WARM_UP = 12  # the failures that a fit needs before the calibrated chart trusts it
_MAX_POINTS = 60
_FURTHEST = 1e-9


class Chart(Struct, gc=False):
    signal: Signal | None = None
    points: Floats = field(default_factory=floats)
    """The latest points, flattened: exposure, Δm, and the chance of a stretch at least this bad."""

    @property
    def is_warning(self) -> bool:
        """An improvement is shown, but is no reason to warn anyone."""
        return self.signal == "deterioration"

    def judge(self, estimation: Estimation) -> None:
        """Charts the latest stretch, which the estimation's fit must not have seen."""
        history, curve = estimation.history, estimation.fit.latest.curve
        start, end, failures = history.latest
        if curve is None or history.failures - failures < _WARM_UP or (end == start and failures < 2):
            return
        rise = curve.expected(start, end)
        chance = gammainc(failures, rise) if failures else 1.0
        if not history.timed[-1]:  # counts are whole, so each tail includes the count that was seen
            chance = min(max(0.5, gammainc(failures + 1, rise)), chance)
        self.signal = signal_of(chance)
        self.points.fromlist([end, rise, chance])
        if len(self.points) > 3 * _MAX_POINTS:
            del self.points[:3]

    def judge_as_published(self, estimation: Estimation, pinned: Curve | None) -> None:
        if len(estimation.history.ends) > 1 and (curve := pinned or estimation.papers_curve):
            self.signal = published_signal(curve, *estimation.history.latest[:2])


def signal_of(chance: float) -> Signal | None:
    if chance < TAIL:
        return "deterioration"
    return "improvement" if chance > 1 - TAIL else None


def normal_score(chance: float) -> float:
    return float(ndtri(min(max(chance, _FURTHEST), 1 - _FURTHEST)))


def published_lines(curve: Curve) -> tuple[float, float, float]:
    a = curve.parameters["a"]
    return TAIL * a, 0.5 * a, (1 - TAIL) * a


def published_signal(curve: Curve, start: float, end: float) -> Signal | None:
    return "deterioration" if curve.expected(start, end) < published_lines(curve)[0] else None
