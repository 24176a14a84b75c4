"""A component's campaigns side by side, in the order in which they began."""

from collections.abc import Sequence

from monitor.drawing.plot import Figure, figure, line, literal, markers
from monitor.reporting.summary import Summary
from monitor.wording import printable

_LABEL = 24
_MARKS = {"accept": ("accept", "circle"), "continue": ("muted", "diamond"), "reject": ("reject", "x")}


def mtbf_by_campaign(newest_first: Sequence[Summary]) -> list[Figure]:
    """None for fewer than two. Only those in the newest one's unit can share an axis."""
    unit = newest_first[0].unit if newest_first else ""
    shown = [each for each in reversed(newest_first) if each.unit == unit and each.exposure > 0]
    if len(shown) < 2:
        return []
    aims = [(x, each.objective) for x, each in enumerate(shown) if each.objective]
    traces = [line("Objective", [x for x, _ in aims], [y for _, y in aims], "faint", "dash", shape="hvh")]
    for verdict, (colour, symbol) in _MARKS.items():
        own = [(x, each) for x, each in enumerate(shown) if each.verdict == verdict]
        mtbfs = [each.exposure / max(each.failures, 1) for _, each in own]
        trace = markers(verdict.capitalize(), [x for x, _ in own], mtbfs, colour, symbol, 13)
        trace["marker"]["symbol"] = [symbol if each.failures else "triangle-up" for _, each in own]
        traces.append(trace)
    caption = "Exposure over failures, oldest first. A triangle had no failure, and stands at its exposure."
    if len(shown) < len(newest_first):
        caption += " Those with no exposure, or in another unit, are left out."
    y_title = f"MTBF ({unit})" if unit else "MTBF"
    chart = figure("Observed MTBF by campaign", caption, traces, "Campaign", y_title, rangemode="tozero")
    names = [literal(printable(each.campaign)[:_LABEL]) for each in shown]
    chart.spec["layout"]["xaxis"] |= {"tickvals": list(range(len(shown))), "ticktext": names, "zeroline": False}
    return [chart]
