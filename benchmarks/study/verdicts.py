"""Wrong accepts, wrong rejects, and the time to an accept. Each function gives one row of a table."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from benchmarks.study.rules import NEVER, Result, Rules, oracle
from benchmarks.study.scenarios import BAD, GOOD, IMPROVING, Scenario

Table = tuple[str, list[str], list[list[str]]]
"""A title, the headings and the rows."""


def show(title: str, headings: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n{title}\n")
    for row in chain([headings, ["---"] * len(headings)], rows):
        print(f"| {' | '.join(row)} |", flush=True)


def share(hits: list[bool] | np.ndarray) -> str:
    """With its standard error."""
    rate = float(np.mean(hits))
    return f"{100 * rate:.1f} ± {100 * math.sqrt(rate * (1 - rate) / len(hits)):.1f}"


def median(values: list[float]) -> str:
    """With its standard error, from the order statistics one deviation to each side."""
    reach = 0.5 / math.sqrt(len(values))
    low, middle, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach], method="nearest")
    return "never" if high == NEVER else f"{middle:.1f} ± {(high - low) / 2:.1f}"


def _simulate(scenario: Scenario, runs: int, seed: list[int]) -> tuple[list[tuple[Result, ...]], list[float]]:
    rng, rules, results, oracles = np.random.default_rng(seed), Rules(**scenario.settings), [], []
    for _ in range(runs):
        times, events = scenario.draw(rng)
        results.append(rules.all(events))
        oracles.append(oracle(times.tolist(), scenario.good_from))
    return list(zip(*results, strict=True)), oracles


def wrong_accepts(index: int, runs: int) -> list[str]:
    by_rule, _ = _simulate(BAD[index], runs, [1, index])
    return [BAD[index].name, *(share([each.accepted_at < NEVER for each in results]) for results in by_rule)]


def wrong_rejects(index: int, runs: int) -> list[str]:
    (growth, wald, restarted, _, published), _ = _simulate(GOOD[index], runs, [2, index])
    return [
        GOOD[index].name,
        *(share([each.rejected for each in results]) for results in (growth, wald, restarted, published)),
    ]


def accept_times(index: int, runs: int) -> list[str]:
    by_rule, oracles = _simulate(IMPROVING[index], runs, [3, index])
    times = [[each.accepted_at for each in results] for results in by_rule]
    scenario, rng = IMPROVING[index], np.random.default_rng([3, index])  # the same campaigns again
    classical = Rules(**scenario.settings, dispersion=1)
    plain = [classical.growth(scenario.draw(rng)[1]).accepted_at for _ in range(runs)]
    ratios = [f"{np.median(times[0]) / np.median(others):.2f}" for others in (oracles, plain)]
    return [scenario.name, *ratios, *map(median, [oracles, *times])]
