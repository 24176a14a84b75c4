"""Prometheus's text format. Its client makes an object of each series and escapes every label anew, which is slow."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_LINES_A_PIECE = 10_000
_COMMONEST: dict[float, str] = {0: "0.0", 1: "1.0"}
_NOT_FINITE = {"inf": "+Inf", "-inf": "-Inf", "nan": "NaN"}


class Metric(NamedTuple):
    name: str
    """A counter's ends in `_total`. All others are gauges."""
    description: str
    series: Iterable[tuple[str, float]]
    """The labels of each, as `labelled` writes them, and its value."""


def escaped(value: str) -> str:
    return value.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")


def labelled(labels: Mapping[str, str]) -> str:
    """
    >>> print(labelled({"unit": "h", "team": 'the "A" team'}))
    team="the \\"A\\" team",unit="h"
    """
    return ",".join([f'{name}="{escaped(value)}"' for name, value in sorted(labels.items())])


def written(metrics: Iterable[Metric]) -> Iterator[bytes]:
    """A piece at a time, so that a large fleet's text is never in memory as a whole."""
    lines = chain.from_iterable(map(_lines, metrics))
    while piece := "".join(islice(lines, _LINES_A_PIECE)):
        yield piece.encode()


def _lines(metric: Metric) -> Iterator[str]:
    name, description, series = metric
    yield f"# HELP {name} " + description.replace("\\", r"\\").replace("\n", r"\n") + "\n"
    yield f"# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    for labels, value in series:
        number = _COMMONEST.get(value) or _number(value)
        yield f"{name}{{{labels}}} {number}\n" if labels else f"{name} {number}\n"


def _number(value: float) -> str:
    text = repr(float(value))
    return _NOT_FINITE.get(text, text)
