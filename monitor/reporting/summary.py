"""The few figures that metrics and the fleet page need. They are cheap, and are stored with every commit."""

from msgspec import Struct

from monitor.models.uncertainty import Estimate
from monitor.reporting.classes import ClassReport, class_reports
from monitor.reporting.holds import holds_on
from monitor.sequential.canary import Canary
from monitor.sequential.chart import Signal
from monitor.sequential.verdict import Verdict
from monitor.tracking.campaign import Campaign, Phase
from monitor.tracking.holds import HoldKind


class Summary(Struct, frozen=True, gc=False, array_like=True):
    component: str
    campaign: str
    phase: Phase
    test: str
    verdict: Verdict
    reason: str
    exposure: float
    failures: int
    unit: str
    objective: float | None
    toward_accept: float
    toward_reject: float
    rate: float | None
    parameters: dict[str, float]
    signal: Signal | None
    last_seen: float
    stale_at: float | None
    labels: dict[str, str]
    holds: tuple[HoldKind, ...] = ()
    """Those that follow from its log. Staleness, doubts and the state of the intake change without a commit."""
    classes: tuple[ClassReport, ...] = ()
    rate_ratio: Estimate | None = None

    def is_stale(self, now: float) -> bool:
        return self.stale_at is not None and now >= self.stale_at


def summarise(campaign: Campaign) -> Summary:
    t, policy, estimation = campaign.trial.clock.exposure, campaign.trial.policy, campaign.trial.estimation
    fit = estimation.fit.latest
    return Summary(
        *campaign.key,
        campaign.phase,
        policy.test_name,
        campaign.trial.test.verdict,
        campaign.reason,
        t,
        estimation.history.failures,
        policy.unit,
        policy.objective,
        *campaign.trial.test.evidence(t, estimation),
        fit.curve.rate(t) if fit.curve else None,
        fit.curve.parameters if fit.curve and fit.status == "ok" else {},
        campaign.trial.chart.signal,
        campaign.presence.last_seen,
        campaign.stale_at,
        policy.labels,
        tuple(dict.fromkeys(hold.kind for hold in holds_on(campaign))),
        tuple(class_reports(campaign.trial)) if campaign.trial.classes else (),
        campaign.trial.test.rate_ratio() if isinstance(campaign.trial.test, Canary) else None,
    )
