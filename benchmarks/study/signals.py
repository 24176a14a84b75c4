"""The regression watch, the control charts, and the intervals. Each function gives one row of a table."""

import math

import numpy as np

from benchmarks.study.rules import follow
from benchmarks.study.scenarios import Scenario, constant
from benchmarks.study.verdicts import share
from monitor.models.uncertainty import Estimate
from monitor.reporting.outlook import outlook
from monitor.reporting.report import likeliest_fit
from monitor.sequential.watch import Watch
from monitor.settings.policies import build_policy

WATCH_RATES = (1.0, 1.5, 2.0, 4.0, 10.0)

# Each with the faults that remain at its end, where the number is finite.
FITTED = [
    (Scenario("Goel-Okumoto, about 30 failures", lambda t: 1.6 * np.exp(-0.04 * t), horizon=35), 40 * math.exp(-1.4)),
    (Scenario("Goel-Okumoto, about 130 failures", lambda t: 6 * np.exp(-0.04 * t), horizon=50), 150 * math.exp(-2)),
    (Scenario("constant, about 100 failures", constant(2), horizon=50), None),
    (Scenario("*Musa-Okumoto, about 130 failures: the wrong model*", lambda t: 20 / (1 + t / 2), horizon=50), None),
]


def watch(index: int, runs: int) -> list[str]:
    rate, rng, lengths = WATCH_RATES[index], np.random.default_rng([4, index]), []
    watcher, t, failures = Watch(2.0, 1000.0), 0.0, 0
    while len(lengths) < runs:
        for gap in rng.exponential(1 / rate, 1000).tolist():
            t, failures = t + gap, failures + 1
            if watcher.alarms(t, 1, timed=True):
                lengths.append(failures)
                watcher.start(t := 0.0)
                failures = 0
    mean, error = np.mean(lengths), np.std(lengths) / math.sqrt(len(lengths))
    return [f"{rate:g}", f"{mean:,.1f} ± {error:.1f}", f"{mean / rate:,.1f}"]


def charts(index: int, runs: int) -> list[str]:
    scenario, rng = FITTED[index][0], np.random.default_rng([5, index])
    policies = {kind: build_policy([{"chart": kind}]) for kind in ("calibrated", "published")}
    tallies = {kind: [] for kind in policies}
    for _ in range(runs):
        events = scenario.draw(rng)[1]
        for kind, policy in policies.items():
            # From the fourth group on, both charts are drawn.
            signals = [
                trial.chart.signal
                for trial in follow(events[:-1], policy)
                if not trial.estimation.history.open and trial.estimation.history.failures >= 16
            ]
            tallies[kind].append((signals.count("deterioration"), signals.count("improvement"), len(signals)))

    def rate(kind: str, side: int) -> str:
        signals, groups = np.array(tallies[kind])[:, [side, 2]].T
        mean = signals.sum() / groups.sum()
        return f"{100 * mean:.2f} ± {100 * np.linalg.norm(signals - mean * groups) / groups.sum():.2f}"

    return [scenario.name, rate("calibrated", 0), rate("calibrated", 1), rate("published", 0)]


def coverage(index: int, runs: int) -> list[str]:
    """Of a named model's intervals. `forecasts` measures the calibrated ones."""
    (scenario, remaining), rng = FITTED[index], np.random.default_rng([6, index])
    named = {"chart": "none", "horizon": 5, "mission": 1, "forecast": "model"}
    policy, end = build_policy([named]), scenario.horizon
    rate, ahead, mission = (float(scenario.rate(np.linspace(end, end + length, 1001)).mean()) for length in (0, 5, 1))

    def covers(estimate: Estimate | None, truth: float) -> bool:
        return estimate is not None and (estimate.low or 0) <= truth <= (estimate.high or math.inf)

    rows = []
    for _ in range(runs):
        *_, trial = follow(scenario.draw(rng)[1], policy)
        found = outlook(trial, likeliest_fit(trial))
        rows.append(
            (
                covers(found.rate, rate),
                covers(found.expected_failures, 5 * ahead),
                covers(found.mission_reliability, math.exp(-mission)),
                covers(found.faults_remaining, remaining or 0.0),
                found.demonstrated_mtbf <= 1 / rate,
            )
        )
    cells = [share(column) for column in zip(*rows, strict=True)]
    return [scenario.name, *cells[:3], cells[3] if remaining else "–", cells[4]]
