"""Reads a request's body, within the limits on its size and time."""

import asyncio
from contextlib import suppress

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from monitor.web.site import site_of

_UPLOAD_SECONDS, _GLANCE_SECONDS = 30, 1


class UnreadBodyError(HTTPException):
    def __init__(self, status: int, detail: str, start: bytes) -> None:
        super().__init__(status, detail)
        self.start = start


async def read_body(request: Request) -> bytes:
    limit, body = site_of(request).settings.limits.request_bytes, bytearray()
    if request.headers.get("content-encoding", "identity") != "identity":
        raise UnreadBodyError(415, "compressed requests are not read; send plain JSON", b"")
    # Even of a request that says it is too large, the start is worth having: it shows whose failures are lost.
    is_too_large = int(request.headers.get("content-length", 0)) > limit
    with suppress(TimeoutError, ClientDisconnect):
        async with asyncio.timeout(_GLANCE_SECONDS if is_too_large else _UPLOAD_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    break
            else:
                return bytes(body)
    if is_too_large or len(body) > limit:
        cause = f"the request is larger than the limit of {limit:,} bytes; send it in pieces"
        raise UnreadBodyError(413, cause, bytes(body))
    raise UnreadBodyError(408, f"the request did not arrive whole within {_UPLOAD_SECONDS} s", bytes(body))
