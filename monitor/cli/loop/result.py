"""How a loop came out, for people and for programs."""

from typing import Any, NamedTuple

from monitor.cli.answers import headline, print_causes, print_warnings
from monitor.cli.loop.driver import Ending
from monitor.cli.terminal import console, print_indented
from monitor.tracking.event import Key
from monitor.wording import counted, printable

_LINES_SHOWN = 15
_WHY = {
    "hold": "It stopped at a hold that more runs cannot lift.",
    "max-runs": "It stopped at --max-runs.",
    "max-time": "It stopped at --max-time.",
    "outage": "It stopped, as the monitor did not answer.",
    "interrupted": "It was interrupted.",
}


class Result(NamedTuple):
    """This loop's own part in the campaign."""

    runs: int
    failures: int
    exposure: float
    ended: Ending
    undelivered: int = 0
    saved_to: str | None = None


def answer_of(key: Key, campaign: dict[str, Any], result: Result) -> dict[str, Any]:
    """The campaign, with the gate that the loop exits by."""
    unknown = {"verdict": "continue", "gate": "wait", "holds": [], "reason": "The monitor has counted no run."}
    answer = {"component": key[0], "campaign": key[1], **(campaign or unknown), "loop": result._asdict()}
    if answer["gate"] == "pass" and result.ended != "pass":
        reason = "The campaign is accepted, but runs of this loop have failed since, or have not been counted."
        answer |= {"gate": "wait", "holds": [{"kind": "loop", "reason": reason}]}
    return answer


def print_result(answer: dict[str, Any], result: Result) -> None:
    console().print(headline(answer))
    print_indented(answer["reason"])
    own = f"This loop made {counted(result.runs, 'run')}, with {counted(result.failures)}."
    print_indented(f"{own} {_WHY.get(result.ended, '')}".rstrip())
    print_warnings(answer)
    print_causes(answer | {"latest_failure": None})
    if lines := ((answer.get("latest_failure") or {}).get("message") or "").splitlines():
        print_indented("Latest failure", "dim")
        for line in (lines[0], *lines[1:][-_LINES_SHOWN:]):
            print(f"      {printable(line)}")
