"""The risks when failures cluster, on real streams and simulated ones, and when many rigs report seldom."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec import structs
from numpy.random import Generator

from benchmarks.study.rules import NEVER, Result
from benchmarks.study.scenarios import NAME, from_rigs, in_intervals, one_by_one
from benchmarks.study.streams import LENGTH, Window, windows
from benchmarks.study.verdicts import median, share
from monitor.settings.policies import build_policy
from monitor.tracking.event import Event
from monitor.tracking.fleet import Fleet

LIMIT, OBJECTIVE, HALF = 2.0, 1.0, 0.5
HORIZON = 100.0
HEADINGS = ["at the limit: ever accepted", "at the objective: rejected first", "at half its rate: median accept time"]

Draw = Callable[[float, float, Generator], np.ndarray]
"""Failure times for a mean rate, up to a horizon."""


def follow(earlier: Iterable[Event], events: Iterable[Event], **settings: object) -> Result:
    """Two campaigns of one component, as the service takes them. The result is the second's."""
    policy = build_policy([{"mtbf": 1, "chart": "none", "max_jump": 1e30}, settings])
    unfitted = structs.replace(policy.untested, order=1000)  # what it bequeaths owes nothing to a fit
    fleet = Fleet(lambda key: unfitted if key[1] == "earlier" else policy)
    for event in earlier:
        fleet.apply(structs.replace(event, campaign="earlier"))
    rejected = False
    for event in events:
        fleet.apply(event)
        for _, _, decision in fleet.take_news().decisions:
            if decision.verdict == "accept":
                return Result(decision.exposure, rejected)
            rejected = True
    return Result(NEVER, rejected)


def _cells(at_limit: Sequence[Result], at_objective: Sequence[Result], at_half: Sequence[Result]) -> list[str]:
    return [
        share([each.accepted_at < NEVER for each in at_limit]),
        share([each.rejected for each in at_objective]),
        median([each.accepted_at for each in at_half]),
    ]


def on_window(window: Window, rate: float, *, inherits: bool = True, **settings: object) -> Result:
    earlier = [Event(NAME, exposure=t / rate) for t in window.earlier.tolist()] * inherits
    return follow(earlier, [Event(NAME, exposure=min(t, LENGTH) / rate) for t in window.times.tolist()], **settings)


def _on_windows(cases: Sequence[Window], **how: object) -> list[str]:
    return _cells(*([on_window(each, rate, **how) for each in cases] for rate in (LIMIT, OBJECTIVE, HALF)))


def real_streams(folder: Path) -> list[list[str]]:
    cases = list(windows(folder))
    rows = [
        ["after an earlier campaign (the default)", cases, {}],
        ["as a component's first campaign", cases, {"inherits": False}],
        ["`dispersion: 1`", cases, {"inherits": False, "dispersion": 1}],
        ["after an earlier campaign, the streams run backwards", list(windows(folder, backwards=True)), {}],
    ]
    for stream in dict.fromkeys(each.stream for each in cases):
        rows.append([f"only {stream}", [each for each in cases if each.stream == stream], {}])
    return [[name, str(len(chosen)), *_on_windows(chosen, **how)] for name, chosen, how in rows]


def poisson(rate: float, horizon: float, rng: Generator) -> np.ndarray:
    return np.sort(rng.uniform(0, horizon, rng.poisson(rate * horizon)))


def bursts(rate: float, horizon: float, rng: Generator, spread: float = 0.0) -> np.ndarray:
    """Each cause brings three failures on average, within `spread`."""
    causes = poisson(rate / 3, horizon, rng)
    times = np.repeat(causes, rng.geometric(1 / 3, len(causes)))
    return np.sort(np.minimum(times + rng.uniform(0, spread, len(times)), horizon))


