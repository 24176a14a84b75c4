"""`POST /api/v1/events`. One bad event refuses the whole request, so it is safe to mend it and send it again."""

import asyncio
import logging
from itertools import islice
from typing import NamedTuple

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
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
from monitor.web.uploads import UnreadBodyError, read_body

logger = logging.getLogger("monitor.events")

MAX_EVENTS = 100_000

_SMALL = 16 * 1024  # bytes
_ERRORS_SHOWN = 20


class _Read(NamedTuple):
    messages: list[tuple[int, bytes]]
    """Each with its number."""
    events: list[Event]
    errors: list[tuple[int, bytes, EventError]]
    slips: list[str]


async def post_events(request: Request) -> Response:
    if int(request.headers.get("content-length", _SMALL)) < _SMALL and "transfer-encoding" not in request.headers:
        return await _take(request)
    async with request.app.state.uploads:  # which bounds the memory that requests can hold
        return await _take(request)


async def _take(request: Request) -> Response:
    site = site_of(request)
    try:
        body = await read_body(request)
        # For a small request, the way to a thread and back would cost more than the decoding.
        read = _read(site, body) if len(body) < _SMALL else await run_in_threadpool(_read, site, body)
    except UnreadBodyError as error:
        await run_in_threadpool(keep_body, site, error.start, error.detail)
        raise
    if read.errors:
        return await run_in_threadpool(_refusal, site, read.errors, read.events, 400)
    try:
        warnings = [*read.slips, *await asyncio.wrap_future(site.intake.submit(read.events))]
    except RefusedEventError as refused:
        del read.events[refused.index]
        errors = [(*read.messages[refused.index], refused.error)]
        return await run_in_threadpool(_refusal, site, errors, read.events, 409)
    except (BrokerError, StoreUnavailableError) as error:
        raise HTTPException(
            503, f"{error}; some of the events may have been written, so resend them with ids"
        ) from None
    return json_response(Accepted(len(read.events), warnings[:_ERRORS_SHOWN]), 202)


def _read(site: Site, body: bytes) -> _Read:
    messages, events, errors = _split(site, body), [], []
    for number, message in messages:
        try:
            event = decode(message)
            check_readable(event, site.settings.policy_for(event.key))
            events.append(event)
        except EventError as error:
            errors.append((number, message, error))
    return _Read(messages, events, errors, _slips(site, events))


def _split(site: Site, body: bytes) -> list[tuple[int, bytes]]:
    """The events, each with its number."""
    try:
        noun, pieces = split_events(body)
        numbered = [(each.number, each.message) for each in islice(pieces, MAX_EVENTS + 1)]
    except EventError as error:
        site.vitals.outcomes["refused"] += 1
        raise UnreadBodyError(400, str(error), body) from None
    if len(numbered) > MAX_EVENTS:
        raise UnreadBodyError(413, f"the request has more than {MAX_EVENTS:,} events; send it in pieces", body)
    if not numbered and noun == "line":
        raise HTTPException(400, "the request is empty; send an event, an array of events, or JSON Lines")
    return numbered


def _slips(site: Site, events: list[Event]) -> list[str]:
    odd = (event for event in events if event.stray or event.unit)
    units = ((event, site.settings.policy_for(event.key).unit) for event in odd)
    return list(dict.fromkeys(slip.sentence for event, unit in units for slip in slips_in(event, unit)))


def _refusal(site: Site, errors: list[tuple[int, bytes, EventError]], valid: list[Event], status: int) -> Response:
    site.vitals.outcomes["refused"] += len(errors)
    keep_events(site, [(number, message, str(error)) for number, message, error in errors], valid)
    listed = [BadEvent(number, error.field, str(error)) for number, _, error in errors[:_ERRORS_SHOWN]]
    summary = f"event {errors[0][0]}: {errors[0][2]}; nothing in the request was counted"
    logger.warning("refused a request: %s", summary)
    return json_response(RefusedEvents(summary, listed), status)
