import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import closing
from typing import Any

from monitor.cli.answers import hold_reasons, print_causes, print_release, print_warnings
from monitor.cli.client import UnreachableError, add_url
from monitor.cli.commands import EXIT_CODES
from monitor.cli.flags import timeout_seconds
from monitor.cli.gate_question import GateQuestion
from monitor.cli.terminal import console, print_indented, print_json, standing_of, verdict_line
from monitor.reporting.sentences import not_yet_said
from monitor.wording import printable

_VERDICTS = {"pass": "accept", "fail": "reject", "wait": "continue"}
_INTERVAL = 1.0
_NAMED = 5


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "It exits with 0 for a pass, 1 for a fail, 3 for a wait, and 2 for bad input or no answer."
    parser.add_argument("components", nargs="*", metavar="COMPONENT", help="a name, or a pattern with * and ?")
    parser.add_argument("--campaign", default="default", metavar="NAME", help="its build or release")
    parser.add_argument(
        "--timeout", "--wait", default="0", metavar="TIME", help="wait this long for a verdict, such as 30m"
    )
    add_url(parser)
    parser.add_argument("--json", action="store_true", help="print the monitor's answer")
    parser.add_argument("--until-accept", action="store_true", help="wait through a reject too, for a recovery")
    release = parser.add_argument_group("a release of several components")
    repeats: dict[str, Any] = {"action": "append", "default": []}
    release.add_argument("--label", metavar="NAME=VALUE", help="the components that have this label", **repeats)
    release.add_argument(
        "--except", dest="exceptions", metavar="PATTERN", help="leave these out of a pattern or a label", **repeats
    )
    release.add_argument("--exact", action="store_true", help="take * and ? as part of the names")


def execute(arguments: Namespace) -> int:
    deadline = time.monotonic() + timeout_seconds(arguments.timeout)
    endings = ("pass",) if arguments.until_accept else ("pass", "fail")
    told = False
    with closing(GateQuestion(arguments)) as question:
        while True:
            last_try = time.monotonic() >= deadline
            try:
                answer = question.ask()
                if last_try or answer["gate"] in endings or _cannot_pass(answer):
                    break
                waiting_for = _awaited(answer)
            except UnreachableError as error:
                if last_try:
                    raise
                waiting_for = str(error)
            if not told:
                print(f"Waiting up to {arguments.timeout}: {printable(waiting_for)}", file=sys.stderr)
                told = True
            time.sleep(max(min(_INTERVAL, deadline - time.monotonic()), 0))

    if arguments.json:
        print_json(answer)
    elif "campaigns" in answer:
        print_release(answer, arguments.campaign)
    else:
        _print_one(answer, arguments.components[0], arguments.campaign)
    return EXIT_CODES[answer["gate"]]


def _cannot_pass(answer: dict[str, Any]) -> bool:
    """A closed campaign takes no more events, so time alone will not change it."""
    campaigns = answer.get("campaigns", [answer])
    return any(each.get("phase") == "closed" and each["current"] and each["gate"] != "pass" for each in campaigns)


def _awaited(answer: dict[str, Any]) -> str:
    holds = hold_reasons(answer)
    names = [each["component"] for each in answer.get("campaigns", ()) if each["gate"] != "pass"]
    names += [each["name"] for each in answer.get("missing", ())]
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    yet = [f"Yet to pass: {', '.join(names[:_NAMED])}{more}."] * bool(names)
    return " ".join((answer["reason"], *yet, *holds, *not_yet_said(answer.get("warnings", ()), holds)))


def _print_one(answer: dict[str, Any], component: str, campaign: str) -> None:
    verdict = standing_of("accept", answer["gate"]) if answer.get("verdict") == "accept" else _VERDICTS[answer["gate"]]
    console().print(verdict_line(verdict, component, campaign))
    print_indented(answer["reason"])
    print_warnings(answer)
    print_causes(answer)
