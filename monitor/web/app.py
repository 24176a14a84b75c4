"""The table of routes."""

import asyncio

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Match, Route

from monitor.store.database import StoreUnavailableError
from monitor.web import api, curation_api, gate_api, log_api, pages
from monitor.web.access import Access
from monitor.web.intake import post_events
from monitor.web.metrics import Scrapes
from monitor.web.site import Site, json_response

_UPLOADS = 16


def create_app(site: Site) -> Starlette:
    app = Starlette(
        routes=[
            Route("/api/v1/events", post_events, methods=["POST"]),
            Route("/api/v1/events", log_api.get_events),
            Route("/api/v1/failures", log_api.get_failures),
            Route("/api/v1/preview", curation_api.post_preview, methods=["POST"]),
            Route("/api/v1/campaigns", api.get_campaigns),
            Route("/api/v1/campaigns", curation_api.delete_campaign, methods=["DELETE"]),
            Route("/api/v1/verdict", api.get_verdict),
            Route("/api/v1/gate", gate_api.get_gate),
            Route("/api/v1/settings", api.get_settings),
            Route("/openapi.json", api.get_openapi),
            Route("/healthz", api.get_health),
            Route("/readyz", api.get_readiness),
            Route("/metrics", Scrapes(site).get),
            Route("/", pages.get_fleet),
            Route("/component", pages.get_component),
            Route("/campaign", pages.get_campaign),
            Route("/static/{name}", pages.get_asset),
        ],
        middleware=[Middleware(Access, site), Middleware(GZipMiddleware, compresslevel=1)],
        exception_handlers={HTTPException: _explain, StoreUnavailableError: _explain},
    )
    app.state.site, app.state.uploads = site, asyncio.Semaphore(_UPLOADS)
    return app


def _explain(request: Request, error: Exception) -> Response:
    status, text = (error.status_code, error.detail) if isinstance(error, HTTPException) else (503, str(error))
    is_page = request.url.path in ("/", "/component", "/campaign")
    response = pages.error_page(text, status) if is_page else json_response({"error": text}, status)
    if status == 503:
        response.headers["Retry-After"] = "2"
    elif status == 405:  # Starlette would name the methods of only the first route with this path
        routes = (each for each in request.app.routes if each.matches(request.scope)[0] != Match.NONE)
        response.headers["Allow"] = ", ".join(sorted(method for each in routes for method in each.methods))
    return response
