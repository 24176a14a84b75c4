"""False pages across a fleet, in the worst case for a healthy one: every component just at its objective."""

from msgspec import Struct

from monitor.errors import SettingsError
from monitor.planning.plans import objective_of
from monitor.sequential.watch import Watch
from monitor.tracking.policy import Policy


class FleetSettings(Struct, frozen=True):
    """With these, the chance of any false page in a month is at most `risk`."""

    risk: float
    alpha: float
    watch: float


class FleetPlan(Struct, frozen=True):
    campaigns: int
    monthly_exposure: float
    monthly_releases: float
    false_rejects_per_month: float
    false_regressions_per_month: float
    false_pages_per_month: float
    settings: FleetSettings | None


def fleet_plan(policy: Policy, campaigns: int, exposure: float, releases: float, risk: float | None) -> FleetPlan:
    """`exposure` and `releases` are a month's testing, and a month's new campaigns, for each one that is live."""
    started, failures = campaigns * releases, campaigns * exposure / objective_of(policy)
    rejects = started * (policy.plan.risks()[0] if policy.test == "wald" else policy.alpha)
    regressions = failures / Watch(policy.ratio, policy.watch).false_alarm_spacing()
    settings = None
    if risk is not None:
        if not 0 < risk < 1:
            raise SettingsError("--fleet-risk: must lie between 0 and 1")
        # Half the risk goes to each kind of page. An alarm needs a failure that opens a run which reaches the
        # threshold, and by Ville's inequality each run does so with a chance of at most ratio/threshold.
        alpha = min(risk / 2 / started, policy.alpha)
        settings = FleetSettings(risk, alpha, max(policy.ratio * failures / (risk / 2), policy.watch))
    return FleetPlan(campaigns, exposure, releases, rejects, regressions, rejects + regressions, settings)
