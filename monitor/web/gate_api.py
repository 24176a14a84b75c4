"""`GET /api/v1/gate`. Each campaign is asked about just as `/api/v1/verdict` asks, so it has the same holds."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from monitor.reporting.report import Detail
from monitor.status.holds import is_current
from monitor.status.intake import Answer
from monitor.tracking.event import Key
from monitor.tracking.holds import Hold
from monitor.web.bodies import CampaignVerdict, Release
from monitor.web.parameters import requested_detail, requested_selection, text_parameters
from monitor.web.roster import absentees, gate_of_all, roster_of, tally
from monitor.web.site import Site, json_response, site_of
from monitor.wording import printable, suggestion

_PARAMETERS = ("component", "campaign", "label", "except", "exact", "outlook", "ranking", "steps")
_AT_ONCE = 50
_PATIENCE = 2.0
_NOBODY = ""  # no component has this name
_NOT_AWAITED = Hold("behind", "The monitor is behind on others in this release, so it did not wait for this one.")
_WORST_FIRST = ("fail", "wait", "pass")


async def get_gate(request: Request) -> Response:
    _refuse_slips(request)
    site, selection = site_of(request), requested_selection(request)
    detail, campaign = requested_detail(request, Detail.NONE), selection.campaign
    # An unread event may be the first of a component that belongs here, so catch up before looking for them.
    holds = list((await site.intake.answer((_NOBODY, campaign))).holds) if selection.searches else []
    roster = await run_in_threadpool(roster_of, site, selection)

    campaigns: list[CampaignVerdict] = []
    absent: list[str] = []
    of_absent: list[Hold] = []
    async for answers in _answers(site, [(each, campaign) for each in roster.components], holds):
        campaigns += await run_in_threadpool(_verdicts, site, list(answers.values()), detail)
        for key, answer in answers.items():
            if answer.stored is None:
                absent.append(key[0])
                of_absent += answer.holds
    missing = [*await run_in_threadpool(absentees, site, absent, campaign), *roster.unmatched]

    campaigns.sort(key=lambda each: _WORST_FIRST.index(each.gate))
    gates, holds = [each.gate for each in campaigns], list(dict.fromkeys([*holds, *of_absent]))
    release = Release(
        gate=gate_of_all(gates, len(missing), holds),
        reason=tally(gates, len(missing)),
        campaigns=campaigns,
        missing=missing,
        holds=holds,
        current=is_current(holds) and all(each.current for each in campaigns),
    )
    return await run_in_threadpool(json_response, release)


def _refuse_slips(request: Request) -> None:
    """A misspelt or empty parameter would narrow the question, and a narrower one may pass."""
    for name in request.query_params:
        if name not in _PARAMETERS:
            raise HTTPException(400, f"{printable(name[:50])}: is no parameter; {suggestion(name, _PARAMETERS)}")
    text_parameters(request, "campaign")


async def _answers(site: Site, keys: Sequence[Key], holds: Sequence[Hold]) -> AsyncIterator[dict[Key, Answer]]:
    """A few at a time. Once the release is known to be behind, the rest are held without a wait of their own."""
    deadline = time.monotonic() + _PATIENCE
    for first in range(0, len(keys), _AT_ONCE):
        some = keys[first : first + _AT_ONCE]
        if is_current(holds):
            answers = await asyncio.gather(*map(site.intake.answer, some))
            if time.monotonic() > deadline and not all(is_current(each.holds) for each in answers):
                holds = [_NOT_AWAITED]
        else:
            stored = await run_in_threadpool(site.campaigns.get_many, some)
            answers = [Answer(stored.get(key), holds) for key in some]
        yield dict(zip(some, answers, strict=True))


def _verdicts(site: Site, answers: list[Answer], detail: Detail) -> list[CampaignVerdict]:
    return [site.verdict(each.stored, each, detail) for each in answers if each.stored]
