"""The routes that read a campaign's log."""

from collections.abc import Iterator
from itertools import chain, islice

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from monitor.reporting.failures import failures_of, grouped, page_of
from monitor.status.holds import is_current
from monitor.store.export import exported
from monitor.tracking.corrections import origin_note
from monitor.tracking.event import encode
from monitor.web.bodies import FailureGroups, FailurePage
from monitor.web.parameters import requested_grouping, requested_key, requested_search, whole_parameter
from monitor.web.site import found_or_404, json_response, site_of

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
    headers = {"Sprt-Current": "true" if is_current(answer.holds) else "false"}
    return StreamingResponse(chain([first], body), headers=headers, media_type="application/jsonl")
