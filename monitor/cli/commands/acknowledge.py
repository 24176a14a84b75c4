import time
from argparse import ArgumentParser, Namespace
from contextlib import closing
from typing import Any

from monitor.cli.answers import headline, print_holds
from monitor.cli.consent import consents, outcome
from monitor.cli.correcting import NOT_YET, REPLAY_SECONDS, add_correction, deliver, is_decided, signed
from monitor.cli.flags import timeout_seconds
from monitor.cli.remote import RemoteCampaign
from monitor.cli.terminal import console, print_indented
from monitor.errors import InputError
from monitor.wording import printable

_OF_THE_MONITOR = ("stale", "behind", "compacted")


def add_arguments(parser: ArgumentParser) -> None:
    add_correction(parser)


def execute(arguments: Namespace) -> int:
    patience = timeout_seconds(arguments.timeout)
    with closing(RemoteCampaign(arguments, REPLAY_SECONDS)) as remote, outcome(arguments) as result:
        event, before = signed(remote, arguments, type="acknowledge"), remote.standing()
        if "holds" not in before and "verdict" in before:
            raise InputError(f"the monitor at {remote.client.name} is of an older release, which has no holds")
        if "verdict" not in before and not _in_question(before):
            raise InputError(f"{' / '.join(remote.key.values())}: {remote.why_unknown()}")
        result |= {"applied": False, "holds": before["holds"]}
        _print_heading(remote, before)
        print_holds(before["holds"])
        if not before["holds"]:
            print_indented("No hold stands.")
        question = "Acknowledge, and lift every hold that waits for a person? [y/N]"
        if not consents(arguments, question, lambda word: word.lower() in ("y", "yes")):
            return 0
        if not arguments.yes and _in_question(remote.standing()) - _in_question(before):
            raise InputError("the holds changed while you read them, so nothing was changed; run it again")

        def is_applied(now: dict[str, Any]) -> bool:
            if "verdict" in now and is_decided(event, now, len(before.get("decisions", ()))):
                return True
            return "verdict" not in before and not _in_question(before) & _in_question(now)

        after = deliver(remote, event, remote.standing, is_applied, time.monotonic() + patience)
        if after is None:
            result |= {"applied": None}
            return NOT_YET
        standing = {hold["kind"] for hold in after["holds"]}
        lifted = [hold for hold in before["holds"] if hold["kind"] not in standing]
        result |= {"applied": True, "lifted": lifted, "holds": after["holds"]}
        result |= {"campaign": after if "verdict" in after else None}
        print(f"\nAcknowledged. Lifted: {_kinds(lifted)}. Still standing: {_kinds(after['holds'])}.")
        _print_heading(remote, after)
        print_holds(after["holds"])
    return 0


def _print_heading(remote: RemoteCampaign, answer: dict[str, Any]) -> None:
    if "verdict" in answer:
        console().print(headline(answer))
        print_indented(answer["reason"])
    else:
        print(printable(f"{' / '.join(remote.key.values())} has not opened yet."))


def _in_question(answer: dict[str, Any]) -> set[tuple[str, str]]:
    """What a person vouches for. The wording of the other kinds moves with every report."""
    return {
        (hold["kind"], hold["reason"] if hold["kind"] in ("refused", "slip") else "")
        for hold in answer.get("holds", ())
        if hold["kind"] not in _OF_THE_MONITOR
    }


def _kinds(holds: list[dict[str, str]]) -> str:
    return printable(", ".join(dict.fromkeys(hold["kind"] for hold in holds))) or "none"
