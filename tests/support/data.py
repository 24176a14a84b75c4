"""Failure data, and short ways to run it through the product."""

import csv
import json
import os
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest

from monitor import Monitor
from monitor.cli import main
from monitor.models.history import History

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
SHARED = ROOT.parent / "shared"
SYS1_FILE, SYS2_FILE = (ROOT / "monitor" / "data" / name for name in ("sys1.csv", "sys2.csv"))


def rows_of(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def reference(name):
    return rows_of(ROOT / "tests" / "reference" / f"{name}.csv")


SYS1, SYS2 = (list(accumulate(float(row["interfailure_time"]) for row in rows_of(p))) for p in (SYS1_FILE, SYS2_FILE))


def missing(what):
    """CI has everything, so there a skip would hide a fault."""
    (pytest.fail if os.environ.get("SPRT_TEST_EVERYTHING") else pytest.skip)(f"{what} is not available")


def shared(*parts):
    """Public data that may not be redistributed, kept beside the checkout."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"the public data in ../shared/{parts[0]} is not available")
    return path


def history_of(times, order=1):
    history = History()
    for t in times:
        history.add_failure(t, order)
    return history


def shared_stretches(name, order=1, *, tail=True):
    rows, history, t = rows_of(shared("data", f"{name}.csv")), History(), 0.0
    for row in rows:
        if "time" in row:
            history.add_interval(t, t := float(row["time"]), int(row["failures"]))
        else:
            history.add_failure(t := t + float(row["interfailure_time"]), order)
    index = {row["data_set"]: row for row in rows_of(shared("data", "index.csv"))}
    return history.stretches(t + tail * float(index[name]["failure_free_tail"]))


def failures(times, component="c", **fields):
    return [{"component": component, "exposure": t, **fields} for t in times]


def progress(t, component="c", **fields):
    return {"component": component, "type": "progress", "exposure": t, **fields}


def interval(t, count, component="c", **fields):
    return {"component": component, "type": "interval", "exposure": t, "count": count, **fields}


def stepped_times(seed, *steps):
    """Failure times under a rate that is constant on each (length, rate) step."""
    rng, start, times = np.random.default_rng(seed), 0.0, []
    for length, rate in steps:
        times += sorted(rng.uniform(start, start + length, rng.poisson(rate * length)).tolist())
        start += length
    return times


def analyse(events, *, detail=False, **settings):
    monitor = Monitor(**settings)
    monitor.feed_all(events)
    [report] = monitor.reports(detail=detail)
    return report


def course(report):
    return [(each.verdict, each.exposure, each.failures) for each in report.decisions]


def verdicts(report):
    return [each.verdict for each in report.decisions]


def write_events(path, events):
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


class Cli:
    """Runs a command in this process."""

    def __init__(self, capture):
        self._capture = capture

    def __call__(self, *words):
        self._capture.readouterr()
        self.code = main([str(word) for word in words])
        self.out, self.err = self._capture.readouterr()
        return self

    def json(self, *words):
        def refuse(constant):
            raise AssertionError(f"{constant} in the output")

        assert self(*words, "--json").out, self.err
        return json.loads(self.out, parse_constant=refuse)

    def check(self, *words):
        [campaign] = self.json("check", *words)["campaigns"]
        return campaign
