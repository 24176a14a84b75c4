from argparse import ArgumentParser, Namespace
from contextlib import closing

from monitor.cli.answers import headline, totals
from monitor.cli.consent import add_consent, consents, outcome
from monitor.cli.remote import RemoteCampaign, add_campaign
from monitor.cli.terminal import console, print_indented
from monitor.wording import counted

_NOT_CLOSED = (
    "Warning: the campaign is {}. Its rigs' next report would open it again with all their exposure and none of its "
    "failures, which can give a false accept. Stop the rigs first, or use `retract` for false failures."
)


def add_arguments(parser: ArgumentParser) -> None:
    add_campaign(parser)
    add_consent(parser)


def execute(arguments: Namespace) -> int:
    with closing(RemoteCampaign(arguments)) as remote, outcome(arguments) as result:
        campaign = remote.verdict()
        result |= {"deleted": False, "campaign": campaign}
        console().print(headline(campaign))
        decisions = counted(len(campaign["decisions"]), "decision")
        print_indented(f"This removes for good its {totals(campaign)}, its {decisions} and its whole event log.")
        print_indented("`export` keeps a copy.")
        if campaign["phase"] != "closed":
            state = "still live" if campaign["phase"] == "live" else "idle, but not closed"
            print_indented(_NOT_CLOSED.format(state), "yellow")
        question = f"To delete it, type the component's name ({arguments.component}):"
        if consents(arguments, question, lambda typed: bool(typed) and typed == arguments.component.strip()):
            remote.client.delete("/api/v1/campaigns", **remote.key)
            result["deleted"] = True
            print("\nDeleted.")
    return 0
