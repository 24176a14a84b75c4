"""How often an accept on real failure times was followed by a rate above the limit."""

import csv
from pathlib import Path

import numpy as np

from benchmarks.study.rules import Rules
from benchmarks.study.verdicts import share
from monitor.planning.simulation import as_events

LIMITS = (0.25, 0.5, 1.0, 2.0)
"""The data come without objectives, so each set is tried at these multiples of its overall failure rate."""

_ENOUGH_LEFT = 5  # failures to expect at the limit, for the rest of the data to say anything


def backtest(folder: Path) -> list[list[str]]:
    """`folder` has an index.csv, and a file of inter-failure times for each set of kind `time`."""
    with (folder / "index.csv").open() as file:
        sets = [row for row in csv.DictReader(file) if row["kind"] == "time"]
    followed = {name: [] for name in Rules.NAMES}
    for row in sets:
        times = np.cumsum(np.loadtxt(folder / f"{row['data_set']}.csv", skiprows=1))
        end = float(times[-1]) + float(row["failure_free_tail"])
        for limit in (multiple * len(times) / end for multiple in LIMITS):
            results = Rules(mtbf=2 / limit).all(list(as_events(times.tolist(), end)))
            for name, (t, _) in zip(Rules.NAMES, results, strict=True):
                if (end - t) * limit >= _ENOUGH_LEFT:
                    followed[name].append((times > t).sum() / (end - t) > limit)
    cases = len(sets) * len(LIMITS)
    return [
        [name, f"{len(bad)} of {cases}", str(sum(bad)), share(bad) if bad else "–"] for name, bad in followed.items()
    ]
