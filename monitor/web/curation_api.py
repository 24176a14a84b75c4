"""The routes that preview a correction to a campaign, or delete it. The correction itself is posted as an event."""

from msgspec import structs
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from monitor.errors import EventError
from monitor.tracking.decoding import decode
from monitor.tracking.event import CORRECTIONS
from monitor.web.bodies import CampaignName, Deleted
from monitor.web.parameters import requested_key
from monitor.web.site import found_or_404, json_response, site_of
from monitor.web.uploads import read_body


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
    holds = (await site.intake.answer(correction.key)).holds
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
