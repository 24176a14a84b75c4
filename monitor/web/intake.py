"""`POST /api/v1/events`. One bad event refuses the whole request, so it is safe to mend it and send it again."""

import asyncio
import logging
from contextlib import suppress
from itertools import islice

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from monitor.errors import EventError
from monitor.sources.json_events import split_events
from monitor.sources.kafka.connection import BrokerError
from monitor.status.intake import RefusedEventError
from monitor.store.database import StoreUnavailableError
from monitor.tracking.clock import check_readable
from monitor.tracking.decoding import decode
from monitor.tracking.event import Event
from monitor.tracking.slips import slips_in
from monitor.web.bodies import Accepted, BadEvent, RefusedEvents
from monitor.web.refusals import keep_body, keep_events
from monitor.web.site import Site, json_response, site_of

logger = logging.getLogger("monitor.events")

MAX_EVENTS = 100_000

_ERRORS_SHOWN = 20
_UPLOAD_SECONDS, _GLANCE_SECONDS = 30, 1


class UnreadBodyError(HTTPException):
    def __init__(self, status: int, detail: str, start: bytes) -> None:
        super().__init__(status, detail)
        self.start = start


async def post_events(request: Request) -> Response:
    site = site_of(request)
    async with request.app.state.uploads:  # which bounds the memory that requests can hold
        try:
            body = await read_body(request)
        except UnreadBodyError as error:
            await run_in_threadpool(keep_body, site, error.start, error.detail)
            raise
        return await run_in_threadpool(_take, site, body)


async def read_body(request: Request) -> bytes:
    limit, body = site_of(request).settings.limits.request_bytes, bytearray()
    if request.headers.get("content-encoding", "identity") != "identity":
        raise UnreadBodyError(415, "compressed requests are not read; send plain JSON", b"")
    # Even of a request that says it is too large, the start is worth having: it shows whose failures are lost.
    is_too_large = int(request.headers.get("content-length", 0)) > limit
    with suppress(TimeoutError, ClientDisconnect):
        async with asyncio.timeout(_GLANCE_SECONDS if is_too_large else _UPLOAD_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    break
            else:
                return bytes(body)
    if is_too_large or len(body) > limit:
        cause = f"the request is larger than the limit of {limit:,} bytes; send it in pieces"
        raise UnreadBodyError(413, cause, bytes(body))
    raise UnreadBodyError(408, f"the request did not arrive whole within {_UPLOAD_SECONDS} s", bytes(body))


def _take(site: Site, body: bytes) -> Response:
    numbered = _split(site, body)
    events, errors = [], []
    for number, message in numbered:
        try:
            event = decode(message)
            check_readable(event, site.settings.policy_for((event.component, event.campaign)))
            events.append(event)
        except EventError as error:
            errors.append((number, message, error))
    if errors:
        return _refusal(site, errors, events, 400)
    try:
        warnings = [*_slips(site, events), *site.intake.submit(events)]
    except RefusedEventError as refused:
        del events[refused.index]
        return _refusal(site, [(*numbered[refused.index], refused.error)], events, 409)
    except (BrokerError, StoreUnavailableError) as error:
        raise HTTPException(
            503, f"{error}; some of the events may have been written, so resend them with ids"
        ) from None
    return json_response(Accepted(len(events), warnings[:_ERRORS_SHOWN]), 202)


def _split(site: Site, body: bytes) -> list[tuple[int, bytes]]:
    """The events, each with its number."""
    try:
        noun, pieces = split_events(body)
        numbered = [(each.number, each.message) for each in islice(pieces, MAX_EVENTS + 1)]
    except EventError as error:
        site.vitals.outcomes["refused"] += 1
        keep_body(site, body, str(error))
        raise HTTPException(400, str(error)) from None
    if len(numbered) > MAX_EVENTS:
        cause = f"the request has more than {MAX_EVENTS:,} events; send it in pieces"
        keep_body(site, body, cause)
        raise HTTPException(413, cause)
    if not numbered and noun == "line":
        raise HTTPException(400, "the request is empty; send an event, an array of events, or JSON Lines")
    return numbered


def _slips(site: Site, events: list[Event]) -> list[str]:
    odd = (event for event in events if event.stray or event.unit)
    units = ((event, site.settings.policy_for((event.component, event.campaign)).unit) for event in odd)
    return list(dict.fromkeys(slip.sentence for event, unit in units for slip in slips_in(event, unit)))


def _refusal(site: Site, errors: list[tuple[int, bytes, EventError]], valid: list[Event], status: int) -> Response:
    site.vitals.outcomes["refused"] += len(errors)
    keep_events(site, [(number, message, str(error)) for number, message, error in errors], valid)
    listed = [BadEvent(number, error.field, str(error)) for number, _, error in errors[:_ERRORS_SHOWN]]
    summary = f"event {errors[0][0]}: {errors[0][2]}; nothing in the request was counted"
    logger.warning("refused a request: %s", summary)
    return json_response(RefusedEvents(summary, listed), status)
