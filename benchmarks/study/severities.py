"""The risks of a whole campaign whose severities have objectives of their own."""

import numpy as np

from monitor.tracking.event import Event
from monitor.tracking.fleet import Fleet
from monitor.tracking.policy import Objective, Policy

_MTBFS = {"crash": 10.0, "hang": 3.0, "any other": 1.0}
_HORIZON = 150

CASES = {
    "every class at its objective": {},
    "the rarest class at its limit, the others four times too good": {"crash": 2, "hang": 0.25, "any other": 0.25},
    "the rest at its limit, the others free of failures": {"crash": 0, "hang": 0, "any other": 2},
}
HEADINGS = ["true rates", "ever accepted", "rejected first"]


def verdicts(factors: dict[str, float], rng: np.random.Generator) -> list[str]:
    classes = {name: Objective(_MTBFS[name]) for name in ("crash", "hang")}
    policy = Policy(mtbf=1, severities=dict(classes), chart="none", model="constant")
    fleet = Fleet(lambda key: policy)
    failures = sorted(
        (at, name)
        for name, mtbf in _MTBFS.items()
        for at in rng.uniform(0, _HORIZON, rng.poisson(_HORIZON * factors.get(name, 1) / mtbf)).tolist()
    )
    for at, name in failures:
        fleet.apply(Event("a", exposure=at, severity=name))
    fleet.apply(Event("a", type="progress", exposure=_HORIZON))
    return [decision.verdict for _, _, decision in fleet.news.decisions]


def severities(index: int, runs: int) -> list[str]:
    (name, factors), rng = list(CASES.items())[index], np.random.default_rng([18, index])
    made = [verdicts(factors, rng) for _ in range(runs)]
    shares = np.mean([("accept" in each, each[:1] == ["reject"]) for each in made], axis=0)
    return [name, *(f"{100 * each:.1f}%" for each in shares)]
