"""The charts of a campaign."""

import math

import numpy as np
from msgspec import structs

from monitor.drawing.plot import Figure, Trace, figure, line, markers
from monitor.forecasting.record import TrackRecord
from monitor.models.curve import Curve
from monitor.models.fitting import LEAST_EXPOSURE
from monitor.reporting.outlook import Outlook, change_in_words
from monitor.reporting.report import Report, present_fit
from monitor.sequential.canary import Canary
from monitor.sequential.verdict import NoTest
from monitor.sequential.wald import Wald
from monitor.tracking.trial import Trial
from monitor.wording import percent

_SYMBOLS = {"accept": "circle", "reject": "x"}
_RATE_BINS = 24


def campaign_figures(trial: Trial, report: Report) -> list[Figure]:
    if report.exposure < LEAST_EXPOSURE:
        return []
    x_title = f"Exposure ({report.unit})" if report.unit else "Exposure"
    curve = present_fit(trial).curve
    figures = []
    if trial.test.has_boundaries:
        figures.append(_boundaries(trial, report, x_title))
    elif not isinstance(trial.test, NoTest):
        figures.append(_evidence(trial, report, x_title))
    if isinstance(trial.test, Canary):
        figures.append(_side_by_side(trial.test, report, x_title))
    figures.append(_failures(trial, report, curve, x_title))
    if report.failures:
        figures.append(_rate(trial, report, curve, x_title))
    if report.chart.points and report.chart.lines:
        figures.append(_control(report, report.chart.lines, x_title))
    return figures


def regions(x: list[float], accept: list[float], reject: list[float], top: float) -> list[Trace]:
    """The classic chart's background: accept below the one line, reject above the other."""
    lower, upper = (np.clip(side, -top, 2 * top) for side in (accept, reject))
    unseen: Trace = {"showlegend": False, "hoverinfo": "skip", "width": 0}
    return [
        line("", x, [-top] * len(x), "accept", **unseen),
        line("Accept below", x, lower, "accept", fill="tonexty", fillcolor="var(--accept-wash)"),
        line("", x, [2 * top] * len(x), "reject", **unseen),
        line("Reject above", x, upper, "reject", "dash", fill="tonexty", fillcolor="var(--reject-wash)"),
    ]


def _decisions(report: Report, height: float | None) -> list[Trace]:
    traces = []
    for verdict, symbol in _SYMBOLS.items():
        made = [each for each in report.decisions if each.verdict == verdict]
        heights = [each.failures if height is None else height for each in made]
        traces.append(markers(f"{verdict.capitalize()}ed", [each.exposure for each in made], heights, verdict, symbol))
    return traces


def _cumulative(trial: Trial) -> tuple[list[float], list[float]]:
    stretches = trial.estimation.history.in_detail(trial.clock.exposure)
    return [0.0, *stretches.ends.tolist()], [0.0, *np.cumsum(stretches.counts).tolist()]


def _observed(trial: Trial) -> Trace:
    one_by_one = trial.estimation.history.failures == len(trial.estimation.history.times)
    return line("Failures", *_cumulative(trial), "ink", shape="hv" if one_by_one else "linear")


def _evidence(trial: Trial, report: Report, x_title: str) -> Figure:
    points = [
        *trial.path.points(),
        (report.exposure, 0.0, report.evidence["accept"], report.evidence["reject"]),
    ]
    x, _, accept, reject = zip(*points, strict=True)
    traces = [
        line("Boundary", [0, report.exposure], [1, 1], "muted", "dot", width=1),
        line("Toward accept", x, accept, "accept"),
        line("Toward reject", x, reject, "reject", "dash"),
        *_decisions(report, 1.0),
    ]
    caption = "A line that reaches 100% decides. After an accept, the dashed line is the regression watch."
    lowest = max(min(*accept, *reject, 0.0), -1.5)
    return figure(
        "Evidence", caption, traces, x_title, "Share of the way", tickformat=".0%", range=[lowest - 0.08, 1.12]
    )


def _side_by_side(test: Canary, report: Report, x_title: str) -> Figure:
    course = [each for each in test.course if each.is_paired]
    x = [each.exposure for each in course]
    traces = [
        line("Canary", x, [each.failures / each.exposure for each in course], "accent"),
        line("Baseline", x, [each.baseline_failures / each.baseline_exposure for each in course], "muted", "dash"),
    ]
    caption = "Each version's failure rate since the comparison began, against the canary's exposure."
    return figure("Side by side", caption, traces, x_title, f"Failures per {report.unit or 'unit'}", rangemode="tozero")


def _boundaries(trial: Trial, report: Report, x_title: str) -> Figure:
    test = trial.test
    if isinstance(test, Wald):
        x = np.linspace(test.start, report.exposure * 1.05, 120).tolist()
        accept, reject = map(list, zip(*map(test.boundaries, x), strict=True))
        top = max(report.failures, min(reject[-1], 2 * report.failures + reject[0])) * 1.15
        path, y_title = [_observed(trial), *_decisions(report, None)], "Failures"
    else:
        points = trial.path.points()
        x, counts, accept, reject = ([point[column] for point in points] for column in range(4))
        top = max([*counts, *reject[:1], 1.0]) * 1.15
        path, y_title = [line("Count", x, counts, "ink", shape="hv")], "Groups of failures"
    caption = "The test goes on while the count stays between the two regions."
    return figure("Evidence", caption, [*regions(x, accept, reject, top), *path], x_title, y_title, range=[0, top])


