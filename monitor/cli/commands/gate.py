import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import closing
from typing import Any

from monitor.cli.answers import hold_reasons, print_causes, print_warnings
from monitor.cli.client import UnreachableError
from monitor.cli.commands import EXIT_CODES
from monitor.cli.flags import timeout_seconds
from monitor.cli.remote import RemoteCampaign, add_campaign
from monitor.cli.terminal import console, print_indented, print_json, standing_of, verdict_line
from monitor.status.sentences import not_yet_said
from monitor.wording import printable

_VERDICTS = {"pass": "accept", "fail": "reject", "wait": "continue"}
_INTERVAL = 1.0


def add_arguments(parser: ArgumentParser) -> None:
    add_campaign(parser)
    parser.add_argument(
        "--timeout", "--wait", default="0", metavar="TIME", help="wait this long for a verdict, such as 30m"
    )
    parser.add_argument("--until-accept", action="store_true", help="wait through a reject too, for a recovery")
    parser.add_argument("--json", action="store_true", help="print the monitor's answer")


def execute(arguments: Namespace) -> int:
    deadline = time.monotonic() + timeout_seconds(arguments.timeout)
    endings = ("pass",) if arguments.until_accept else ("pass", "fail")
    told = False
    with closing(RemoteCampaign(arguments, timeout=10.0)) as remote:
        while True:
            last_try = time.monotonic() >= deadline
            try:
                answer: dict[str, Any] = remote.find() or {"gate": "wait", "reason": remote.why_unknown()}
                if last_try or answer["gate"] in endings or (answer.get("phase") == "closed" and answer["current"]):
                    break
                holds = hold_reasons(answer)
                waiting_for = " ".join((answer["reason"], *holds, *not_yet_said(answer.get("warnings", ()), holds)))
            except UnreachableError as error:
                if last_try:
                    raise
                waiting_for = str(error)
            if not told:
                print(f"Waiting up to {arguments.timeout}: {printable(waiting_for)}", file=sys.stderr)
                told = True
            time.sleep(max(min(_INTERVAL, deadline - time.monotonic()), 0))

    verdict = standing_of("accept", answer["gate"]) if answer.get("verdict") == "accept" else _VERDICTS[answer["gate"]]
    if arguments.json:
        print_json(answer)
    else:
        console().print(verdict_line(verdict, arguments.component, arguments.campaign))
        print_indented(answer["reason"])
        print_warnings(answer)
        print_causes(answer)
    return EXIT_CODES[answer["gate"]]
