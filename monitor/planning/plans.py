"""What to expect of one campaign under the `wald` or the `growth` test."""

import math

import numpy as np
from msgspec import Struct, structs

from monitor.errors import SettingsError
from monitor.models.curve import Curve
from monitor.planning.simulation import Process, as_events, decisions_until_accept
from monitor.sequential.allowance import Allowance
from monitor.sequential.exact import SMALLEST_RATIO, Plan
from monitor.tracking.policy import Policy

_MAX_ROWS = 1000
_UNTRUNCATED_ROWS = 20


class Row(Struct, frozen=True):
    failures: int
    reject_by: float | None
    """Reject if this failure comes at or before this exposure."""
    accept_at: float | None
    """Accept on reaching this exposure with no more failures than this."""


class Characteristic(Struct, frozen=True):
    """How the test ends when the true MTBF is this."""

    mtbf: float
    accept_probability: float
    mean_exposure: float


class Tuning(Struct, frozen=True):
    exposure_saved_at_objective: float
    exposure_saved_at_limit: float
    share_saved_at_objective: float


class WaldPlan(Struct, frozen=True, kw_only=True, tag_field="test", tag="wald"):
    objective: float
    limit: float
    alpha: float
    beta: float
    dispersion: float
    true_alpha: float
    true_beta: float
    mean_exposure_at_objective: float
    mean_exposure_at_limit: float
    max_exposure: float | None
    max_failures: int | None
    tuning: Tuning | None
    table: list[Row]
    characteristic: list[Characteristic]


class Scenario(Struct, frozen=True):
    """Shares of the simulated campaigns, by the end of the horizon."""

    mtbf: float | None
    """None for a growth curve."""
    accept_probability: float
    reject_probability: float
    """Of a reject before any accept. The campaign may still recover."""
    standard_error: float
    median_exposure: float | None
    """To an accept. None if that lies past the horizon."""
    exposure_90: float | None


class GrowthPlan(Struct, frozen=True, kw_only=True, tag_field="test", tag="growth"):
    objective: float
    limit: float
    alpha: float
    beta: float
    dispersion: float
    runs: int
    seed: int
    horizon: float
    failure_free_exposure: float | None
    scenarios: list[Scenario]


def objective_of(policy: Policy) -> float:
    if policy.test == "published" or policy.baseline or policy.objective is None:
        raise SettingsError("a plan needs an objective (--mtbf), and the wald or the growth test")
    if policy.by_class():
        raise SettingsError("severities: plan one class at a time, with its mtbf and its share of alpha")
    if policy.ratio < SMALLEST_RATIO:
        raise SettingsError(f"ratio: a plan needs at least {SMALLEST_RATIO}")
    return policy.objective


def wald_plan(policy: Policy, true_mtbfs: list[float]) -> WaldPlan:
    objective, dispersion = objective_of(policy), policy.stated_dispersion or 1.0
    allowance = Allowance(dispersion, dispersion)
    limit, plan = objective / policy.ratio, policy.plan.allowing(allowance)

    def at(mtbf: float, own: Plan = policy.plan) -> Characteristic:
        # Exact for Poisson failures. Clustered ones are taken to come `dispersion` at a time.
        outcome = structs.replace(own, reject_at=own.reject_at * allowance.for_reject / dispersion).outcome(
            limit / mtbf
        )
        return Characteristic(mtbf, outcome.accepts, outcome.mean_exposure * limit * dispersion)

    table = []
    for failures in range(_MAX_ROWS if plan.truncated else min(round(_UNTRUNCATED_ROWS * dispersion) + 1, _MAX_ROWS)):
        reject, accept = min(plan.reject_exposure(failures), plan.max_exposure), plan.accept_exposure(failures)
        if reject >= accept:  # this failure rejects whenever it comes
            table.append(Row(failures, plan.accept_exposure(failures - 1) * limit, None))
            break
        table.append(Row(failures, reject * limit if reject > 0 else None, accept * limit))

    good, bad, tuning = at(objective), at(limit), None
    if policy.tuned:
        plain = structs.replace(policy, tuned=False).plan
        before = [at(mtbf, plain).mean_exposure for mtbf in (objective, limit)]
        tuning = Tuning(
            before[0] - good.mean_exposure, before[1] - bad.mean_exposure, 1 - good.mean_exposure / before[0]
        )
    return WaldPlan(
        objective=objective,
        limit=limit,
        alpha=policy.alpha,
        beta=policy.accept_risk,
        dispersion=dispersion,
        true_alpha=1 - good.accept_probability,
        true_beta=bad.accept_probability,
        mean_exposure_at_objective=good.mean_exposure,
        mean_exposure_at_limit=bad.mean_exposure,
        max_exposure=policy.max_exposure and policy.max_exposure * dispersion,
        max_failures=policy.max_failures and int(plan.max_failures),
        tuning=tuning,
        table=table,
        characteristic=[at(mtbf) for mtbf in true_mtbfs or _around(limit, policy.ratio, np.arange(-1, 2.1, 0.25))],
    )


def growth_plan(
    policy: Policy, true_mtbfs: list[float], curve: Curve | None, horizon: float | None, runs: int
) -> GrowthPlan:
    objective, dispersion = objective_of(policy), policy.stated_dispersion or 1.0
    limit = objective / policy.ratio
    # Ten times Wald's approximation to the mean duration at the objective.
    evidence = -math.log(policy.accept_risk) * dispersion
    horizon = horizon or 10 * objective * evidence / (policy.ratio - 1 - math.log(policy.ratio))
    policy = structs.replace(policy, chart="none", clock="exposure", max_jump=horizon)

    def simulate(mtbf: float | None, truth: Curve) -> Scenario:
        if truth.expected(0, horizon) > 100_000:
            raise SettingsError("a simulated campaign would have over 100,000 failures; shorten --until")
        process, rng = Process(truth.means, horizon), np.random.default_rng(policy.seed)
        campaigns = (as_events(process.failure_times(rng, dispersion), horizon) for _ in range(runs))
        logs = [decisions_until_accept(events, policy) for events in campaigns]
        times = np.array([log[-1].exposure if log and log[-1].verdict == "accept" else np.inf for log in logs])
        accepts = float(np.isfinite(times).mean())
        rejects = sum(bool(log) and log[0].verdict == "reject" for log in logs) / runs
        error = max(math.sqrt(share * (1 - share) / runs) for share in (accepts, rejects))
        quantiles = np.quantile(times, [0.5, 0.9], method="higher").tolist()
        return Scenario(mtbf, accepts, rejects, error, *(each if each < math.inf else None for each in quantiles))

    mtbfs = true_mtbfs or ([] if curve else _around(limit, policy.ratio, np.arange(0, 2.1, 0.5)))
    flawless = decisions_until_accept(as_events([], horizon), policy)
    return GrowthPlan(
        objective=objective,
        limit=limit,
        alpha=policy.alpha,
        beta=policy.accept_risk,
        dispersion=dispersion,
        runs=runs,
        seed=policy.seed,
        horizon=horizon,
        failure_free_exposure=flawless[0].exposure if flawless else None,
        scenarios=[simulate(mtbf, Curve("constant", 1 / mtbf, ())) for mtbf in mtbfs]
        + ([simulate(None, curve)] if curve else []),
    )


def _around(limit: float, ratio: float, powers: "np.typing.ArrayLike") -> list[float]:
    return [float(each) for each in limit * ratio ** np.asarray(powers)]
