"""The report on a campaign: what `check --json`, the HTTP API and the Python API all give."""

from collections import Counter
from collections.abc import Sequence
from enum import Flag, auto
from typing import Self

from msgspec import Struct, structs

from monitor.models import diagnostics
from monitor.models.diagnostics import Diagnostics
from monitor.models.fitting import Fit, Status, fit, rank
from monitor.reporting.classes import ClassReport, class_reports
from monitor.reporting.comparison import Comparison, comparison_of
from monitor.reporting.control_chart import ChartReport, chart_report
from monitor.reporting.dispersion import Dispersion, dispersion_of
from monitor.reporting.holds import holds_on
from monitor.reporting.outlook import Outlook, outlook
from monitor.reporting.warnings import warnings_about
from monitor.sequential.verdict import Decision, Verdict
from monitor.tracking.campaign import Campaign, Phase
from monitor.tracking.causes import Causes, LatestFailure
from monitor.tracking.event import Doubt, Key
from monitor.tracking.holds import Gate, Hold, gate_of
from monitor.tracking.trial import Trial


class Detail(Flag):
    """The costlier parts of a report."""

    NONE = 0
    OUTLOOK = auto()
    RANKING = auto()
    STEPS = auto()
    ALL = OUTLOOK | RANKING | STEPS


class FitReport(Struct, frozen=True, omit_defaults=True):
    model: str
    status: Status
    parameters: dict[str, float]
    """Empty unless the status is `ok`."""
    log_likelihood: float | None
    aic: float | None
    reason: str | None = None
    limit: str | None = None
    limit_parameters: dict[str, float] | None = None
    mse: float | None = None

    @classmethod
    def of(cls, fit: Fit) -> Self:
        parameters = fit.curve.parameters if fit.curve else {}
        if fit.status == "ok" or fit.curve is None:
            return cls(fit.model, fit.status, parameters, fit.log_likelihood, fit.aic, fit.reason, mse=fit.mse)
        return cls(
            fit.model, fit.status, {}, fit.log_likelihood, fit.aic, fit.reason, fit.curve.model, parameters, fit.mse
        )


class Step(Struct, frozen=True):
    """For `wald` and `published`, the two boundaries; for `growth`, the share of the way to each verdict."""

    exposure: float
    count: int
    accept: float
    reject: float


class Report(Struct, frozen=True, kw_only=True, omit_defaults=True):
    component: str
    campaign: str
    verdict: Verdict
    gate: Gate
    holds: list[Hold]
    reason: str
    exposure: float
    failures: int
    unit: str
    test: str
    objective: float | None
    limit: float | None
    evidence: dict[str, float]
    decisions: list[Decision]
    fit: FitReport
    chart: ChartReport
    phase: Phase
    stale: bool
    last_event: float | None
    irregular: dict[str, int]
    warnings: list[str]
    labels: dict[str, str]
    classes: list[ClassReport] | None = None
    comparison: Comparison | None = None
    dispersion: Dispersion | None = None
    causes: Causes | None = None
    latest_failure: LatestFailure | None = None
    retracted: int = 0
    log_starts_at: float | None = None
    outlook: Outlook | None = None
    diagnostics: Diagnostics | None = None
    ranking: list[FitReport] | None = None
    steps: list[Step] | None = None

    def held(self, holds: Sequence[Hold]) -> Self:
        """With further holds, which come from outside the campaign."""
        standing = [*self.holds, *holds]
        return structs.replace(self, holds=standing, gate=gate_of(self.verdict, standing))

    def findings(self) -> list[tuple[str, str]]:
        """The fit and the diagnostics in words, for people."""
        fit, checks = self.fit, self.diagnostics
        stated = ", ".join(f"{name} = {value:.6g}" for name, value in fit.parameters.items())
        findings = [("Fit", f"{fit.model}: {stated or fit.reason}")]
        if checks and checks.trend:
            direction = "no clear trend" if checks.trend.direction == "none" else checks.trend.direction
            findings.append(("Trend", f"{direction} (Laplace {checks.trend.laplace:.2f})"))
        if checks and checks.goodness_of_fit:
            p_value = checks.goodness_of_fit.p_value
            findings.append(("Goodness of fit", f"{'poor' if p_value < 0.05 else 'adequate'} (p = {p_value:.2g})"))
        if checks and checks.bursts:
            findings.append(("Bursts", "found" if checks.bursts.found else "none found"))
        if self.dispersion and self.test != "none":
            findings.append(("Dispersion", str(self.dispersion)))
        if self.chart.signal:
            findings.append(("Control chart", f"signals {self.chart.signal}"))
        if self.irregular:
            findings.append(("Irregular events", ", ".join(f"{n:,} {name}" for name, n in self.irregular.items())))
        return findings


