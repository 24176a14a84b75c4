"""The pages of the fleet, a release, a component and a campaign.

With `part`, each gives just what `live.js` swaps in. With `part=failures`, a campaign's gives its list of failures.
"""

import time

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from monitor.drawing.assets import ASSETS, asset
from monitor.drawing.campaign_view import campaign_view
from monitor.drawing.component_chart import mtbf_by_campaign
from monitor.drawing.render import render
from monitor.reporting.report import Detail
from monitor.store.census import STANDINGS
from monitor.web.failure_list import failure_list
from monitor.web.parameters import flag_parameter, requested_key, text_parameter, whole_parameter
from monitor.web.release_page import release_view
from monitor.web.site import found_or_404, site_of

_PAGE = 50
_RELEASES = 6
_HEADERS = {
    # Plotly sets styles inline. Nothing may be loaded from anywhere else.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def get_fleet(request: Request) -> Response:
    site, search, standing = site_of(request), text_parameter(request, "q"), text_parameter(request, "show")
    page = whole_parameter(request, "page") or 1
    offset = (page - 1) * _PAGE
    if any(request.query_params.get(name) for name in ("campaign", "component", "label")):
        view = release_view(request, offset, _PAGE)
        return _page(request, "release", search=search, standing=standing, page=page, **view)
    holds = site.fleet_holds()
    rows, counts = site.summaries.worst_first(search, standing or None, _PAGE, offset, all_held=bool(holds.on_all))
    live = sum(counts.values()) - counts.get("retired", 0)
    return _page(
        request,
        "fleet",
        rows=[(shown, each, holds.kinds(each, time.time())) for shown, each in rows],
        counts={name: counts.get(name, 0) for name in STANDINGS},
        live=live,
        releases=[] if flag_parameter(request, "part") else site.summaries.releases(_RELEASES),
        search=search,
        standing=standing,
        page=page,
        pages=-(-(counts.get(standing, 0) if standing else live) // _PAGE),
        address=site.settings.public_url or str(request.base_url).rstrip("/"),
        needs_token=not site.settings.is_loopback or bool(site.settings.auth.write_token),
    )


def get_component(request: Request) -> Response:
    site, component = site_of(request), requested_key(request)[0]
    holds, page = site.fleet_holds(), whole_parameter(request, "page") or 1
    summaries, total = site.summaries.newest_first(component, _PAGE, (page - 1) * _PAGE)
    if not total:
        raise HTTPException(404, f'no event has arrived for the component "{component}"')
    return _page(
        request,
        "component",
        component=component,
        rows=[(each, holds.kinds(each, time.time())) for each in summaries],
        figures=mtbf_by_campaign(summaries),
        total=total,
        page=page,
        pages=-(-total // _PAGE),
    )


def get_campaign(request: Request) -> Response:
    site, key = site_of(request), requested_key(request)
    holds = site.intake.holds()
    stored = found_or_404(key, site.campaigns.get(key))
    campaign = stored.campaign
    needs_token = site.settings.auth.write_token is not None
    controls = needs_token or site.settings.is_loopback
    if text_parameter(request, "part") == "failures":
        listed = render("failure_list.html", controls=controls, **failure_list(request, campaign))
        return HTMLResponse(listed, headers=_HEADERS)
    view = campaign_view(campaign, site.report(stored, Detail.ALL, holds))
    return _page(request, "campaign", view=view, controls=controls, needs_token=needs_token)


def get_asset(request: Request) -> Response:
    name = request.path_params["name"]
    if name not in ASSETS:
        raise HTTPException(404)
    return Response(asset(name), media_type=ASSETS[name], headers={"Cache-Control": "max-age=86400"})


def error_page(text: str, status: int) -> Response:
    return HTMLResponse(render("error.html", text=text), status, _HEADERS)


def _page(request: Request, name: str, **values: object) -> Response:
    site, part = site_of(request), flag_parameter(request, "part")
    values |= {"part": part, "now": time.time(), "trouble": site.vitals.trouble, "warnings": site.intake.warnings()}
    page = render(f"{name}_body.html" if part else f"{name}.html", **values)
    return HTMLResponse(page, headers=_HEADERS)
