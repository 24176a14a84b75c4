"""Who may read and who may write."""

import base64
import hmac
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from monitor.settings.schema import Settings, is_loopback
from monitor.web.site import Site, json_response

OPEN = ("/healthz", "/readyz")


class Access:
    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app, self._site = app, site

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = _refusal(Request(scope), self._site.settings) if scope["path"] not in OPEN else None
        await (refusal or self._app)(scope, receive, send)


def _refusal(request: Request, settings: Settings) -> Response | None:
    host, auth = request.headers.get("host", ""), settings.auth
    # A page can point its own name at 127.0.0.1, and then counts as the same origin. Its Host header gives it away.
    if settings.is_loopback and not _is_our_name(host, settings):
        return json_response({"error": "this host name is not the monitor's; if it should be, set public_url"}, 421)
    if request.method in ("GET", "HEAD"):
        if auth.read_token is None or _presents(request, auth.read_token, auth.write_token):
            return None
        challenge = {"WWW-Authenticate": 'Basic realm="sprt-monitor: any name, with the token as the password"'}
        return json_response({"error": "reading needs a token: send Authorization: Bearer TOKEN"}, 401, challenge)

    origin = request.headers.get("origin")
    if origin is not None and origin.partition("://")[2] != host:
        return json_response({"error": "a page on another origin cannot post events"}, 403)
    if auth.write_token is None:
        error = "beyond loopback, posting events needs a bearer token; set auth.write_token"
        return None if settings.is_loopback else json_response({"error": error}, 403)
    if _presents(request, auth.write_token):
        return None
    error = "posting events needs the write token: send Authorization: Bearer TOKEN"
    return json_response({"error": error}, 401, {"WWW-Authenticate": "Bearer"})


def _is_our_name(host: str, settings: Settings) -> bool:
    with suppress(ValueError):
        name = urlsplit(f"//{host}").hostname
        return name is None or is_loopback(name) or name == urlsplit(settings.public_url or "").hostname
    return False


def _presents(request: Request, *tokens: str | None) -> bool:
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    given = value.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
    if scheme.lower() == "basic":  # how a browser can be asked for it
        with suppress(ValueError):
            given = base64.b64decode(value).partition(b":")[2]
    return any(hmac.compare_digest(given, token.encode()) for token in tokens if token)
