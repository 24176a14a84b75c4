"""The routes that read a campaign's log, preview a correction to it, or delete it."""

from collections.abc import Iterator
from itertools import chain, islice

from msgspec import structs
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from monitor.errors import EventError
from monitor.reporting.failures import GroupBy, Search, failures_of, grouped, page_of
from monitor.store.export import exported
from monitor.tracking.corrections import origin_note
from monitor.tracking.decoding import decode
from monitor.tracking.event import CORRECTIONS, encode
from monitor.web.bodies import CampaignName, Deleted, FailureGroups, FailurePage
from monitor.web.intake import read_body
from monitor.web.site import found_or_404, json_response, requested_key, site_of, text_parameter, whole_parameter

_PAGE, _LARGEST_PAGE = 1000, 10_000
_LINES = 1000


async def get_failures(request: Request) -> Response:
    key, search, by = requested_key(request), requested_search(request), requested_grouping(request)
    limit = min(whole_parameter(request, "limit") or _PAGE, _LARGEST_PAGE)
    campaign = found_or_404(key, (await site_of(request).intake.answer(key)).stored).campaign
    found = failures_of(campaign, search, whole_parameter(request, "before"))
    note = origin_note(campaign) or None
    if by:
        return json_response(FailureGroups((await run_in_threadpool(grouped, found, by))[:limit], note))
    page, following = await run_in_threadpool(page_of, found, limit)
    return json_response(FailurePage(page, following, note))


async def get_events(request: Request) -> Response:
    key = requested_key(request)
    answer = await site_of(request).intake.answer(key)
    events = exported(found_or_404(key, answer.stored))

    def pieces() -> Iterator[bytes]:
        while lines := [encode(event) + b"\n" for event in islice(events, _LINES)]:
            yield b"".join(lines)

    body = pieces()
    first = await run_in_threadpool(next, body, b"")  # now, while a store that is away can still be a 503
    headers = {"Sprt-Current": "false" if any(hold.kind == "behind" for hold in answer.holds) else "true"}
    return StreamingResponse(chain([first], body), headers=headers, media_type="application/jsonl")


async def post_preview(request: Request) -> Response:
    site = site_of(request)
    async with request.app.state.uploads:
        body = await read_body(request)
    try:
        correction = decode(body)
        if correction.type not in CORRECTIONS:
            raise EventError(f"must be one of {', '.join(sorted(CORRECTIONS))}", "type")
    except EventError as error:
        raise HTTPException(400, str(error)) from None
    holds = (await site.intake.answer((correction.component, correction.campaign))).holds
    try:
        preview = await run_in_threadpool(site.curation.preview, correction)
    except EventError as error:
        raise HTTPException(409, str(error)) from None
    return json_response(structs.replace(preview, before=preview.before.held(holds), after=preview.after.held(holds)))


async def delete_campaign(request: Request) -> Response:
    site, key = site_of(request), requested_key(request)
    await site.intake.answer(key)  # else its unread events would bring it straight back
    if not await run_in_threadpool(site.curation.delete, key):
        found_or_404(key, None)
    return json_response(Deleted(CampaignName(*key)))


def requested_search(request: Request) -> Search:
    exact = {name: text_parameter(request, name) for name in ("source", "signature") if name in request.query_params}
    return Search(text_parameter(request, "q"), **exact)


def requested_grouping(request: Request) -> GroupBy | None:
    by = text_parameter(request, "group")
    if by not in ("", "signature", "source"):
        raise HTTPException(400, "group: must be signature or source")
    return "signature" if by == "signature" else "source" if by else None
