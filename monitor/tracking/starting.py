"""Starts the test that a policy describes."""

from typing import TypeAlias

from monitor.models.curve import Curve
from monitor.models.estimation import Estimation
from monitor.sequential.canary import Canary, Totals
from monitor.sequential.growth import Growth
from monitor.sequential.joint import Joint
from monitor.sequential.published import Delta, Published
from monitor.sequential.trials import Trials
from monitor.sequential.verdict import NoTest
from monitor.sequential.wald import Wald
from monitor.sequential.watch import Watch
from monitor.tracking.policy import Policy

AnyTest: TypeAlias = Growth | Wald | Trials | Canary | Joint | Published | NoTest


def start_test(policy: Policy, t: float, estimation: Estimation, baseline: Curve | None) -> AnyTest:
    beta, watch = policy.accept_risk, Watch(policy.ratio, policy.watch)
    if policy.test == "published":
        return Published(
            policy.alpha,
            beta,
            Delta.parse(policy.delta_b),
            Delta.parse(policy.delta_c),
            policy.pinned,
            t,
            unit=policy.unit,
        )
    if policy.test == "canary":
        now, name = Totals(t, estimation.history.failures), f"the baseline {policy.baseline}"
        return Canary(name, policy.ratio, policy.alpha, beta, policy.watch, policy.mtbf, now, now, unit=policy.unit)
    if policy.baseline:
        reliable, name = baseline, f"the baseline {policy.baseline}"
        if reliable is None:
            return NoTest(f"Undecided: {name} has no fit to compare this campaign with.")
    elif policy.objective is None:
        return NoTest()
    elif policy.trials:
        failures = estimation.history.failures
        return Trials.starting(
            t, failures, mtbf=policy.objective, alpha=policy.alpha, beta=beta, watch=watch, unit=policy.unit
        )
    elif policy.test_name == "growth":
        return Growth.starting(
            t,
            estimation,
            mtbf=policy.objective,
            alpha=policy.alpha,
            beta=beta,
            grace=policy.grace,
            watch=watch,
            unit=policy.unit,
        )
    else:
        reliable, name = Curve("constant", 1 / policy.objective, ()), ""
    plan = policy.plan
    risks = plan.risks() if plan.truncated else (policy.alpha, beta)
    return Wald(reliable, plan, *risks, watch, t, estimation.history.failures, name or None, unit=policy.unit)
