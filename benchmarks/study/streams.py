"""Windows of real failure streams, each with the failures before it as an earlier campaign."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

EARLIER, LENGTH, STEP = 200, 100, 50
_TOO_COARSE = ("abb_iofrol", "dune_debian")  # their only clock is the CI cycle, with many failures in each


class Window(NamedTuple):
    """Times in units of the window's mean gap, each campaign's from its own start."""

    stream: str
    earlier: np.ndarray
    times: np.ndarray


def windows(folder: Path, step: int = STEP, *, backwards: bool = False) -> Iterator[Window]:
    """`folder` has an index.csv, and for each of its names a file of cumulative times."""
    for name in (row["name"] for row in _rows(folder / "index.csv") if row["name"] not in _TOO_COARSE):
        times = np.array([0.0, *(float(row["time"]) for row in _rows(folder / f"{name}.csv"))])
        if backwards:
            times = times[-1] - times[::-1]
        for start in range(EARLIER, len(times) - LENGTH, step):
            gap = (times[start + LENGTH] - times[start]) / LENGTH
            earlier, own = times[start - EARLIER : start + 1], times[start : start + LENGTH + 1]
            yield Window(name, (earlier[1:] - earlier[0]) / gap, (own[1:] - own[0]) / gap)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))
