"""A plan, in sentences and tables."""

from monitor.cli.terminal import print_table
from monitor.planning.fleet_risk import FleetPlan
from monitor.planning.plans import GrowthPlan, WaldPlan
from monitor.wording import amount, number, percent


def plan_summary(plan: WaldPlan | GrowthPlan, unit: str) -> list[str]:
    lines = [
        f"An accept shows an MTBF above {amount(plan.limit, unit)}; a reject, one below {amount(plan.objective, unit)}."
    ]
    if plan.dispersion > 1:
        lines.append(
            f"Failures are taken to cluster, with a dispersion of {number(plan.dispersion)}. That lengthens the test"
            + (", and makes the figures below approximate." if isinstance(plan, WaldPlan) else ".")
        )
    else:
        lines.append("Failures are taken not to cluster. If they do, give --dispersion or --dispersion-from.")
    if isinstance(plan, GrowthPlan):
        lines.append(
            f"The risks are at most {percent(plan.alpha)} of a wrong reject and {percent(plan.beta)} of a wrong accept."
        )
        if plan.failure_free_exposure:
            lines.append(f"With no failure at all, the accept comes at {amount(plan.failure_free_exposure, unit)}.")
        return [
            *lines,
            f"Simulated: {plan.runs:,} campaigns for each case, up to {amount(plan.horizon, unit)}, seed {plan.seed}.",
        ]
    lines += [
        f"The true risks are {percent(plan.true_alpha)} of a wrong reject (asked: {percent(plan.alpha)}) and "
        f"{percent(plan.true_beta)} of a wrong accept (asked: {percent(plan.beta)}).",
        f"The mean exposure is {amount(plan.mean_exposure_at_objective, unit)} at the objective and "
        f"{amount(plan.mean_exposure_at_limit, unit)} at the limit.",
    ]
    if plan.tuning:
        saved, at_limit = plan.tuning.exposure_saved_at_objective, plan.tuning.exposure_saved_at_limit
        lines.append(
            f"Tuning {'saves' if saved >= 0 else 'costs'} {amount(abs(saved), unit)} at the objective "
            f"({percent(abs(plan.tuning.share_saved_at_objective))}), and {'saves' if at_limit >= 0 else 'costs'} "
            f"{amount(abs(at_limit), unit)} at the limit. Set `tuned: true` to use it."
        )
    return lines


def fleet_summary(fleet: FleetPlan) -> list[str]:
    lines = [
        f"With {fleet.campaigns:,} campaigns all just at the objective, expect up to "
        f"{number(fleet.false_pages_per_month)} false pages a month: "
        f"{number(fleet.false_rejects_per_month)} rejects and "
        f"{number(fleet.false_regressions_per_month)} regressions."
    ]
    if held := fleet.settings:
        lines.append(
            f"To hold the chance of any false page in a month to {percent(held.risk)}, "
            f"set `alpha: {held.alpha:.3g}` and `watch: {held.watch:.0f}`."
        )
    return lines


def print_plan_tables(plan: WaldPlan | GrowthPlan) -> None:
    def shown(value: float | None) -> str:
        return "–" if value is None else number(value)

    if isinstance(plan, WaldPlan):
        table = [(str(row.failures), shown(row.reject_by), shown(row.accept_at)) for row in plan.table]
        print_table(("Failures", "Reject at or before", "Accept on reaching"), table)
        cases = [
            (number(each.mtbf), f"{each.accept_probability:.1%}", number(each.mean_exposure))
            for each in plan.characteristic
        ]
        print_table(("True MTBF", "Accepted", "Mean exposure"), cases)
        return
    rows = [
        (
            "the curve" if each.mtbf is None else number(each.mtbf),
            *(f"{share:.1%}" for share in (each.accept_probability, each.reject_probability, each.standard_error)),
            *(shown(each.median_exposure), shown(each.exposure_90)),
        )
        for each in plan.scenarios
    ]
    print_table(("True MTBF", "Accepted", "Rejected first", "± s.e.", "Half accepted by", "90% by"), rows)
