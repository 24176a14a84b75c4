from argparse import ArgumentParser, Namespace
from pathlib import Path

import msgspec
from msgspec import structs

from monitor.cli.file_flags import add_reading, hints_from
from monitor.cli.flags import add_config, add_objective, add_tuning, assignments, policy_overrides
from monitor.cli.plan_text import fleet_summary, plan_summary, print_plan_tables
from monitor.cli.terminal import console, print_json, write_file
from monitor.errors import InputError, SettingsError
from monitor.models.curve import Curve
from monitor.planning.fleet_risk import FleetPlan, fleet_plan
from monitor.planning.from_history import dispersion_after
from monitor.planning.plans import GrowthPlan, WaldPlan, growth_plan, wald_plan
from monitor.settings.load import load
from monitor.settings.policies import build_policy, exposure
from monitor.tracking import units
from monitor.tracking.policy import Policy
from monitor.wording import printable

_TUNING = (
    "grace",
    "watch",
    "dispersion",
    "placement",
    "max_exposure",
    "max_failures",
    "tuned",
    "model",
    "order",
    "seed",
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    add_config(parser)
    parser.add_argument("--component", default="", metavar="NAME", help="plan with this component's settings")
    parser.add_argument(
        "--true-mtbf", action="append", default=[], metavar="MTBF", help="a case to show; may be repeated"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--chart", dest="chart_file", type=Path, metavar="OUT.html", help="write the plan's charts")
    add_objective(parser)
    growth = parser.add_argument_group("simulation, for the growth test")
    growth.add_argument(
        "--curve", metavar="MODEL:VALUES", help="a true growth curve, such as goel-okumoto:a=100,b=0.01"
    )
    growth.add_argument("--until", metavar="EXPOSURE", help="how long to follow each campaign")
    growth.add_argument("--runs", type=int, default=1000, metavar="N", help="campaigns for each case (default 1000)")
    fleet = parser.add_argument_group("a fleet")
    fleet.add_argument("--fleet", type=int, metavar="N", help="the campaigns that run at any time")
    fleet.add_argument("--monthly-exposure", metavar="EXPOSURE", help="of each (default: round the clock)")
    fleet.add_argument(
        "--monthly-releases", type=float, default=1.0, metavar="N", help="new campaigns for each (default 1)"
    )
    fleet.add_argument(
        "--fleet-risk", type=float, metavar="RISK", help="find settings that hold a month's risk to this"
    )
    add_tuning(parser, _TUNING)
    past = parser.add_argument_group("the dispersion, from past failures", "The file is read as `check` reads it.")
    past.add_argument("--dispersion-from", type=Path, metavar="FILE", help="plan with what a campaign would inherit")
    add_reading(parser, past)


def execute(arguments: Namespace) -> int:
    policy = load(arguments.config, policy_overrides(arguments)).policy_for((arguments.component, "default"))
    if arguments.dispersion_from:
        policy = structs.replace(policy, dispersion=_dispersion_from(arguments, policy))
    fleet = _fleet(arguments, policy)
    plan = _plan(arguments, policy)
    summary = plan_summary(plan, policy.unit) + (fleet_summary(fleet) if fleet else [])
    if arguments.json:
        print_json(msgspec.to_builtins(plan) | {"unit": policy.unit, "fleet": fleet})
    else:
        for line in summary:
            console().print(printable(line))
        print_plan_tables(plan)
    if arguments.chart_file:
        from monitor.drawing.plan_figures import plan_figures
        from monitor.drawing.render import render

        write_file(arguments.chart_file, render("plan.html", summary=summary, figures=plan_figures(plan, policy.unit)))
    return 0


def _dispersion_from(arguments: Namespace, policy: Policy) -> float:
    from monitor.sources.files.read import read_file

    if arguments.dispersion:
        raise SettingsError("--dispersion-from sets the dispersion, so give either it or --dispersion")
    contents = read_file(arguments.dispersion_from, hints_from(arguments))
    try:
        if contents.refused and not arguments.skip_bad:
            raise InputError(f"{contents.refused[0]}; mend the file, or use --skip-bad")
        # The figure does not depend on the unit, so any will do.
        return dispersion_after(contents.events(lambda key: policy.unit or contents.unit or "h"), policy)
    except InputError as error:
        raise InputError(f"{arguments.dispersion_from}: {error}") from None


def _plan(arguments: Namespace, policy: Policy) -> WaldPlan | GrowthPlan:
    true_mtbfs = [exposure(each, policy.unit, "--true-mtbf") for each in arguments.true_mtbf]
    if policy.test_name == "wald":
        if arguments.curve or arguments.until:
            raise SettingsError("--curve and --until are for the growth test; wald assumes a constant rate")
        return wald_plan(policy, true_mtbfs)
    if not 1 <= arguments.runs <= 1_000_000:
        raise SettingsError("--runs: must lie between 1 and 1,000,000")
    horizon = exposure(arguments.until, policy.unit, "--until") if arguments.until else None
    return growth_plan(
        policy, true_mtbfs, _curve(arguments.curve) if arguments.curve else None, horizon, arguments.runs
    )


def _curve(text: str) -> Curve:
    model, _, values = text.partition(":")
    try:
        curve = build_policy([{"model": model, "pin": assignments(values, "values"), "chart": "published"}]).pinned
    except SettingsError as error:
        raise SettingsError(f"--curve: {str(error).removeprefix('pin: ')}") from None
    assert curve is not None
    return curve


def _fleet(arguments: Namespace, policy: Policy) -> FleetPlan | None:
    if arguments.fleet is None:
        if arguments.fleet_risk is not None or arguments.monthly_exposure:
            raise SettingsError("--fleet: give the number of campaigns")
        return None
    if arguments.fleet < 1 or not 0 < arguments.monthly_releases < 1e9:
        raise SettingsError("--fleet and --monthly-releases must be above 0")
    if not arguments.monthly_exposure and not units.time_unit(policy.unit):
        raise SettingsError("--monthly-exposure: is needed, since the unit of exposure is not one of time")
    monthly = exposure(arguments.monthly_exposure or "30d", policy.unit, "--monthly-exposure")
    return fleet_plan(policy, arguments.fleet, monthly, arguments.monthly_releases, arguments.fleet_risk)
