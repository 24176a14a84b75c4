"""`POST /api/v1/events`. One bad event refuses the whole request, so it is safe to mend it and send it again."""

import asyncio
import logging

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
from monitor.web.site import Site, json_response, site_of

logger = logging.getLogger("monitor.events")

MAX_EVENTS = 100_000

_ERRORS_SHOWN = 20
_UPLOAD_SECONDS = 30


async def post_events(request: Request) -> Response:
    async with request.app.state.uploads:  # which bounds the memory that requests can hold
        return await run_in_threadpool(_take, site_of(request), await read_body(request))


async def read_body(request: Request) -> bytes:
    limit = site_of(request).settings.limits.request_bytes
    too_large = HTTPException(413, f"the request is larger than the limit of {limit:,} bytes; send it in pieces")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    if request.headers.get("content-encoding", "identity") != "identity":
        raise HTTPException(415, "compressed requests are not read; send plain JSON")
    body = bytearray()
    try:
        async with asyncio.timeout(_UPLOAD_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"the request did not arrive whole within {_UPLOAD_SECONDS} s") from None
    return bytes(body)


def _take(site: Site, body: bytes) -> Response:
    try:
        piece, messages = split_events(body)
    except EventError as error:
        site.vitals.outcomes["refused"] += 1
        raise HTTPException(400, str(error)) from None
    if len(messages) > MAX_EVENTS:
        raise HTTPException(413, f"the request has more than {MAX_EVENTS:,} events; send it in pieces")
    numbered = [(number, message) for number, message in enumerate(messages, 1) if message.strip()]
    if not numbered and piece == "line":
        raise HTTPException(400, "the request is empty; send an event, an array of events, or JSON Lines")

    events, errors = [], []
    for number, message in numbered:
        try:
            event = decode(message)
            check_readable(event, site.settings.policy_for((event.component, event.campaign)))
            events.append(event)
        except EventError as error:
            errors.append((number, error))
    if errors:
        return _refusal(site, errors, 400)
    try:
        warnings = site.intake.submit(events)
    except RefusedEventError as refused:
        return _refusal(site, [(numbered[refused.index][0], refused.error)], 409)
    except (BrokerError, StoreUnavailableError) as error:
        raise HTTPException(
            503, f"{error}; some of the events may have been written, so resend them with ids"
        ) from None
    return json_response({"accepted": len(events)} | ({"warnings": warnings[:_ERRORS_SHOWN]} if warnings else {}), 202)


def _refusal(site: Site, errors: list[tuple[int, EventError]], status: int) -> Response:
    site.vitals.outcomes["refused"] += len(errors)
    listed = [{"event": number, "field": error.field, "error": str(error)} for number, error in errors[:_ERRORS_SHOWN]]
    summary = f"event {errors[0][0]}: {errors[0][1]}; nothing in the request was counted"
    logger.warning("refused a request: %s", summary)
    return json_response({"error": summary, "errors": listed}, status)
