"""The routes that programs read."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from monitor.reporting.report import Detail
from monitor.status.intake import Answer
from monitor.store.campaigns import Stored
from monitor.tracking.holds import Hold
from monitor.web.bodies import CampaignVerdict, Health, UnknownCampaign
from monitor.web.openapi import document
from monitor.web.site import (
    Site,
    flag_parameter,
    holds_awaiting,
    json_response,
    requested_key,
    site_of,
    text_parameter,
    unknown,
    whole_parameter,
)

_CHUNK = 100


def get_campaigns(request: Request) -> Response:
    site, detail = site_of(request), requested_detail(request, Detail.NONE)
    holds = site.intake.holds()
    after = text_parameter(request, "after_component"), text_parameter(request, "after_campaign")
    found = site.campaigns.scan(text_parameter(request, "component"), text_parameter(request, "campaign"), after)
    reports = (site.report(stored, detail, holds) for stored in islice(found, whole_parameter(request, "limit")))

    def chunks() -> Iterator[bytes]:
        opening = b'{"campaigns":['
        while encoded := [msgspec.json.encode(each) for each in islice(reports, _CHUNK)]:
            yield opening + b",".join(encoded)
            opening = b","
        yield b"]}" if opening == b"," else opening + b"]}"

    body = chunks()
    first = next(body)  # now, while a store that is away can still be a 503
    return StreamingResponse(chain([first], body), media_type="application/json")


async def get_verdict(request: Request) -> Response:
    key, detail = requested_key(request), requested_detail(request, Detail.OUTLOOK)
    site = site_of(request)
    answer = await site.intake.answer(key)
    if answer.stored is None:
        waiting = holds_awaiting(await run_in_threadpool(site.campaigns.doubts_about, key))
        return json_response(UnknownCampaign(unknown(key), waiting, is_current(answer.holds)), 404)
    return json_response(await run_in_threadpool(answered, site, answer.stored, answer, detail))


def answered(site: Site, stored: Stored, answer: Answer, detail: Detail) -> CampaignVerdict:
    found = site.report(stored, detail, answer.holds)
    # Released programs know no holds, and read these among the warnings.
    of_monitor = [hold.reason for hold in found.holds if hold.kind in ("behind", "compacted")]
    fields = msgspec.structs.asdict(found)
    fields["warnings"] = [*found.warnings, *of_monitor, *answer.warnings]
    return CampaignVerdict(**fields, current=is_current(found.holds))


def is_current(holds: Iterable[Hold]) -> bool:
    return all(hold.kind != "behind" for hold in holds)


def get_settings(request: Request) -> Response:
    """The campaign settings that apply to a component. They hold no secrets."""
    return json_response(msgspec.structs.asdict(site_of(request).settings.policy_for(requested_key(request)).explicit))


def get_openapi(request: Request) -> Response:
    return json_response(document())


def get_health(request: Request) -> Response:
    return json_response(Health("ok"))


def get_readiness(request: Request) -> Response:
    if trouble := site_of(request).vitals.trouble:
        return json_response(Health("not ready", trouble), 503)
    return json_response(Health("ready", warnings=site_of(request).intake.warnings()))


def requested_detail(request: Request, default: Detail) -> Detail:
    asked = {"outlook": Detail.OUTLOOK, "ranking": Detail.RANKING, "steps": Detail.STEPS}
    for name, part in asked.items():
        if name in request.query_params:
            default = default | part if flag_parameter(request, name) else default & ~part
    return default
