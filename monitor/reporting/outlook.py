"""How long, and how sure: the forecasts for one campaign."""

import math

from msgspec import Struct

from monitor.models.catalog import CURVES
from monitor.models.curve import Curve, first_where
from monitor.models.fitting import LEAST_EXPOSURE, Fit
from monitor.models.uncertainty import CONFIDENCE, Estimate, Uncertainty, constant_rate
from monitor.sequential.demonstrated import demonstrated_mtbf
from monitor.tracking.trial import Trial
from monitor.wording import amount, number, percent


class Outlook(Struct, frozen=True, kw_only=True):
    model: str
    """The curve behind the forecasts: the model, its limit, or `constant` while there is no fit."""
    confidence: float = CONFIDENCE
    rate: Estimate
    mtbf: Estimate
    faults_remaining: Estimate | None
    horizon: float
    expected_failures: Estimate
    """In the next `horizon` of exposure. The interval is for their mean."""
    mission: float
    mission_reliability: Estimate
    """The chance of no failure in the next `mission` of exposure."""
    until_accept: float | None
    """The failure-free exposure still needed. None if that cannot earn an accept."""
    until_objective: float | None
    """The exposure until the fitted rate meets the objective. None if it never does."""
    demonstrated_mtbf: float | None
    demonstrated_confidence: float

    def facts(self, unit: str) -> list[tuple[str, str]]:
        """The figures in words, for people."""

        def stated(estimate: Estimate, unit: str = "") -> str:
            if estimate.value is None:
                return f"above {amount(estimate.low, unit)}" if estimate.low else "not known"
            if estimate.low is None or estimate.high is None:
                return amount(estimate.value, unit)
            ends = f"{number(estimate.low)} to {number(estimate.high)}"
            return f"{amount(estimate.value, unit)} ({percent(self.confidence)} interval {ends})"

        facts = [("MTBF now", stated(self.mtbf, unit))]
        if self.demonstrated_mtbf:
            sure = percent(self.demonstrated_confidence)
            facts.append(("Best MTBF demonstrated", f"{amount(self.demonstrated_mtbf, unit)} ({sure} confidence)"))
        if self.until_accept:
            facts.append(("To an accept", f"{amount(self.until_accept, unit)} more without a failure"))
        if self.until_objective:
            facts.append(("To the objective", f"about {amount(self.until_objective, unit)} more of testing and fixing"))
        if self.faults_remaining:
            facts.append(("Faults remaining", stated(self.faults_remaining)))
        if self.rate.value:
            facts.append((f"Failures in the next {amount(self.horizon, unit)}", stated(self.expected_failures)))
            chance = percent(self.mission_reliability.value or 0)
            facts.append((f"Chance of none in {amount(self.mission, unit)}", chance))
        return facts


def outlook(trial: Trial, fit: Fit) -> Outlook | None:
    """`fit` is the maximum likelihood fit up to the present exposure."""
    t, policy, history = trial.clock.exposure, trial.policy, trial.estimation.history
    if t < LEAST_EXPOSURE:
        return None
    horizon, mission = policy.horizon or t / 10, policy.mission or policy.objective or t / 100
    curve, remaining = fit.curve, None
    if curve is None or curve.model == "constant":
        curve, rate = Curve("constant", history.failures / t, ()), constant_rate(history.failures, t)
        ahead, in_mission = (_times(rate, length) for length in (horizon, mission))
    else:
        uncertainty = Uncertainty(curve, history.stretches(t))
        rate = uncertainty.of(lambda each: each.rate(t))
        ahead = uncertainty.of(lambda each: each.expected(t, t + horizon))
        in_mission = uncertainty.of(lambda each: each.expected(t, t + mission))
        if CURVES[curve.model].finite_faults:
            remaining = uncertainty.of(lambda each: each.a - each.expected(0, t))
    survival = (None if x is None else math.exp(-x) for x in (in_mission.value, in_mission.high, in_mission.low))
    return Outlook(
        model=curve.model,
        rate=rate,
        mtbf=rate.reciprocal,
        faults_remaining=remaining,
        horizon=horizon,
        expected_failures=ahead,
        mission=mission,
        mission_reliability=Estimate(*survival),
        until_accept=None if trial.clock.stopped else trial.test.until_accept(t, trial.estimation),
        until_objective=_until_rate(curve, t, 1 / policy.objective) if policy.objective else None,
        demonstrated_mtbf=demonstrated_mtbf(history.in_detail(t), policy.accept_risk),
        demonstrated_confidence=1 - policy.accept_risk,
    )


def _times(estimate: Estimate, factor: float) -> Estimate:
    return Estimate(*(None if x is None else x * factor for x in (estimate.value, estimate.low, estimate.high)))


def _until_rate(curve: Curve, t: float, target: float) -> float | None:
    if curve.rate(t) <= target:
        return 0.0
    wait = first_where(lambda ahead: curve.rate(t + ahead) <= target, t)
    return wait if wait < math.inf else None
