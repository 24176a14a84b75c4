"""Wald plans for a constant failure rate, with their exact risks and durations (Aroian's direct method).

Exposure is in units of the limit's MTBF here, so the limit's rate is 1 and the objective's is 1/ratio.
"""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from msgspec import Struct, structs
from scipy.special import gammaln, pdtrc

from monitor.errors import SettingsError
from monitor.sequential.allowance import Allowance
from monitor.wording import percent

SMALLEST_RATIO = 1.05
"""Closer hypotheses need millions of failures, and as many steps to compute."""


class Outcome(NamedTuple):
    accepts: float
    mean_exposure: float


class Plan(Struct, frozen=True, gc=False):
    """Decides when ln(P1/P0) falls to −`accept_at` or rises to `reject_at`.

    A truncated plan also accepts at `max_exposure`, and rejects at `max_failures`, as in MIL-HDBK-781.

    >>> [round(risk, 4) for risk in Plan.wald(ratio=2, alpha=0.1, beta=0.1).risks()]
    [0.0793, 0.1023]
    """

    ratio: float
    accept_at: float
    reject_at: float
    max_exposure: float = math.inf
    max_failures: float = math.inf

    @classmethod
    def wald(
        cls, ratio: float, alpha: float, beta: float, max_exposure: float = math.inf, max_failures: float = math.inf
    ) -> Self:
        return cls(ratio, math.log((1 - alpha) / beta), math.log((1 - beta) / alpha), max_exposure, max_failures)

    @property
    def truncated(self) -> bool:
        return min(self.max_exposure, self.max_failures) < math.inf

    def allowing(self, allowance: Allowance) -> Self:
        """For failures that cluster. The truncation moves out too, or it would keep the risks that it had."""
        if allowance.dispersion == allowance.before_burst == 1:
            return self
        return type(self)(
            self.ratio,
            self.accept_at * allowance.dispersion,
            self.reject_at * allowance.for_reject,
            self.max_exposure * allowance.dispersion,
            float(np.ceil(self.max_failures * allowance.dispersion)),
        )

    def accept_exposure(self, failures: int) -> float:
        """With this many failures, the plan accepts on reaching this exposure."""
        return min((failures * math.log(self.ratio) + self.accept_at) / (1 - 1 / self.ratio), self.max_exposure)

    def reject_exposure(self, failures: int) -> float:
        """The plan rejects if this failure comes at or before this exposure."""
        if failures >= self.max_failures:
            return math.inf
        return (failures * math.log(self.ratio) - self.reject_at) / (1 - 1 / self.ratio)

    def risks(self) -> tuple[float, float]:
        """The true α and β."""
        return 1 - self.outcome(1 / self.ratio).accepts, self.outcome(1.0).accepts

    def outcome(self, rate: float) -> Outcome:
        return _outcome(self, rate)


@lru_cache(maxsize=256)
def _outcome(plan: Plan, rate: float) -> Outcome:
    # `alive[i]` is the chance that the test is still running with `fewest + i` failures. Between two corners of the
    # boundaries it is convolved with a Poisson count; what passes `fatal` is rejected.
    alive, fewest, fatal = np.ones(1), 0, 1
    t = accepts = duration = 0.0
    while alive.size and alive.sum() > 1e-12:
        while plan.reject_exposure(fatal) <= t:
            fatal += 1
        corner = min(plan.accept_exposure(fewest), plan.reject_exposure(fatal))
        if corner > t:
            counts, mean = np.arange(fatal - fewest), rate * (corner - t)
            duration += float(np.convolve(alive, pdtrc(counts, mean))[: counts.size].sum()) / rate
            alive = np.convolve(alive, np.exp(counts * math.log(mean) - mean - gammaln(counts + 1)))[: counts.size]
            t = corner
        while alive.size and plan.accept_exposure(fewest) <= t:
            accepts, alive, fewest = accepts + float(alive[0]), alive[1:], fewest + 1
    return Outcome(accepts, duration)


@lru_cache(maxsize=256)
def tune(plan: Plan, alpha: float, beta: float) -> Plan:
    """Moves the two boundaries until the true risks are the asked ones."""
    from scipy.optimize import least_squares  # slow to import, and seldom needed

    def moved(bounds: tuple[float, float]) -> Plan:
        return structs.replace(plan, accept_at=float(bounds[0]), reject_at=float(bounds[1]))

    start = np.clip([plan.accept_at, plan.reject_at], 0.02, 39.0)
    best = least_squares(
        lambda bounds: np.log(np.maximum(moved(bounds).risks(), 1e-300) / (alpha, beta)),
        start,
        bounds=(0.01, 40.0),
        max_nfev=40,
    )
    tuned = moved(best.x)
    if np.abs(best.fun).max() > 1e-4:
        nearest = " and ".join(percent(risk) for risk in tuned.risks())
        remedy = "raise max_exposure or max_failures" if plan.truncated else "ask for smaller risks"
        raise SettingsError(
            f"no boundaries give risks of {percent(alpha)} and {percent(beta)} (the nearest are {nearest}); {remedy}"
        )
    return tuned
