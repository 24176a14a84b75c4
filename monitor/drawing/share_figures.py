"""The charts of where a campaign's failures come from."""

import heapq
from collections.abc import Mapping
from typing import NamedTuple

from monitor.drawing.plot import Figure, Trace, figure, literal
from monitor.tracking.campaign import Campaign
from monitor.tracking.causes import LEADING
from monitor.wording import percent, printable

_LABEL, _HOVER = 40, 100
_REST = "<i>Others, or none given</i>"


class _Series(NamedTuple):
    name: str
    colour: str
    amounts: Mapping[str, float]
    total: float

    def shares(self, names: list[str]) -> list[float]:
        """Of each name, and last of all the rest."""
        total = max(self.total, sum(self.amounts.values()))
        named = [self.amounts.get(name, 0) / total for name in names]
        return [*named, max(round(1 - sum(named), 9), 0)]


def share_figures(campaign: Campaign) -> list[Figure]:
    trial, tally, origin = campaign.trial, campaign.trial.tally, campaign.basis.origin
    # What came before the log has no names.
    failures = trial.failures - (origin.failures if origin else 0)
    exposure = trial.clock.exposure - (origin.exposure if origin else 0)
    figures = []
    if tally.signatures:
        series = [_Series("Failures", "accent", tally.signatures, failures)]
        figures.append(_bars("Shares by signature", "Of all the failures that count.", series))
    if tally.sources:
        series, caption = [_Series("Failures", "accent", tally.sources, failures)], "Of all the failures that count."
        if any(tally.exposures.values()):
            series.append(_Series("Exposure", "faint", tally.exposures, exposure))
            caption = "If the rigs are alike, each one's two bars are about equal."
        figures.append(_bars("Shares by rig", caption, series))
    return figures


def _bars(title: str, caption: str, series: list[_Series]) -> Figure:
    known = dict.fromkeys(name for each in series for name in each.amounts)
    names = heapq.nlargest(LEADING, known, key=lambda name: [each.amounts.get(name, 0) for each in series])
    shares = [each.shares(names) for each in series]
    rows = range(len(names) + any(each[-1] for each in shares))
    labels, hovers = ([*(_label(name, most) for name in names), _REST][: len(rows)] for most in (_LABEL, _HOVER))
    thickness = 0.5 / len(series)
    traces: list[Trace] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": each.name,
            "x": values[: len(rows)],
            "y": [row + 0.42 + thickness * (place + 0.5) for row in rows],
            "width": thickness * 0.9,
            "marker": {"color": f"var(--{each.colour})"},
            "text": [percent(value) for value in values[: len(rows)]],
            "textposition": "outside",
            "textfont": {"size": 11},
            "constraintext": "none",
            "hovertext": hovers,
            "hoverinfo": "text",
        }
        for place, (each, values) in enumerate(zip(series, shares, strict=True))
    ]
    # Names stand above their bars, where a phone has room for them.
    traces.append(
        {
            "x": [0] * len(rows),
            "y": [row + 0.23 for row in rows],
            "mode": "text",
            "text": labels,
            "textposition": "middle right",
            "textfont": {"color": "var(--ink)"},
            "hoverinfo": "skip",
            "showlegend": False,
        }
    )
    drawn, unseen = figure(title, caption, traces, "", ""), {"visible": False, "fixedrange": True}
    drawn.spec["layout"] |= {
        "xaxis": unseen | {"range": [0, 1.2 * max(map(max, shares))]},
        "yaxis": unseen | {"range": [max(len(rows), 4), 0]},
        "barmode": "overlay",
        "showlegend": len(series) > 1,
    }
    return drawn


def _label(name: str, most: int) -> str:
    name = printable(name)
    return literal(name if len(name) <= most else name[: most - 1] + "…")