def _failures(trial: Trial, report: Report, curve: Curve | None, x_title: str) -> Figure:
    traces, outlook = [_observed(trial)], report.outlook
    caption = "A curve that flattens means that reliability is growing."
    if curve:
        past = np.linspace(0, report.exposure, 100)
        traces.append(line(f"Fitted ({curve.model})", past, curve.means(past), "muted", "dash", width=1.5))
    if outlook:
        traces += [*_band(report, outlook), _past_forecasts(outlook.track_record)]
        if outlook.track_record.made:
            caption += f" {outlook.track_record.held} of {outlook.track_record.made} past forecasts held the count."
        if change := outlook.change_point:
            traces.append(line("Change point", [change.exposure] * 2, [0, report.failures], "stale", "dot"))
    return figure("Failures", caption, traces, x_title, "Cumulative failures", rangemode="tozero")


def _band(report: Report, outlook: Outlook) -> list[Trace]:
    x = report.exposure + np.linspace(0, outlook.horizon, len(outlook.band) + 1)
    ahead = [(0, 0, 0), *map(structs.astuple, outlook.band)]
    value, low, high = report.failures + np.array(ahead, dtype=float).T
    wash: Trace = {"width": 0, "fill": "tonexty", "fillcolor": "var(--accent-wash)"}
    return [
        line("Lower end", x, low, "accent", width=0, showlegend=False),
        line(f"{percent(outlook.confidence)} band", x, high, "accent", **wash),
        line("Forecast", x, value, "accent", "dot"),
    ]


def _past_forecasts(record: TrackRecord) -> Trace:
    """Each is a bar at the end of its horizon, which the count should pass through."""
    made = record.forecasts
    counts = np.array([structs.astuple(each.predicted) for each in made], dtype=float).reshape(-1, 3)
    value, low, high = counts.T + [each.failures for each in made]
    bars = {"array": (high - value).tolist(), "arrayminus": (value - low).tolist(), "thickness": 1, "width": 3}
    trace = markers("Past forecasts", [each.exposure + each.horizon for each in made], value, "accent", "circle", 5)
    return trace | {"error_y": bars | {"color": "var(--accent)"}}


def _rate(trial: Trial, report: Report, curve: Curve | None, x_title: str) -> Figure:
    ends, so_far = map(np.array, _cumulative(trial))
    # Bins of about equal counts, so that none is empty on a logarithmic axis.
    size = max(math.ceil(report.failures / _RATE_BINS), 4)
    edges = np.unique([0.0, *ends[np.searchsorted(so_far, np.arange(size, report.failures - 1, size))], ends[-1]])
    edges = np.r_[0.0, edges[edges >= LEAST_EXPOSURE]]
    reached = np.r_[0, so_far[np.searchsorted(ends, edges[1:], side="right") - 1]]
    rates = np.diff(reached) / np.diff(edges)
    traces = [line("Observed", edges, [*rates, rates[-1]], "ink", shape="hv", width=1.5)]
    shown = rates[rates > 0].tolist()
    if curve:
        x = np.linspace(report.exposure / 200, report.exposure, 100)
        traces.append(line("Fitted", x, [curve.rate(t) for t in x.tolist()], "muted", "dash", width=1.5))
    caption, outlook = "Lower is better.", report.outlook
    if outlook and (change := outlook.change_point):
        steps = [change.rate_before, change.rate_after, change.rate_after]
        traces.append(line("Before and after", [0, change.exposure, report.exposure], steps, "stale", shape="hv"))
        caption += f" Change point: {change_in_words(change, report.unit)}."
    if outlook and outlook.rate.value:
        traces.append(markers("Now", [report.exposure], [outlook.rate.value], "accent", "circle", 9))
        shown.append(outlook.rate.value)
    for name, mtbf, colour, dash in (
        ("Objective", report.objective, "accept", "dot"),
        ("Limit", report.limit, "reject", "dashdot"),
    ):
        if mtbf:
            traces.append(line(name, [0, report.exposure], [1 / mtbf] * 2, colour, dash))
            shown.append(1 / mtbf)
    span = [math.log10(min(shown) / 3), math.log10(max(shown) * 2)]
    y_title = f"Failures per {report.unit or 'unit'}"
    return figure("Failure rate", caption, traces, x_title, y_title, type="log", range=span, dtick=1)


def _control(report: Report, lines: tuple[float, float, float], x_title: str) -> Figure:
    points = report.chart.points or []
    span, signals = [points[0].exposure, points[-1].exposure], [point for point in points if point.signal]
    traces = [
        line("Upper limit", span, [lines[2]] * 2, "accept", "dot"),
        line("Centre", span, [lines[1]] * 2, "muted", width=1, showlegend=False),
        line("Lower limit", span, [lines[0]] * 2, "reject", "dashdot"),
        line(
            "Groups",
            [each.exposure for each in points],
            [each.value for each in points],
            "ink",
            mode="lines+markers",
            width=1.5,
        ),
        markers("Signal", [each.exposure for each in signals], [each.value for each in signals], "stale", "diamond"),
    ]
    if report.chart.kind == "published":
        caption = "The papers' chart signals below the lower limit, which also happens as software improves."
        return figure("Control chart", caption, traces, x_title, "Successive difference of m(t)", type="log")
    caption = "Below the lower limit, failures came sooner than the fit expected; above the upper one, later."
    return figure("Control chart", caption, traces, x_title, "Normal score")
