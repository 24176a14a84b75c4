"""A running monitor's answers, in the terminal."""

from collections.abc import Iterable, Mapping
from typing import Any

import msgspec
from rich.text import Text

from monitor.cli.terminal import console, print_facts, print_indented, standing_of, verdict_line
from monitor.reporting.sentences import not_yet_said
from monitor.wording import amount, counted, printable

_LABELS = {"signature": "signature", "rig": "source", "severity": "severity", "id": "id"}


def headline(campaign: Mapping[str, Any]) -> Text:
    standing = standing_of(campaign["verdict"], campaign["gate"])
    return verdict_line(standing, campaign["component"], campaign["campaign"])


def print_campaign(campaign: Mapping[str, Any]) -> None:
    console().print(headline(campaign))
    print_indented(campaign["reason"])
    print_warnings(campaign)


def print_release(release: Mapping[str, Any], campaign: str) -> None:
    """A line for each, worst first and with its holds and warnings beneath; then the answer for them all."""
    of_all = hold_reasons(release)
    for each in release["campaigns"]:
        console().print(Text.assemble(headline(each), "  ", printable(each["reason"])))
        own = [hold for hold in each["holds"] if hold["reason"] not in of_all]
        print_warnings({"holds": own, "warnings": not_yet_said(each["warnings"], of_all)})
    for each in release["missing"]:
        line = verdict_line("continue", each["name"], campaign if each["kind"] == "component" else "default", "missing")
        console().print(Text.assemble(line, "  ", printable(each["reason"])))
        print_holds(each["holds"])
    style = {"pass": "bold green", "fail": "bold red", "wait": "bold yellow"}[release["gate"]]
    console().print(Text.assemble("\n", (release["gate"].upper(), style), "  ", printable(release["reason"])))
    print_holds(release["holds"])


def print_holds(holds: Iterable[Mapping[str, str]]) -> None:
    for hold in holds:
        print_indented(f"Hold ({hold['kind']}): {hold['reason']}", "yellow")


def print_warnings(campaign: Mapping[str, Any]) -> None:
    """The holds come first. An older monitor's answer has none."""
    print_holds(campaign.get("holds", ()))
    for warning in not_yet_said(campaign.get("warnings", ()), hold_reasons(campaign)):
        print_indented(f"Warning: {warning}", "yellow")


def hold_reasons(campaign: Mapping[str, Any]) -> list[str]:
    return [hold["reason"] for hold in campaign.get("holds", ())]


def print_causes(campaign: Mapping[str, Any]) -> None:
    causes, latest = campaign.get("causes") or {}, campaign.get("latest_failure")
    if latest or any(causes.values()):  # only then, since these bring in SciPy and a gate should start quickly
        from monitor.alerts.causes import cause_facts
        from monitor.tracking.causes import Causes, LatestFailure

        last = msgspec.convert(latest, LatestFailure) if latest else None
        print_facts(cause_facts(msgspec.convert(causes, Causes), last).items())


def print_failures(failures: Iterable[Mapping[str, Any]], unit: str) -> None:
    """The exposure is given in full, since `retract --from` and `--to` select by it."""
    for failure in failures:
        heading = [
            f"at {failure['position']:.15g} {unit}".rstrip(),
            *(f"{name} {failure[field]}" for name, field in _LABELS.items() if failure[field]),
            *([counted(failure["count"])] if failure["count"] != 1 else []),
            *(["RETRACTED"] if failure["retracted"] else []),
        ]
        print(f"  {printable('  '.join(heading))}")
        for line in (*(failure["message"] or "").splitlines(), failure["url"]):
            if line:
                print(f"      {printable(line.expandtabs(4))}")


def totals(campaign: Mapping[str, Any]) -> str:
    return f"{counted(campaign['failures'])} in {amount(campaign['exposure'], campaign['unit'])}"
