"""The calibrated forecast on real and simulated failures, and the change-point test."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.study.rules import follow
from benchmarks.study.scenarios import NAME, Scenario, constant, in_bursts, in_intervals
from benchmarks.study.verdicts import Table, share
from monitor.forecasting.calibrated import Tuning, forecast
from monitor.forecasting.change import change_point
from monitor.models.history import Stretches
from monitor.models.uncertainty import Estimate
from monitor.planning.simulation import as_events
from monitor.reporting.outlook import Outlook, outlook
from monitor.reporting.report import likeliest_fit
from monitor.settings.policies import build_policy
from monitor.tracking.event import Event
from monitor.tracking.trial import Trial

GRID = [Tuning(*each) for each in product((0.35, 0.7, 1.4), (0.25, 0.5, 0.75), (0.35, 0.7, 1.4))]
MOST_RUNS = 1000

_FIFTHS = (2, 3, 4)
_LEAST_FAILURES = 10
_SCORES = ["holds the count, %", "mean absolute error", "interval score"]
_WITHOUT_TIMES = ("abb_iofrol", "dune_debian")  # their failures come by the CI cycle
_SAME_SYSTEM = {"lyu_sys1": "musa_sys1", "tohma": "lyu_data8"}


class Case(NamedTuple):
    """What was known at a cut, and the count in the `horizon` after it."""

    family: str
    events: list[Event]
    horizon: float
    count: int

    def trial(self, **settings: object) -> Trial:
        return _trial(self.events, horizon=self.horizon, **settings)

    def outlook(self, **settings: object) -> Outlook:
        trial = self.trial(**settings)
        return outlook(trial, likeliest_fit(trial))


def tables(data: Path, streams: Path, runs: int) -> Iterator[Table]:
    runs = min(runs, MOST_RUNS)
    if data.exists():
        cases = list(textbook_cases(data))
        rows = [
            ["calibrated, each system left out of the tuning", *_cells(left_out(cases))],
            ["calibrated, as shipped", *_cells(shipped(cases))],
            ["`model: goel-okumoto`", *_cells(shipped(cases, model="goel-okumoto"))],
        ]
        yield f"forecasts on {len(cases)} textbook cases", ["forecast", *_SCORES], rows
    if streams.exists():
        yield _on_streams(list(stream_cases(streams)))
    headings = ["truth", "holds the count, %", "width ÷ Poisson's", "holds the rate now, %", "rate now ÷ truth"]
    yield f"forecasts on {runs} simulated campaigns", headings, [_simulated(each, runs) for each in _TRUTHS]
    headings = ["true rate", *(f"{size} failures" for size in _SIZES)]
    yield f"change points marked in {runs} campaigns, %", headings, [_marks(*each, runs) for each in _SHAPES]


def textbook_cases(folder: Path) -> Iterator[Case]:
    """Each set is cut at 40%, 60% and 80% of its exposure, or of its intervals, to forecast the next 20%."""
    for row in _rows(folder / "index.csv"):
        name = row["data_set"]
        family = _SAME_SYSTEM.get(name, re.sub(r"_daily$|_r\d_weeks$", "", name))
        values = np.loadtxt(folder / f"{name}.csv", skiprows=1, delimiter=",")
        if row["kind"] == "time":
            times = np.cumsum(values)
            yield from _timed_cases(family, times, float(times[-1]) + float(row["failure_free_tail"]))
        else:
            yield from _counted_cases(family, values[:, 0].tolist(), values[:, 1].astype(int).tolist())


def stream_cases(folder: Path) -> Iterator[Case]:
    """Windows of 100 failures, one at every 50th after the 200th, each cut as a textbook set is."""
    for name in (row["name"] for row in _rows(folder / "index.csv") if row["name"] not in _WITHOUT_TIMES):
        times = np.array([float(row["time"]) for row in _rows(folder / f"{name}.csv")])
        for first in range(200, len(times) - 99, 50):
            window = times[first : first + 100] - times[first - 1]
            yield from _timed_cases(name, window, float(window[-1]))


def shipped(cases: list[Case], **settings: object) -> np.ndarray:
    return _scores([case.outlook(**settings).predicted_failures for case in cases], cases)


def left_out(cases: list[Case]) -> np.ndarray:
    """Each family's scores, under the constants that do best on the other families."""
    histories = [_history(case.trial()) for case in cases]

    def under(tuning: Tuning) -> np.ndarray:
        made = [forecast(past, tuning).predicted(case.horizon) for past, case in zip(histories, cases, strict=True)]
        return _scores(made, cases)

    scores = np.array([under(tuning) for tuning in GRID])
    families, result = np.array([case.family for case in cases]), np.empty_like(scores[0])
    for family in set(families):
        own = families == family
        _, error, interval_score = scores[:, ~own].mean(axis=1).T
        result[own] = scores[np.argmin(error * interval_score), own]
    return result


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def _timed_cases(family: str, times: np.ndarray, end: float) -> Iterator[Case]:
    for fifth in _FIFTHS:
        cut, until = fifth / 5 * end, (fifth + 1) / 5 * end
        known, later = np.searchsorted(times, [cut, until], side="right").tolist()
        if known >= _LEAST_FAILURES:
            yield Case(family, list(as_events(times[:known].tolist(), cut)), until - cut, later - known)


