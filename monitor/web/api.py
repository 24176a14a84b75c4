"""The routes that programs read."""

from collections.abc import Iterator
from itertools import chain, islice

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from monitor.reporting.report import Detail
from monitor.status.holds import holds_awaiting, is_current
from monitor.web.bodies import Health, UnknownCampaign
from monitor.web.openapi import document
from monitor.web.parameters import requested_detail, requested_key, text_parameter, whole_parameter
from monitor.web.site import json_response, site_of, unknown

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
    return json_response(await run_in_threadpool(site.verdict, answer.stored, answer, detail))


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
