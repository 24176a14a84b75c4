"""A canary beside its baseline, under a load that swings for both, while its share of the traffic grows."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from monitor.sequential.canary import Canary
from monitor.tracking.event import Event
from monitor.tracking.fleet import Fleet
from monitor.tracking.policy import Baseline, Policy

STEPS = 400
_SHARES = (0.01, 0.05, 0.2, 0.5)
_STEPS_AT_A_SHARE = 15
_POLICY = Policy(test="canary", baseline=Baseline(campaign="stable"), chart="none", model="constant")


class Case(NamedTuple):
    name: str
    reports: str
    """`counts`, `failures and progress`, or `failures`."""
    order: tuple[str, str] = ("stable", "canary")
    stamped: bool = False
    failures_a_step: float = 2.0


CASES = [
    Case("counts with timestamps", "counts", stamped=True),
    Case("counts, the baseline's first", "counts"),
    Case("counts, the canary's first", "counts", ("canary", "stable")),
    Case("large counts, the canary's first", "counts", ("canary", "stable"), failures_a_step=200),
    Case("single failures, and progress", "failures and progress"),
    Case("single failures alone", "failures"),
]
HEADINGS = [
    "reports",
    "identical: rejected",
    "twice as bad: accepted",
    "interval ever misses",
    "median steps to an accept",
    "fixed-sample: identical rejected",
    "fixed-sample: twice as bad accepted",
]


class Step(NamedTuple):
    exposure: dict[str, float]
    failures: dict[str, int]


def steps(ratio: float, failures_a_step: float, rng: np.random.Generator) -> Iterator[Step]:
    """Traffic swings slowly. So does the chance of a failure, which is also ten times as high in 3% of steps."""
    traffic, stress = rng.normal(size=2)
    for step in range(STEPS):
        traffic, stress = 0.9 * np.array([traffic, stress]) + math.sqrt(1 - 0.9**2) * rng.normal(size=2)
        share = _SHARES[min(step // _STEPS_AT_A_SHARE, len(_SHARES) - 1)]
        requests = 1000 * math.exp(0.5 * traffic)
        rate = failures_a_step / 1000 * math.exp(0.7 * stress) * (10 if rng.random() < 0.03 else 1)
        exposure = {"canary": share * requests, "stable": (1 - share) * requests}
        means = {"canary": ratio * rate * exposure["canary"], "stable": rate * exposure["stable"]}
        yield Step(exposure, {name: int(rng.poisson(mean)) for name, mean in means.items()})


def events(case: Case, ratio: float, rng: np.random.Generator) -> Iterator[list[Event]]:
    """Those of each step."""
    reached = dict.fromkeys(case.order, 0.0)
    for number, step in enumerate(steps(ratio, case.failures_a_step, rng)):
        stamp = 60.0 * number if case.stamped else None
        if case.reports == "counts":
            yield [
                Event("a", name, "interval", None, step.exposure[name], stamp, step.failures[name])
                for name in case.order
            ]
            continue
        moments = sorted((at, name) for name in case.order for at in rng.random(step.failures[name]).tolist())
        sent = [Event("a", name, exposure=reached[name] + at * step.exposure[name]) for at, name in moments]
        reached = {name: reached[name] + step.exposure[name] for name in case.order}
        if case.reports != "failures":
            sent += [Event("a", name, "progress", reached[name]) for name in case.order]
        yield sent


class Outcome(NamedTuple):
    verdict: str
    steps: int
    has_missed: bool


def first_verdict(case: Case, ratio: float, rng: np.random.Generator, *, with_interval: bool = False) -> Outcome:
    fleet, has_missed = Fleet(lambda key: _POLICY), False
    for number, sent in enumerate(events(case, ratio, rng), 1):
        for event in sent:
            fleet.apply(event)
        canary = fleet.campaigns.get(("a", "canary"))
        if with_interval and canary and isinstance(canary.trial.test, Canary):
            interval = canary.trial.test.rate_ratio()
            has_missed |= not (interval.low or 0) <= ratio <= (interval.high or math.inf)
        if fleet.news.decisions:
            return Outcome(fleet.news.decisions[0][2].verdict, number, has_missed)
    return Outcome("continue", STEPS, has_missed)


def fixed_sample_verdict(case: Case, ratio: float, rng: np.random.Generator) -> str:
    """One-sided score tests at 5% and 10%, of a ratio of 1 and of 2, run after every step until one is significant.

    They are given the true steps, so only the repeated looks are against them.
    """
    excess, variance = {1: 0.0, 2: 0.0}, {1: 0.0, 2: 0.0}
    for step in steps(ratio, case.failures_a_step, rng):
        both = sum(step.failures.values())
        for tested in excess:
            chance = tested * step.exposure["canary"] / (tested * step.exposure["canary"] + step.exposure["stable"])
            excess[tested] += step.failures["canary"] - both * chance
            variance[tested] += both * chance * (1 - chance)
        if excess[1] > ndtri(0.95) * math.sqrt(variance[1]):
            return "reject"
        if excess[2] < ndtri(0.1) * math.sqrt(variance[2]):
            return "accept"
    return "continue"


def canaries(index: int, runs: int) -> list[str]:
    case, rng = CASES[index], np.random.default_rng([17, index])
    same = [first_verdict(case, 1, rng, with_interval=run < runs // 4) for run in range(runs)]
    shares = [
        np.mean([each.verdict == "reject" for each in same]),
        np.mean([first_verdict(case, 2, rng).verdict == "accept" for _ in range(runs)]),
        np.mean([each.has_missed for each in same[: runs // 4]]),
        np.mean([fixed_sample_verdict(case, 1, rng) == "reject" for _ in range(runs)]),
        np.mean([fixed_sample_verdict(case, 2, rng) == "accept" for _ in range(runs)]),
    ]
    cells = [f"{100 * each:.1f}%" for each in shares]
    return [
        case.name,
        *cells[:3],
        f"{np.median([each.steps for each in same if each.verdict == 'accept']):.0f}",
        *cells[3:],
    ]
