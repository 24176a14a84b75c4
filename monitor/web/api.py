"""The routes that programs read."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from monitor.reporting.report import Detail
from monitor.tracking.holds import Hold
from monitor.web.site import (
    flag_parameter,
    json_response,
    requested_key,
    site_of,
    text_parameter,
    unknown,
    whole_parameter,
)

_CHUNK = 100
_DOUBTS_NAMED = 10


def get_campaigns(request: Request) -> Response:
    site, detail = site_of(request), _detail(request, Detail.NONE)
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
    key, detail = requested_key(request), _detail(request, Detail.OUTLOOK)
    site = site_of(request)
    answer = await site.intake.answer(key)
    if answer.stored is None:
        # Doubts may come before their campaign, and whoever acknowledges them must be able to read them.
        doubts = await run_in_threadpool(site.campaigns.doubts_about, key)
        waiting = list(dict.fromkeys(Hold(each.kind, each.cause) for each in doubts))[-_DOUBTS_NAMED:]
        return json_response({"error": unknown(key), "holds": waiting, "current": _is_current(answer.holds)}, 404)
    found = await run_in_threadpool(site.report, answer.stored, detail, answer.holds)
    # Released programs know no holds, and read these among the warnings.
    of_monitor = [hold.reason for hold in found.holds if hold.kind in ("behind", "compacted")]
    return json_response(
        msgspec.to_builtins(found)
        | {"warnings": [*found.warnings, *of_monitor, *answer.warnings], "current": _is_current(found.holds)}
    )


def _is_current(holds: Iterable[Hold]) -> bool:
    return all(hold.kind != "behind" for hold in holds)


def get_settings(request: Request) -> Response:
    """The campaign settings that apply to a component. They hold no secrets."""
    return json_response(msgspec.structs.asdict(site_of(request).settings.policy_for(requested_key(request)).explicit))


def get_health(request: Request) -> Response:
    return json_response({"status": "ok"})


def get_readiness(request: Request) -> Response:
    if trouble := site_of(request).vitals.trouble:
        return json_response({"status": "not ready", "reason": trouble}, 503)
    warnings = site_of(request).intake.warnings()
    return json_response({"status": "ready"} | ({"warnings": warnings} if warnings else {}))


def _detail(request: Request, default: Detail) -> Detail:
    asked = {"outlook": Detail.OUTLOOK, "ranking": Detail.RANKING, "steps": Detail.STEPS}
    for name, part in asked.items():
        if name in request.query_params:
            default = default | part if flag_parameter(request, name) else default & ~part
    return default