def present_fit(trial: Trial) -> Fit:
    """Unlike the running fit, it also counts the open group and the failure-free tail."""
    return fit(trial.estimation.history.stretches(trial.clock.exposure), trial.policy.method)


def papers_fit(trial: Trial) -> Fit:
    estimation, policy = trial.estimation, trial.policy
    return fit(estimation.history.stretches(), estimation.papers_method(policy.method, policy.order))


def likeliest_fit(trial: Trial) -> Fit:
    """Intervals rest on the likelihood, so forecasts use its maximum whichever estimator is chosen."""
    method = trial.policy.method._replace(estimator="newton")
    return fit(trial.estimation.history.stretches(trial.clock.exposure), method)


def report(
    campaign: Campaign,
    decisions: Sequence[Decision],
    detail: Detail,
    now: float | None = None,
    doubts: Sequence[Doubt] = (),
    twins: Sequence[Key] = (),
) -> Report:
    trial = campaign.trial
    t, policy, history = trial.clock.exposure, trial.policy, trial.estimation.history
    stated = papers_fit(trial) if policy.follows_papers else present_fit(trial)
    forecasts = checks = ranking = steps = None
    if Detail.OUTLOOK in detail:
        likeliest = stated if policy.estimator == "newton" and not policy.follows_papers else likeliest_fit(trial)
        forecasts, checks = outlook(trial, likeliest), _diagnose(trial, likeliest)
    if Detail.RANKING in detail:
        ranking = [
            FitReport.of(each) for each in rank(history.stretches(t), policy.method._replace(estimator="newton"))
        ]
    if Detail.STEPS in detail:
        steps = [Step(at, int(count), *values) for at, count, *values in trial.path.points(decisions=False)]
    objective = None if policy.has_frozen_baseline or policy.test == "published" else policy.objective
    stale, holds = now is not None and campaign.is_stale(now), holds_on(campaign, doubts, now)
    return Report(
        component=campaign.key[0],
        campaign=campaign.key[1],
        verdict=trial.test.verdict,
        gate=gate_of(trial.test.verdict, holds),
        holds=holds,
        reason=campaign.reason,
        exposure=t,
        failures=history.failures,
        unit=policy.unit,
        test=policy.test_name,
        objective=objective,
        limit=objective and objective / policy.ratio,
        evidence=trial.test.evidence(t, trial.estimation)._asdict(),
        decisions=list(decisions),
        fit=FitReport.of(stated),
        chart=chart_report(trial, with_points=Detail.STEPS in detail),
        phase=campaign.phase,
        stale=stale,
        last_event=None if now is None else campaign.presence.last_seen,
        irregular=_irregular(campaign),
        warnings=warnings_about(campaign, checks, stale, twins),
        labels=policy.labels,
        classes=class_reports(trial) or None,
        comparison=comparison_of(campaign),
        dispersion=dispersion_of(trial),
        causes=trial.causes,
        latest_failure=trial.tally.latest,
        retracted=campaign.basis.retracted,
        log_starts_at=campaign.basis.origin.exposure if campaign.basis.origin else None,
        outlook=forecasts,
        diagnostics=checks,
        ranking=ranking,
        steps=steps,
    )


def _diagnose(trial: Trial, fit: Fit) -> Diagnostics:
    history, t = trial.estimation.history, trial.clock.exposure
    stretches = history.in_detail(t)
    goodness = diagnostics.goodness_of_fit(stretches, fit.curve) if fit.curve else None
    bursts = diagnostics.bursts(history, fit.curve, t, is_lumpy=trial.is_lumpy)
    if bursts and trial.allowances.clustering.shows_bursts:  # which is told by each rig's own exposure
        bursts = structs.replace(bursts, found=True)
    return Diagnostics(diagnostics.laplace_trend(stretches), goodness, bursts)


def _irregular(campaign: Campaign) -> dict[str, int]:
    return dict(Counter(campaign.trial.irregular) + Counter(duplicate=campaign.repeats.duplicates))
