from argparse import ArgumentParser, Namespace
from contextlib import closing
from typing import Any

from monitor.cli.answers import headline, print_failures, print_warnings, totals
from monitor.cli.remote import RemoteCampaign, add_campaign
from monitor.cli.terminal import console, print_indented, print_json, print_table
from monitor.errors import InputError

_ALL_GROUPS = "10000"
_MESSAGE_SHOWN = 100


def add_arguments(parser: ArgumentParser) -> None:
    add_campaign(parser)
    parser.add_argument("--search", metavar="WORDS", help="each must be in the message, signature, rig, severity or id")
    parser.add_argument("--source", metavar="RIG", help="only this rig's")
    parser.add_argument("--signature", metavar="TEXT", help="only those with this signature")
    parser.add_argument("--group", choices=("signature", "source"), help="count them by this, with each one's share")
    parser.add_argument("--limit", type=int, default=50, metavar="N", help="at most N failures or groups (default 50)")
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(arguments: Namespace) -> int:
    if arguments.limit < 1:
        raise InputError("--limit: must be 1 or more")
    given = {"q": arguments.search, "source": arguments.source, "signature": arguments.signature}
    query = {name: value for name, value in given.items() if value is not None}
    with closing(RemoteCampaign(arguments)) as remote:
        campaign = remote.verdict()
        found = _grouped(remote, arguments, query) if arguments.group else _listed(remote, arguments.limit, query)
    if arguments.json:
        print_json(found | {"warnings": campaign["warnings"]})
        return 0

    console().print(headline(campaign))
    retracted = campaign.get("retracted")
    print_indented(totals(campaign) + (f", and {retracted:,} retracted." if retracted else "."))
    print_warnings(campaign)
    if "note" in found:
        print_indented(f"Note: {found['note']}")
    if found.get("groups"):
        name = "Rig" if arguments.group == "source" else "Signature"
        headings = (name, "Failures", "Share", "Retracted", "Latest message")
        print_table(headings, map(_row, found["groups"]), text=(name, "Latest message"))
    elif found.get("failures"):
        print()
        print_failures(found["failures"], campaign["unit"])
    else:
        print("\nNo failure matches." if query else "\nIts log has no failures.")
    if found["more"]:
        print("\nThere are more; raise --limit to see them.")
    return 0


def _listed(remote: RemoteCampaign, limit: int, query: dict[str, str]) -> dict[str, Any]:
    pages = list(remote.failure_pages(limit, **query))
    failures = [each for page in pages for each in page["failures"]]
    return pages[-1] | {"failures": failures, "more": pages[-1]["next"] is not None}


def _grouped(remote: RemoteCampaign, arguments: Namespace, query: dict[str, str]) -> dict[str, Any]:
    """A share is of all the matching failures that count, whatever the limit."""
    answer = remote.failures(**query, group=arguments.group, limit=_ALL_GROUPS)
    total = sum(each["failures"] for each in answer["groups"]) or 1
    shown = [each | {"share": each["failures"] / total} for each in answer["groups"][: arguments.limit]]
    return answer | {"groups": shown, "more": len(answer["groups"]) > len(shown)}


def _row(group: dict[str, Any]) -> tuple[str, ...]:
    message = " ".join((group["latest"]["message"] or "").split())
    return (
        group["name"] or "(none)",
        f"{group['failures']:,}",
        f"{group['share']:.1%}",
        f"{group['retracted']:,}",
        message[:_MESSAGE_SHOWN] + "…" * (len(message) > _MESSAGE_SHOWN),
    )
