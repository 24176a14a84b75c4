"""The report on a campaign: what `check --json`, the HTTP API and the Python API all give."""

from collections.abc import Sequence
from enum import Flag, auto
from typing import Self

from msgspec import Struct

from monitor.models import diagnostics
from monitor.models.fitting import Fit, Status, fit, rank
from monitor.reporting.control_chart import ChartReport, chart_report
from monitor.reporting.outlook import Outlook, outlook
from monitor.sequential.verdict import Decision, Verdict
from monitor.tracking.campaign import Campaign, Phase
from monitor.wording import amount, counted

_POOR_FIT = 0.001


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


class Diagnostics(Struct, frozen=True):
    trend: diagnostics.Trend | None
    goodness_of_fit: diagnostics.Goodness | None
    bursts: diagnostics.Bursts | None


class Report(Struct, frozen=True, kw_only=True, omit_defaults=True):
    component: str
    campaign: str
    verdict: Verdict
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
    outlook: Outlook | None = None
    diagnostics: Diagnostics | None = None
    ranking: list[FitReport] | None = None
    steps: list[Step] | None = None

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
        if self.chart.signal:
            findings.append(("Control chart", f"signals {self.chart.signal}"))
        if self.irregular:
            findings.append(("Irregular events", ", ".join(f"{n:,} {name}" for name, n in self.irregular.items())))
        return findings


def present_fit(campaign: Campaign) -> Fit:
    """Unlike the running fit, it also counts the open group and the failure-free tail."""
    return fit(campaign.record.history.stretches(campaign.clock.exposure), campaign.policy.method)


def papers_fit(campaign: Campaign) -> Fit:
    record, policy = campaign.record, campaign.policy
    return fit(record.history.stretches(), record.papers_method(policy.method, policy.order))


def likeliest_fit(campaign: Campaign) -> Fit:
    """Intervals rest on the likelihood, so forecasts use its maximum whichever estimator is chosen."""
    method = campaign.policy.method._replace(estimator="newton")
    return fit(campaign.record.history.stretches(campaign.clock.exposure), method)


def report(campaign: Campaign, decisions: Sequence[Decision], detail: Detail, now: float | None = None) -> Report:
    t, policy, history = campaign.clock.exposure, campaign.policy, campaign.record.history
    stated = papers_fit(campaign) if policy.follows_papers else present_fit(campaign)
    forecasts = checks = ranking = steps = None
    if Detail.OUTLOOK in detail:
        likeliest = stated if policy.estimator == "newton" and not policy.follows_papers else likeliest_fit(campaign)
        forecasts, checks = outlook(campaign, likeliest), _diagnose(campaign, likeliest)
    if Detail.RANKING in detail:
        ranking = [
            FitReport.of(each) for each in rank(history.stretches(t), policy.method._replace(estimator="newton"))
        ]
    if Detail.STEPS in detail:
        steps = [Step(at, int(count), *values) for at, count, *values in campaign.trace.points(decisions=False)]
    objective = None if policy.baseline or policy.test == "published" else policy.objective
    stale = now is not None and campaign.stale_at is not None and now >= campaign.stale_at
    return Report(
        component=campaign.component,
        campaign=campaign.name,
        verdict=campaign.test.verdict,
        reason=campaign.reason,
        exposure=t,
        failures=history.failures,
        unit=policy.unit,
        test=policy.test_name,
        objective=objective,
        limit=objective and objective / policy.ratio,
        evidence=campaign.test.evidence(t, campaign.record)._asdict(),
        decisions=list(decisions),
        fit=FitReport.of(stated),
        chart=chart_report(campaign, with_points=Detail.STEPS in detail),
        phase=campaign.phase,
        stale=stale,
        last_event=None if now is None else campaign.last_seen,
        irregular=dict(campaign.irregular),
        warnings=_warnings(campaign, checks, stale),
        labels=policy.labels,
        outlook=forecasts,
        diagnostics=checks,
        ranking=ranking,
        steps=steps,
    )


def _diagnose(campaign: Campaign, fit: Fit) -> Diagnostics:
    history = campaign.record.history
    stretches = history.in_detail(campaign.clock.exposure)
    goodness = diagnostics.goodness_of_fit(stretches, fit.curve) if fit.curve else None
    return Diagnostics(diagnostics.laplace_trend(stretches), goodness, diagnostics.bursts(history, fit.curve))


def _warnings(campaign: Campaign, checks: Diagnostics | None, stale: bool) -> list[str]:
    warnings = []
    if stale:
        warnings.append("The campaign is stale: its rigs have stopped reporting, so no gate will pass it.")
    if campaign.lost_at is not None:
        where = amount(campaign.lost_at, campaign.policy.unit)
        warnings.append(f"Failures may have been lost at {where}; the stretch that was not seen is not counted.")
    if campaign.split:
        warnings.append("Events arrive on several partitions, so their order is not guaranteed; key them by component.")
    if len(campaign.clock.sources) > 1 and not (campaign.has_progress or campaign.record.history.has_intervals):
        warnings.append("Several rigs report only failures, so exposure is missing and a reject may well be wrong.")
    if jumps := campaign.irregular.get("jump"):
        warnings.append(f"The exposure of {counted(jumps, 'event')} was implausibly far ahead; see max_jump.")
    if restarts := campaign.irregular.get("restart"):
        warnings.append(f"A rig's exposure counter started again ({counted(restarts, 'time')}).")
    if checks and checks.bursts and checks.bursts.found:
        warnings.append("Failures come in bursts, so the stated risks do not hold; see signature and merge_window.")
    if checks and checks.goodness_of_fit and checks.goodness_of_fit.p_value < _POOR_FIT:
        warnings.append("The model fits poorly, so treat its forecasts with care; try model: auto.")
    return warnings
