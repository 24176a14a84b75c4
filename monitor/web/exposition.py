"""Prometheus's text format. Its client makes an object of each series and escapes every label anew, which is slow."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import msgspec

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_LINES_A_PIECE = 10_000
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
    for name, description, series in metrics:
        help_text = description.replace("\\", r"\\").replace("\n", r"\n")
        yield f"# HELP {name} {help_text}\n# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}\n".encode()
        rest = iter(series)
        while piece := list(islice(rest, _LINES_A_PIECE)):
            yield _lines(name, piece).encode()


def _lines(name: str, series: Sequence[tuple[str, float]]) -> str:
    numbers = _numbers([float(value) for _, value in series])
    return "".join(
        [
            f"{name}{{{labels}}} {number}\n" if labels else f"{name} {number}\n"
            for (labels, _), number in zip(series, numbers, strict=True)
        ]
    )


def _numbers(values: list[float]) -> list[str]:
    """JSON writes them several times as fast as `repr`, but has its own spelling of exponents, and no infinity.

    >>> _numbers([1.0, 0.1]), _numbers([0.1, float("-inf")])
    (['1.0', '0.1'], ['0.1', '-Inf'])
    """
    as_json = msgspec.json.encode(values).decode()
    if "e" in as_json or "null" in as_json:
        return [_NOT_FINITE.get(text, text) for text in map(repr, values)]
    return as_json.strip("[]").split(",")
