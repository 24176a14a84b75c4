import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import closing
from typing import Any

from monitor.cli.client import Client, UnreachableError, add_url
from monitor.cli.commands import EXIT_CODES
from monitor.cli.terminal import console, print_indented, print_json, verdict_line
from monitor.errors import InputError
from monitor.tracking import units
from monitor.wording import printable

_VERDICTS = {"pass": "accept", "fail": "reject", "wait": "continue"}
_INTERVAL = 1.0


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("component", metavar="COMPONENT")
    parser.add_argument("--campaign", default="default", metavar="NAME")
    add_url(parser)
    parser.add_argument(
        "--timeout", "--wait", default="0", metavar="TIME", help="wait this long for a verdict, such as 30m"
    )
    parser.add_argument("--until-accept", action="store_true", help="wait through a reject too, for a recovery")
    parser.add_argument("--json", action="store_true", help="print the monitor's answer")


def execute(arguments: Namespace) -> int:
    deadline = time.monotonic() + _seconds(arguments.timeout)
    endings = ("pass",) if arguments.until_accept else ("pass", "fail")
    told = False
    with closing(Client(arguments.url, timeout=10.0)) as client:
        while True:
            last_try = time.monotonic() >= deadline
            try:
                answer = _ask(client, arguments)
                if last_try or answer["gate"] in endings or (answer.get("phase") == "closed" and answer["current"]):
                    break
                waiting_for = " ".join((answer["reason"], *answer.get("warnings", ())))
            except UnreachableError as error:
                if last_try:
                    raise
                waiting_for = str(error)
            if not told:
                print(f"Waiting up to {arguments.timeout}: {printable(waiting_for)}", file=sys.stderr)
                told = True
            time.sleep(max(min(_INTERVAL, deadline - time.monotonic()), 0))

    verdict = _VERDICTS[answer["gate"]]
    if arguments.json:
        print_json(answer)
    else:
        console().print(verdict_line(verdict, arguments.component, arguments.campaign))
        for line in (answer["reason"], *answer.get("warnings", ())):
            print_indented(line)
    return EXIT_CODES[verdict]


def _ask(client: Client, arguments: Namespace) -> dict[str, Any]:
    answer = client.get("/api/v1/verdict", component=arguments.component, campaign=arguments.campaign, outlook="false")
    if answer is not None and answer.get("gate") not in _VERDICTS:
        raise InputError(f"{client.name} is not a monitor")
    return answer or {"gate": "wait", "reason": _unknown(client, arguments.component)}


def _unknown(client: Client, component: str) -> str:
    known = (client.get("/api/v1/campaigns", component=component, limit="5") or {}).get("campaigns")
    if not known:
        return "The component is unknown: no event has arrived for it."
    return f"The campaign is unknown; --campaign can name {', '.join(each['campaign'] for each in known)}."


def _seconds(text: str) -> float:
    duration = units.split_duration(text) or units.split_duration(f"{text}s")
    if duration is None:
        raise InputError('--timeout: expected seconds, or a duration such as "30m"')
    return units.convert(*duration, "s")
