"""A campaign's control chart, as points and lines."""

from itertools import pairwise

from msgspec import Struct

from monitor.sequential.chart import (
    ChartKind,
    Signal,
    normal_score,
    published_lines,
    published_signal,
    signal_of,
)
from monitor.tracking.trial import Trial


class ChartPoint(Struct, frozen=True):
    exposure: float
    mean: float
    """Calibrated: the rise of m over the stretch that ends here. Published: m here."""
    value: float
    """Calibrated: that rise as a normal score. Published: the rise of m to the next group."""
    signal: Signal | None


class ChartReport(Struct, frozen=True, omit_defaults=True):
    kind: ChartKind
    signal: Signal | None
    lines: tuple[float, float, float] | None = None
    """Lower, centre and upper."""
    points: list[ChartPoint] | None = None


def chart_report(trial: Trial, *, with_points: bool) -> ChartReport:
    kind, chart = trial.policy.chart, trial.chart
    if with_points and kind == "calibrated":
        rows = zip(*(chart.points[column::3] for column in range(3)), strict=True)
        points = [ChartPoint(t, rise, normal_score(chance), signal_of(chance)) for t, rise, chance in rows]
        return ChartReport(kind, chart.signal, (-3.0, 0.0, 3.0), points)
    if with_points and kind == "published" and (curve := trial.policy.pinned or trial.estimation.papers_curve):
        points = [
            ChartPoint(t, curve.expected(0, t), curve.expected(t, following), published_signal(curve, t, following))
            for t, following in pairwise(trial.estimation.history.ends)
        ]
        return ChartReport(kind, chart.signal, published_lines(curve), points)
    return ChartReport(kind, chart.signal)
