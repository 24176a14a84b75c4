"""The rules that are compared. Each gives when it first accepts, and whether it rejected before that."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from monitor.planning.simulation import decisions_until_accept
from monitor.settings.policies import build_policy
from monitor.tracking.event import Event
from monitor.tracking.policy import Policy
from monitor.tracking.terms import Terms
from monitor.tracking.trial import Trial

NEVER = math.inf


class Result(NamedTuple):
    accepted_at: float
    rejected: bool


def follow(events: Iterable[Event], policy: Policy) -> Iterator[Trial]:
    """The trial, after each event."""
    trial = Trial.under(Terms(policy))
    for event in events:
        trial.count(event, None)
        yield trial


class Rules:
    NAMES = ("`growth`", "Wald", "Wald, restarted", "fitted rate", "`published`")

    def __init__(self, mtbf: float = 1.0, **settings: object) -> None:
        def policy(**own: object) -> Policy:
            return build_policy([{"chart": "none", "max_jump": 1e30}, settings, own])

        self._mtbf, self._growth, self._fitted = mtbf, policy(mtbf=mtbf), policy()
        self._wald = policy(mtbf=mtbf, test="wald", model="constant", order=1000)  # it has no use for a fit
        self._published = policy(test="published", model="goel-okumoto")

    def all(self, events: list[Event]) -> list[Result]:
        wald, published = _final(events, self._wald), _final(events, self._published)
        return [self.growth(events), wald, self._restarted_wald(events), self._fitted_rate(events), published]

    def growth(self, events: list[Event]) -> Result:
        log = decisions_until_accept(events, self._growth)
        accepted = bool(log) and log[-1].verdict == "accept"
        return Result(log[-1].exposure if accepted else NEVER, len(log) > accepted)

    def _restarted_wald(self, events: list[Event]) -> Result:
        rejected = False
        for trial in follow(events, self._wald):
            if trial.test.verdict == "accept":
                return Result(trial.decision.exposure, rejected)
            if trial.test.verdict == "reject":
                rejected = True
                trial.start_test(None)
        return Result(NEVER, rejected)

    def _fitted_rate(self, events: list[Event]) -> Result:
        """Ship when the fitted rate meets the objective, looking at each event."""
        for trial in follow(events, self._fitted):
            curve, t = trial.estimation.fit.latest.curve, trial.clock.exposure
            if curve and curve.rate(t) <= 1 / self._mtbf:
                return Result(t, False)
        return Result(NEVER, False)


def _final(events: list[Event], policy: Policy) -> Result:
    for trial in follow(events, policy):
        if decision := trial.decision:
            return Result(decision.exposure, False) if decision.verdict == "accept" else Result(NEVER, True)
    return Result(NEVER, False)


def oracle(times: Iterable[float], start: float) -> float:
    """When a one-sided Wald test accepts, if it starts at the unknowable moment when the rate falls below the limit."""
    due = start + math.log(10)
    for t in times:
        if t > due:
            break
        due += math.log(2) * (t > start)
    return due
