"""What a campaign's page and its report are drawn from."""

from itertools import dropwhile, islice
from typing import Any

import msgspec

from monitor.drawing.figures import campaign_figures
from monitor.drawing.share_figures import share_figures
from monitor.reporting.failures import Search, failures_of
from monitor.reporting.report import Report
from monitor.tracking.campaign import Campaign
from monitor.tracking.corrections import origin_note

_LATEST = 10


def campaign_view(campaign: Campaign, report: Report) -> dict[str, Any]:
    """What the campaign template shows. It works out no verdict of its own, and only `read_latest` reads the log."""
    policy = campaign.trial.policy.explicit
    always = {"test", "mtbf", "ratio", "alpha", "beta", "model", "order", "estimator", "chart", "clock"}
    changed = msgspec.to_builtins(policy)
    settings = {
        name: changed.get(name, getattr(policy, name))
        for name in policy.__struct_fields__
        if name in changed or name in always
    }
    return {
        "report": report,
        "since_accept": report.causes != campaign.trial.tally.leading(since_accept=False),
        "shares": share_figures(campaign),
        "figures": campaign_figures(campaign.trial, report),
        "settings": settings,
        # An exception means nothing once the retractions before it are gone.
        "retractions": list(dropwhile(lambda each: each.scope == "restored", campaign.basis.retractions.standing)),
        "origin_note": origin_note(campaign),
        "read_latest": lambda: list(islice(failures_of(campaign, Search()), _LATEST)),
        # It changes whenever the list of failures may have. A merged failure is listed, although it is not counted.
        "revision": f"{report.failures} {report.irregular.get('merged', 0)} {report.retracted} {len(report.decisions)}",
    }
