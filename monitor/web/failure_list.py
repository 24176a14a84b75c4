"""One page of the list of a campaign's failures, or of their groups. This alone, of a page, reads the log."""

from typing import Any
from urllib.parse import quote, urlencode

from starlette.requests import Request

from monitor.reporting.failures import failures_of, grouped, page_of
from monitor.tracking.campaign import Campaign
from monitor.web.parameters import requested_grouping, requested_search, whole_parameter

_PAGE = 20


def failure_list(request: Request, campaign: Campaign) -> dict[str, Any]:
    search, by = requested_search(request), requested_grouping(request)
    query = {"component": campaign.key[0], "campaign": campaign.key[1], "q": search.words or None, "group": by}
    query |= {"source": search.source, "signature": search.signature}

    def address(**changes: object) -> str:
        kept = {name: value for name, value in (query | changes).items() if value is not None}
        return "?" + urlencode(kept, quote_via=quote)

    shown = {"search": search, "by": by, "address": address, "unit": campaign.trial.policy.unit}
    if by:
        groups, page = grouped(failures_of(campaign, search), by), whole_parameter(request, "page") or 1
        return shown | {
            "rows": groups[(page - 1) * _PAGE : page * _PAGE],
            "back": page > 1 and address(page=page - 1),
            "on": len(groups) > page * _PAGE and address(page=page + 1),
        }
    before = whole_parameter(request, "before")
    rows, following = page_of(failures_of(campaign, search, before), _PAGE)
    return shown | {
        "rows": rows,
        "back": before is not None and address(),
        "on": following is not None and address(before=following),
    }
