"""How long, and how sure: the forecasts for one campaign."""

import math
from functools import partial

from msgspec import Struct

from monitor.forecasting.calibrated import Forecast, forecast
from monitor.forecasting.change import ChangePoint, change_point
from monitor.forecasting.fitted import FittedForecast
from monitor.forecasting.record import TrackRecord, track_record
from monitor.models import fitting
from monitor.models.fitting import LEAST_EXPOSURE, Fit, Method
from monitor.models.history import Stretches
from monitor.models.uncertainty import CONFIDENCE, Estimate
from monitor.sequential.demonstrated import demonstrated_mtbf
from monitor.tracking.trial import Trial
from monitor.wording import amount, number, percent

CALIBRATED = "calibrated"
_BAND_POINTS = 5


class Outlook(Struct, frozen=True, kw_only=True):
    model: str
    """What is behind the forecasts: `calibrated`, or else the named model, its limit, or `constant` without a fit."""
    confidence: float = CONFIDENCE
    rate: Estimate
    mtbf: Estimate
    faults_remaining: Estimate | None
    faults_model: str | None
    """Only a fitted curve can say how many faults remain, whatever is behind the forecasts."""
    horizon: float
    expected_failures: Estimate
    """In the next `horizon` of exposure. The interval is for their mean."""
    predicted_failures: Estimate
    """The same, with an interval for the count itself."""
    band: list[Estimate]
    """`predicted_failures` at even steps up to the horizon."""
    track_record: TrackRecord
    change_point: ChangePoint | None
    mission: float
    mission_reliability: Estimate
    """The chance of no failure in the next `mission` of exposure."""
    until_accept: float | None
    """The failure-free exposure still needed. None if that cannot earn an accept."""
    until_objective: float | None
    """The exposure until the forecast rate meets the objective. None if it never does."""
    demonstrated_mtbf: float | None
    demonstrated_confidence: float

    def facts(self, unit: str) -> list[tuple[str, str]]:
        """The figures in words, for people."""
        facts = [("MTBF now", self._stated(self.mtbf, unit))]
        if self.model != CALIBRATED:
            facts.append(("Forecasts from", f"the {self.model} model"))
        if self.change_point:
            facts.append(("Change point", change_in_words(self.change_point, unit)))
        if self.demonstrated_mtbf:
            sure = percent(self.demonstrated_confidence)
            facts.append(("Best MTBF demonstrated", f"{amount(self.demonstrated_mtbf, unit)} ({sure} confidence)"))
        if self.until_accept:
            facts.append(("To an accept", f"{amount(self.until_accept, unit)} more without a failure"))
        if self.until_objective:
            facts.append(("To the objective", f"about {amount(self.until_objective, unit)} more of testing and fixing"))
        if self.faults_remaining and not self._outruns(self.faults_remaining):
            facts.append(("Faults remaining", f"{self._stated(self.faults_remaining)}, if {self.faults_model} holds"))
        if self.rate.value:
            facts.append((f"Failures in the next {amount(self.horizon, unit)}", self._stated(self.predicted_failures)))
            chance = percent(self.mission_reliability.value or 0)
            facts.append((f"Chance of none in {amount(self.mission, unit)}", chance))
        if self.track_record.made:
            facts.append(("Past forecasts", f"{self.track_record.held} of {self.track_record.made} held the count"))
        return facts

    def _stated(self, estimate: Estimate, unit: str = "") -> str:
        if estimate.value is None:
            return f"above {amount(estimate.low, unit)}" if estimate.low else "not known"
        if estimate.low is None or estimate.high is None:
            return amount(estimate.value, unit)
        ends = f"{number(estimate.low)} to {number(estimate.high)}"
        return f"{amount(estimate.value, unit)} ({percent(self.confidence)} interval {ends})"

    def _outruns(self, faults: Estimate) -> bool:
        """Whether the forecast allows for more failures than another model has faults left."""
        return self.model == CALIBRATED and (faults.value or 0) < (self.predicted_failures.high or 0)


def change_in_words(change: ChangePoint, unit: str) -> str:
    """
    >>> change_in_words(ChangePoint(300, rate_before=0.02, rate_after=0.125), "h")
    'at 300 h the rate rose from 0.02 to 0.125 failures per h (MTBF 50 h, then 8 h)'
    """
    rates = change.rate_before, change.rate_after
    moved = f"{'rose' if rates[1] > rates[0] else 'fell'} from {number(rates[0])} to {number(rates[1])}"
    mtbfs = f" (MTBF {amount(1 / rates[0], unit)}, then {amount(1 / rates[1], unit)})" if all(rates) else ""
    return f"at {amount(change.exposure, unit)} the rate {moved} failures per {unit or 'unit'}{mtbfs}"


def outlook(trial: Trial, fit: Fit) -> Outlook | None:
    """`fit` is the maximum likelihood fit up to the present exposure."""
    t, policy, history = trial.clock.exposure, trial.policy, trial.estimation.history
    if t < LEAST_EXPOSURE:
        return None
    horizon, mission = policy.horizon or t / 10, policy.mission or policy.objective or t / 100
    stretches = history.in_detail(t)
    calibrated = forecast(stretches)
    fitted = FittedForecast(fit.curve, history.stretches(t), calibrated)
    chosen: Forecast | FittedForecast = fitted if policy.forecasts_from_model else calibrated
    method = policy.method._replace(estimator="newton") if policy.forecasts_from_model else None
    rate, in_mission, remaining = chosen.rate(), chosen.expected(mission), fitted.faults_remaining()
    band = [chosen.predicted(step / _BAND_POINTS * horizon) for step in range(1, _BAND_POINTS + 1)]
    survival = (None if x is None else math.exp(-x) for x in (in_mission.value, in_mission.high, in_mission.low))
    return Outlook(
        model=fitted.model if policy.forecasts_from_model else CALIBRATED,
        rate=rate,
        mtbf=rate.reciprocal,
        faults_remaining=remaining,
        faults_model=fitted.model if remaining else None,
        horizon=horizon,
        expected_failures=chosen.expected(horizon),
        predicted_failures=band[-1],
        band=band,
        track_record=track_record(stretches, partial(_predicted, method)),
        change_point=change_point(stretches),
        mission=mission,
        mission_reliability=Estimate(*survival),
        until_accept=None if trial.clock.stopped else trial.test.until_accept(t, trial.estimation),
        until_objective=chosen.until_rate(1 / policy.objective) if policy.objective else None,
        demonstrated_mtbf=demonstrated_mtbf(history.in_detail(t), policy.accept_risk, trial.test.allowance.dispersion),
        demonstrated_confidence=1 - policy.accept_risk,
    )


def _predicted(method: Method | None, past: Stretches, horizon: float) -> Estimate:
    """From `past` alone: by the method's model, or without one by the calibrated forecast."""
    calibrated = forecast(past)
    if method is None:
        return calibrated.predicted(horizon)
    return FittedForecast(fitting.fit(past, method).curve, past, calibrated).predicted(horizon)
