"""A campaign's report, in the terminal."""

import msgspec

from monitor.alerts.causes import cause_facts
from monitor.cli.answers import print_warnings
from monitor.cli.terminal import console, print_facts, print_indented, print_table, standing_of, verdict_line
from monitor.reporting.report import FitReport, Report
from monitor.wording import amount, counted, number

_DECISIONS_SHOWN = 6


def print_briefly(report: Report) -> None:
    console().print()
    console().print(verdict_line(standing_of(report.verdict, report.gate), report.component, report.campaign))
    print_indented(
        "No objective, so no verdict: set one with --mtbf or --demonstrate." if report.test == "none" else report.reason
    )
    print_warnings({"holds": msgspec.to_builtins(report.holds), "warnings": report.warnings})
    print_facts(
        (
            f"Severity {each.severity}",
            f"{each.verdict}: {counted(each.failures)}, objective {amount(each.objective, report.unit)}",
        )
        for each in report.classes or ()
    )
    print_facts(report.comparison.facts(report.unit) if report.comparison else ())
    print_facts(cause_facts(report.causes, report.latest_failure).items())


def print_in_full(report: Report) -> None:
    print_briefly(report)
    facts = [("In all", f"{counted(report.failures)} in {amount(report.exposure, report.unit)}")]
    if len(report.decisions) > 1:
        shown = [f"{each.verdict} at {number(each.exposure)}" for each in report.decisions[-_DECISIONS_SHOWN:]]
        facts.append(("Decisions", ", ".join(["…"] * (len(report.decisions) > _DECISIONS_SHOWN) + shown)))
    console().print()
    print_facts(facts + (report.outlook.facts(report.unit) if report.outlook else []) + report.findings())
    if report.ranking:
        print_table(("Model", "Status", "Log-likelihood", "AIC", "Parameters"), map(_ranking_row, report.ranking))
    if report.steps:
        _print_steps(report)
    if report.chart.kind == "published" and report.chart.points and report.chart.lines:
        console().print()
        print_facts(
            zip(("Lower line", "Centre line", "Upper line"), (f"{x:.6f}" for x in report.chart.lines), strict=True)
        )
        rows = [
            (
                str(group),
                f"{point.exposure:.10g}",
                f"{point.mean:.9f}",
                f"{point.value:.9g}",
                "signal" if point.signal else "",
            )
            for group, point in enumerate(report.chart.points, 1)
        ]
        print_table(("Group", "T", "m(t)", "Difference", ""), rows)


def _ranking_row(fit: FitReport) -> tuple[str, ...]:
    scores = ("", "") if fit.aic is None else (f"{fit.log_likelihood:.3f}", f"{fit.aic:.2f}")
    stated = ", ".join(f"{name} = {value:.6g}" for name, value in fit.parameters.items())
    return fit.model, fit.status, *scores, stated or (f"tends to {fit.limit}" if fit.limit else "")


def _print_steps(report: Report) -> None:
    if report.test == "none":
        return
    classic, pending = report.test in ("wald", "published") and not report.classes, list(report.decisions)
    rows: list[tuple[str, ...]] = []
    for step in report.steps or ():
        # An accept that falls between failures gets a row of its own.
        while pending and pending[0].exposure < step.exposure:
            decision = pending.pop(0)
            rows.append((f"{decision.exposure:.10g}", str(decision.failures), "", "", decision.verdict.upper()))
        reached = (
            pending
            and pending[0].exposure == step.exposure
            and (report.test == "published" or pending[0].failures <= step.count)
        )
        values = (f"{value:.6f}" if classic else f"{value:.0%}" for value in (step.accept, step.reject))
        rows.append(
            (f"{step.exposure:.10g}", str(step.count), *values, pending.pop(0).verdict.upper() if reached else "")
        )
    rows += [(f"{each.exposure:.10g}", str(each.failures), "", "", each.verdict.upper()) for each in pending]
    sides = ("Accept if ≤", "Reject if ≥") if classic else ("Toward accept", "Toward reject")
    print_table(("T", "N(t)", *sides, "Decision"), rows)
