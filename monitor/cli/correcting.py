"""The way of every correction: preview it, ask, send it, and wait for its decision."""

import getpass
import time
import uuid
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from monitor.cli.answers import print_campaign, print_failures, totals
from monitor.cli.client import UnreachableError
from monitor.cli.consent import add_consent, consents, outcome
from monitor.cli.flags import timeout_seconds
from monitor.cli.remote import RemoteCampaign, add_campaign
from monitor.cli.terminal import print_facts, print_problems, standing_of
from monitor.errors import InputError
from monitor.tracking.decoding import from_mapping
from monitor.tracking.event import Event, encode
from monitor.wording import counted, printable

REPLAY_SECONDS = 300.0
"""How long one request may take: a preview replays the whole log, and may queue behind another."""

NOT_YET = 3
_INTERVAL = 0.5
_CAUSES = {
    "retract": "retraction",
    "restore": "restoration",
    "rejudge": "rejudgement",
    "acknowledge": "acknowledgement",
}


def add_correction(parser: ArgumentParser) -> None:
    add_campaign(parser)
    parser.add_argument("--reason", required=True, metavar="TEXT", help="why; it stays in the campaign's decisions")
    parser.add_argument("--by", metavar="NAME", help="who (default: your login name)")
    group = parser.add_argument_group("applying it")
    add_consent(group)
    group.add_argument("--timeout", default="5m", metavar="TIME", help="wait this long for it to apply (default 5m)")
    parser.epilog = "Exits with 0 once applied, 2 if nothing was changed, and 3 if it is not yet known to be applied."


def correct(remote: RemoteCampaign, arguments: Namespace, **fields: object) -> int:
    patience = timeout_seconds(arguments.timeout)
    event = signed(remote, arguments, **fields)
    with outcome(arguments) as result:
        preview = remote.client.post("/api/v1/preview", encode(event))
        result |= {"applied": False, "preview": preview}
        _print_preview(event, preview)
        if not consents(arguments, f"{event.type.capitalize()}? [y/N]", lambda word: word.lower() in ("y", "yes")):
            return 0
        earlier, deadline = len(preview["before"]["decisions"]), time.monotonic() + patience
        campaign = deliver(remote, event, remote.verdict, lambda now: is_decided(event, now, earlier), deadline)
        result |= {"applied": True if campaign else None, "campaign": campaign}
        if campaign is None:
            return NOT_YET
        print("\nApplied.")
        print_campaign(campaign)
    return 0


def signed(remote: RemoteCampaign, arguments: Namespace, **fields: object) -> Event:
    signature = {"id": f"correction-{uuid.uuid4().hex}", "reason": arguments.reason, "by": arguments.by or _login()}
    return from_mapping(remote.key | signature | fields)


def _login() -> str | None:
    with suppress(KeyError, OSError):  # a container's user may have no name
        return getpass.getuser()
    return None


def _print_preview(event: Event, preview: dict[str, Any]) -> None:
    before, after, latest = preview["before"], preview["after"], preview["latest"]
    if event.select:
        print(f"This would {event.type} {counted(preview['failures'])}, in {counted(preview['events'], 'event')}.")
        print_failures(latest, before["unit"])
        if latest and (more := preview["failures"] - sum(each["count"] for each in latest)) > 0:
            print(f"  and {more:,} more")
    else:
        print("This would judge the campaign again, under the monitor's present settings.")
    print()
    verdicts = [
        (when, f"{standing_of(each['verdict'], each['gate']).upper()}, {totals(each)}")
        for when, each in (("Now", before), ("After", after))
    ]
    print_facts([*verdicts, ("Decision", after["decisions"][-1]["reason"])])


def deliver(
    remote: RemoteCampaign,
    event: Event,
    ask: Callable[[], dict[str, Any]],
    is_applied: Callable[[dict[str, Any]], bool],
    deadline: float,
) -> dict[str, Any] | None:
    """The answer to `ask`, once it shows the correction. None if time runs out."""
    sent = False
    while True:
        try:
            if not sent:  # its id makes another try safe
                print_problems("warning", remote.client.post_events(encode(event)))
                sent = True
            campaign = ask()
            if campaign.get("current"):  # so the monitor has read the correction, even if that went through Kafka
                if is_applied(campaign):
                    return campaign
                raise InputError(
                    "the correction was refused when its turn came, so nothing was changed; "
                    "`sprt-monitor refused` gives the cause"
                )
            why = " ".join(campaign.get("warnings", [])[-1:])
        except UnreachableError as error:
            why = str(error)
        if time.monotonic() >= deadline:
            state = "was sent, but is not yet applied, or not confirmed" if sent else "may or may not have arrived"
            print_problems("warning", [f"the correction {state}; its decision will show in `gate --json`. {why}"])
            return None
        time.sleep(_INTERVAL)


def is_decided(event: Event, campaign: dict[str, Any], earlier: int) -> bool:
    """By a decision beyond the `earlier` ones. A decision has no id, but it quotes who and why."""
    quoted = printable(f"{f' by {event.by}' if event.by else ''} ({event.reason})")
    later = campaign["decisions"][earlier:]
    return any(each["cause"] == _CAUSES[event.type] and quoted in each["reason"] for each in later)