def swings(rate: float, horizon: float, rng: Generator, day: float, deviation: float) -> np.ndarray:
    """Each day's load is drawn afresh from a gamma distribution with mean 1."""
    days = np.arange(np.ceil(horizon / day))
    counts = rng.poisson(rate * day * rng.gamma(deviation**-2, deviation**2, len(days)))
    times = np.sort(np.repeat(days, counts) + rng.random(counts.sum())) * day
    return times[times < horizon]


class Case(NamedTuple):
    name: str
    draw: Draw
    earlier_failures: int = 0
    dispersion: float | str = "auto"
    report: Callable[..., list[Event]] = one_by_one

    def run(self, rate: float, rng: Generator, **settings: object) -> Result:
        earlier, span = [], np.ceil(self.earlier_failures / rate)
        if span:
            earlier = self.report(self.draw(rate, span, rng), span, rng)
        events = self.report(self.draw(rate, HORIZON, rng), HORIZON, rng)
        return follow(earlier, events, dispersion=self.dispersion, **settings)


def _three_ways(name: str, draw: Draw, dispersion: float) -> list[Case]:
    return [
        Case(f"{name}; `dispersion: {dispersion:g}`", draw, dispersion=dispersion),
        Case(f"{name}; 200 earlier failures", draw, 200),
        Case(f"*{name}; a first campaign*", draw),
    ]


_LONG_DAYS = partial(swings, day=5, deviation=0.5)
CASES = [
    Case("Poisson; `dispersion: 1`", poisson, dispersion=1),
    Case("Poisson; 200 earlier failures", poisson, 200),
    *_three_ways("bursts", bursts, 5),
    *_three_ways("bursts spread over 0.1", partial(bursts, spread=0.1), 5),
    *(case._replace(report=in_intervals) for case in _three_ways("bursts, counted in intervals of 1", bursts, 5)),
    *_three_ways("days of 1, load ± 100%", partial(swings, day=1, deviation=1), 3),
    *_three_ways("days of 1, load ± 70%", partial(swings, day=1, deviation=0.7), 2),
    *_three_ways("days of 3, load ± 70%", partial(swings, day=3, deviation=0.7), 4),
    *_three_ways("days of 5, load ± 50%", _LONG_DAYS, 3.5),
    Case("days of 5, load ± 50%; 600 earlier failures", _LONG_DAYS, 600),
]


def simulated(index: int, runs: int) -> list[str]:
    case, rng = CASES[index], np.random.default_rng([7, index])
    shares = (LIMIT, runs), (OBJECTIVE, runs // 2), (HALF, runs // 5)  # a false pass matters most
    return [case.name, *_cells(*([case.run(rate, rng) for _ in range(count)] for rate, count in shares))]


RIGS = [
    *(
        (f"{rigs} rigs, {reports}, {paces}", rigs, from_rigs(rigs, every, fastest))
        for rigs in (20, 100)
        for reports, every in (("only failures", NEVER), ("progress every 0.5", 0.5))
        for paces, fastest in (("equal pace", 1), ("paces from 1 to 10", 10))
    ),
    ("8 rigs, progress every 0.25, equal pace", 8, from_rigs(8, 0.25)),
    ("5 rigs, progress every 0.25, all failures on one", 5, from_rigs(5, 0.25, one_faulty=True)),
    ("*20 rigs, progress every 0.25, all failures on one*", 20, from_rigs(20, 0.25, one_faulty=True)),
]


def many_rigs(index: int, runs: int) -> list[str]:
    (name, rigs, report), rng = RIGS[index], np.random.default_rng([8, index])

    def run(rate: float, horizon: float, count: int) -> list[Result]:
        campaigns = (report(poisson(rate, horizon, rng), horizon, rng) for _ in range(count))
        return [follow([], events[:-rigs]) for events in campaigns]  # the last reports would make up for all

    long = 1.5 * HORIZON
    cells = _cells(run(LIMIT, long, runs // 4), run(OBJECTIVE, long, runs), run(HALF, 2 * long, runs // 10))
    return [name, *cells, share([each.rejected for each in run(4 * OBJECTIVE, 30, runs // 4)])]
