"""Seeded campaigns, run through the same code as live ones."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from monitor.models.model import Array
from monitor.sequential.verdict import Decision
from monitor.tracking.event import Event
from monitor.tracking.policy import Policy
from monitor.tracking.terms import Terms
from monitor.tracking.trial import Trial

_GRID = 20_001
_BLOCK = 64


class Process:
    """A Poisson process with any mean value function, up to `horizon`."""

    def __init__(self, means: Callable[[Array], Array], horizon: float) -> None:
        self.horizon = horizon
        self._exposures = horizon * np.linspace(0, 1, _GRID) ** 2  # finest early, where rates change fastest
        self._means = means(self._exposures)

    def failure_times(self, rng: np.random.Generator, dispersion: float = 1.0) -> Iterator[float]:
        """With a dispersion above 1 they come in bursts of geometric size, at the same mean rate."""
        reached, size = 0.0, (dispersion + 1) / 2
        while reached < self._means[-1]:
            arrivals = reached + np.cumsum(rng.exponential(size, _BLOCK))
            times = np.interp(arrivals[arrivals < self._means[-1]], self._means, self._exposures)
            yield from (np.repeat(times, rng.geometric(1 / size, len(times))) if size > 1 else times).tolist()
            reached = arrivals[-1]


def as_events(times: Iterable[float], horizon: float, component: str = "simulated") -> Iterator[Event]:
    for t in times:
        yield Event(component, exposure=t)
    yield Event(component, type="progress", exposure=horizon)


def decisions_until_accept(events: Iterable[Event], policy: Policy) -> list[Decision]:
    trial, decisions = Trial.under(Terms(policy)), []
    for event in events:
        trial.count(event, None)
        while trial.findings:
            if isinstance(finding := trial.findings.pop(0), Decision):
                decisions.append(finding)
                if finding.verdict == "accept":
                    return decisions
    return decisions
