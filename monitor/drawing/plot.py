"""Plotly figures as plain data. Colours are CSS variables, which `charts.js` fills in for the light or dark theme."""

import html
from collections.abc import Iterable
from typing import Any, NamedTuple

Trace = dict[str, Any]


class Figure(NamedTuple):
    title: str
    caption: str
    spec: dict[str, Any]


def line(name: str, x: Iterable[float], y: Iterable[float], colour: str, dash: str = "solid", **extra: Any) -> Trace:
    style = {
        "color": f"var(--{colour})",
        "dash": dash,
        "width": extra.pop("width", 2),
        "shape": extra.pop("shape", "linear"),
    }
    return {"name": name, "x": _plain(x), "y": _plain(y), "mode": "lines", "line": style, **extra}


def markers(name: str, x: Iterable[float], y: Iterable[float], colour: str, symbol: str, size: int = 11) -> Trace:
    style = {"color": f"var(--{colour})", "symbol": symbol, "size": size, "line": {"color": "var(--card)", "width": 1}}
    return {"name": name, "x": _plain(x), "y": _plain(y), "mode": "markers", "marker": style, "cliponaxis": False}


def figure(title: str, caption: str, traces: list[Trace], x_title: str, y_title: str, **y_axis: Any) -> Figure:
    def axis(text: str) -> dict[str, Any]:
        lines = {"gridcolor": "var(--grid)", "linecolor": "var(--line)", "zerolinecolor": "var(--line)"}
        return lines | {
            "title": {"text": literal(text), "standoff": 8},
            "automargin": True,
            "exponentformat": "power",
        }

    layout = {
        "xaxis": axis(x_title) | {"exponentformat": "SI"},
        "yaxis": axis(y_title) | y_axis,
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "showlegend": True,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "var(--muted)"},
        "paper_bgcolor": "var(--card)",
        "plot_bgcolor": "var(--card)",
        "uirevision": title,
    }
    return Figure(title, caption, {"data": [trace for trace in traces if trace["x"]], "layout": layout})


def literal(text: str) -> str:
    """Users' text as a label: Plotly would read its tags, and `charts.js` anything like a colour.

    >>> literal("<b>var(--ink)")
    '&lt;b&gt;var&#40;--ink)'
    """
    return html.escape(text, quote=False).replace("var(", "var&#40;")


def _plain(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.7g}") for value in values]