def _counted_cases(family: str, ends: list[float], counts: list[int]) -> Iterator[Case]:
    events = [Event(NAME, type="interval", exposure=t, count=n) for t, n in zip(ends, counts, strict=True)]
    for fifth in _FIFTHS:
        known, later = fifth * len(ends) // 5, (fifth + 1) * len(ends) // 5
        if sum(counts[:known]) >= _LEAST_FAILURES:
            yield Case(family, events[:known], ends[later - 1] - ends[known - 1], sum(counts[known:later]))


def _trial(events: Iterable[Event], **settings: object) -> Trial:
    *_, trial = follow(events, build_policy([{"chart": "none", "max_jump": 1e30}, settings]))
    return trial


def _history(trial: Trial) -> Stretches:
    return trial.estimation.history.in_detail(trial.clock.exposure)


def _scores(made: list[Estimate], cases: list[Case]) -> np.ndarray:
    """For each case: whether it held, the error, and the interval score. The last two are on ln(1 + count)."""
    value, low, high, count = np.log1p(
        [(each.value, each.low, each.high, case.count) for each, case in zip(made, cases, strict=True)]
    ).T
    missed_by = np.maximum(low - count, 0) + np.maximum(count - high, 0)
    return np.column_stack([missed_by == 0, np.abs(value - count), high - low + 20 * missed_by])


def _cells(scores: np.ndarray) -> list[str]:
    held, error, interval_score = scores.mean(axis=0)
    return [f"{100 * held:.1f}", f"{error:.3f}", f"{interval_score:.2f}"]


def _on_streams(cases: list[Case]) -> Table:
    scores, families = shipped(cases), np.array([case.family for case in cases])
    groups = {"all, each stream left out of the tuning": left_out(cases), "all, as shipped": scores}
    groups |= {f"`{name}`": scores[families == name] for name in sorted(set(families))}
    rows = [[name, str(len(each)), *_cells(each)] for name, each in groups.items()]
    return "forecasts on windows of real streams", ["stream", "cases", *_SCORES], rows


_TRUTHS = [
    Scenario("constant, about 10 failures", constant(0.2), horizon=50),
    Scenario("constant, about 100 failures", constant(2), horizon=50),
    Scenario("constant, about 1,000 failures", constant(20), horizon=50),
    Scenario("Goel-Okumoto, about 130 failures", lambda t: 6 * np.exp(-0.04 * t), horizon=50),
    Scenario("Musa-Okumoto, about 130 failures", lambda t: 20 / (1 + t / 2), horizon=50),
]


def _simulated(scenario: Scenario, runs: int) -> list[str]:
    """The next tenth. The width is set against that of a Poisson interval about the true mean."""
    rng, end, rows = np.random.default_rng(7), scenario.horizon, []
    rate, mean = (float(scenario.rate(np.linspace(end, end + span, 1001)).mean()) for span in (0, end / 10))
    counts = rng.poisson(mean * end / 10, 100_000)
    least = np.ptp(np.quantile(counts, [0.05, 0.95]))
    for count in counts[:runs]:
        made = forecast(_history(_trial(scenario.draw(rng)[1], model="constant")))
        ahead, now = made.predicted(end / 10), made.rate()
        rows.append((ahead.low <= count <= ahead.high, ahead.high - ahead.low, now.low <= rate <= now.high, now.value))
    held, width, covered, value = np.array(rows).T
    return [
        scenario.name,
        share(held),
        f"{np.median(width) / least:.2f}",
        share(covered),
        f"{np.median(value) / rate:.2f}",
    ]


def _step(at: float, ratio: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda t: np.where(t < at, 1.0, ratio)


_SIZES = (30, 100, 400)
_SPAN = 40.0
_SHAPES = [
    ("constant", constant(1), {}),
    ("constant, in bursts of mean 3", constant(1), {"report": in_bursts}),
    ("Goel-Okumoto, falling to a twentieth", lambda t: np.exp(-3 * t / _SPAN), {}),
    ("the same, in 40 counted intervals", lambda t: np.exp(-3 * t / _SPAN), {"report": in_intervals}),
    ("Musa-Okumoto", lambda t: 1 / (1 + 25 * t / _SPAN), {}),
    ("inflection S", lambda t: np.exp(-t / 5) / (1 + 20 * np.exp(-t / 5)) ** 2, {}),
    ("*doubles halfway*", _step(20, 2), {}),
    ("*falls to a quarter halfway*", _step(20, 0.25), {}),
    ("*rises fourfold for the last 15%*", _step(34, 4), {}),
    ("*rises tenfold for the last 5%*", _step(38, 10), {}),
]


def _marks(name: str, shape: Callable[[np.ndarray], np.ndarray], options: dict[str, object], runs: int) -> list[str]:
    rng, area, cells = np.random.default_rng(8), float(shape(np.linspace(0, _SPAN, 10_001)).mean()) * _SPAN, []
    for size in _SIZES:
        scenario = Scenario(name, lambda t, level=size / area: level * shape(t), horizon=_SPAN, **options)
        histories = (_history(_trial(scenario.draw(rng)[1], model="constant")) for _ in range(runs))
        cells.append(share([change_point(each) is not None for each in histories]))
    return [name, *cells]
