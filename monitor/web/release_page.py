"""What the fleet's page shows of one release. It reads only summaries, so that it can refresh however large that is."""

import time
from collections import Counter
from typing import Any, NamedTuple
from urllib.parse import urlencode

from starlette.requests import Request

from monitor.reporting.summary import Summary
from monitor.tracking.holds import Gate, HoldKind, gate_of
from monitor.web.parameters import requested_selection, text_parameter
from monitor.web.roster import absentees, gate_of_all, roster_of, tally
from monitor.web.site import site_of

SELECTING = ("campaign", "component", "label", "except", "exact")

_WORST_FIRST = ("fail", "missing", "wait", "pass")


class Member(NamedTuple):
    component: str
    gate: Gate | None = None
    """None while it has not reported."""
    summary: Summary | None = None
    holds: list[HoldKind] | None = None

    @property
    def shown(self) -> str:
        return self.gate or "missing"


def release_view(request: Request, offset: int, limit: int) -> dict[str, Any]:
    site, selection, now = site_of(request), requested_selection(request), time.time()
    fleet_holds = site.fleet_holds()
    roster = roster_of(site, selection)
    summaries = {each.component: each for each in site.summaries.of_release(selection.campaign)}

    def member(component: str) -> Member:
        if (summary := summaries.get(component)) is None:
            return Member(component)
        holds = fleet_holds.kinds(summary, now)
        return Member(component, gate_of(summary.verdict, holds), summary, holds)

    members = [member(each) for each in roster.components]
    gates = [each.gate for each in members if each.gate]
    missing = len(members) - len(gates) + len(roster.unmatched)

    # The search and the filter choose rows. They never change the answer above them.
    words, wanted = text_parameter(request, "q").casefold().split()[:8], text_parameter(request, "show")
    found = [each for each in members if _has_words(each, words)] if words else members
    counts = Counter(each.shown for each in found)
    listed = sorted((each for each in found if wanted in ("", each.shown)), key=_worry)
    rows = listed[offset : offset + limit]
    absent = absentees(site, [each.component for each in rows if each.summary is None], selection.campaign)
    asked = [(name, value) for name, value in request.query_params.multi_items() if name in SELECTING]
    return {
        "selection": selection,
        "asked": asked,
        "query": urlencode(asked),
        "gate": gate_of_all(gates, missing, fleet_holds.on_all),
        "reason": tally(gates, missing),
        "unmatched": roster.unmatched,
        "counts": {name: counts[name] for name in _WORST_FIRST},
        "rows": rows,
        "absent": {each.name: each for each in absent},
        "pages": -(-len(listed) // limit),
    }


def _has_words(member: Member, words: list[str]) -> bool:
    text = " ".join((member.component, *(member.summary.labels.values() if member.summary else ()))).casefold()
    return all(word in text for word in words)


def _worry(member: Member) -> tuple[int, float]:
    return _WORST_FIRST.index(member.shown), -member.summary.toward_reject if member.summary else 0.0
