"""The table of routes."""

import asyncio
import threading

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Match, Route

from monitor.store.database import StoreUnavailableError
from monitor.web import api, gate_api, log_api, pages
from monitor.web.access import Access
from monitor.web.intake import post_events
from monitor.web.metrics import exposition, registry_for
from monitor.web.site import Site, json_response

_UPLOADS = 16


def create_app(site: Site) -> Starlette:
    registry, one_scrape = registry_for(site), threading.Lock()

    def get_metrics(request: Request) -> Response:
        with one_scrape:  # a large fleet's series take memory
            pieces = exposition(registry)
        return StreamingResponse(iter(pieces), media_type="text/plain; version=0.0.4; charset=utf-8")

    app = Starlette(
        routes=[
            Route("/api/v1/events", post_events, methods=["POST"]),
            Route("/api/v1/events", log_api.get_events),
            Route("/api/v1/failures", log_api.get_failures),
            Route("/api/v1/preview", log_api.post_preview, methods=["POST"]),
            Route("/api/v1/campaigns", api.get_campaigns),
            Route("/api/v1/campaigns", log_api.delete_campaign, methods=["DELETE"]),
            Route("/api/v1/verdict", api.get_verdict),
            Route("/api/v1/gate", gate_api.get_gate),
            Route("/api/v1/settings", api.get_settings),
            Route("/openapi.json", api.get_openapi),
            Route("/healthz", api.get_health),
            Route("/readyz", api.get_readiness),
            Route("/metrics", get_metrics),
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
