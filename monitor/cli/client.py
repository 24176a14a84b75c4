"""Talks to a running monitor."""

import os
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx

from monitor.errors import InputError
from monitor.http_client import explain, open_client

DEFAULT_URL = "http://127.0.0.1:9466"


class UnreachableError(InputError):
    """The monitor is not answering, or not ready. Worth retrying."""


def add_url(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--url",
        default=os.environ.get("SPRT_MONITOR_URL"),
        help=f"the monitor (default: $SPRT_MONITOR_URL, or {DEFAULT_URL}); a token goes in $SPRT_MONITOR_TOKEN",
    )


class Client:
    def __init__(self, url: str | None, token: str | None = None, timeout: float = 60.0) -> None:
        token = os.environ.get("SPRT_MONITOR_TOKEN") or token
        try:
            address = httpx.URL(url or DEFAULT_URL)
            if address.scheme not in ("http", "https"):
                raise httpx.InvalidURL("")
        except httpx.InvalidURL:
            raise InputError(f"--url: expected an address such as {DEFAULT_URL}") from None
        self.name = str(address.copy_with(userinfo=b"")).rstrip("/")
        headers = {b"Authorization": f"Bearer {token.strip()}".encode()} if token else {}
        local = address.host in ("127.0.0.1", "localhost", "::1")  # which a proxy could not reach
        route: dict[str, Any] = {"proxy": None} if local else {}
        self._http = open_client(str(address), base_url=address, headers=headers, timeout=timeout, **route)

    def get(self, path: str, **parameters: str) -> Any:
        """None if there is no such thing."""
        response = self._request("GET", path, params=parameters)
        return None if response.status_code == 404 else self._body(response)

    def get_or_excuse(self, path: str, **parameters: str) -> Any:
        """If there is no such thing, what the monitor has to say about that."""
        response = self._request("GET", path, params=parameters)
        if response.status_code == 404:
            with suppress(ValueError, TypeError):
                return dict(response.json())
        return self._body(response)

    def post(self, path: str, content: bytes, media_type: str = "application/json") -> Any:
        return self._body(self._request("POST", path, content=content, headers={"Content-Type": media_type}))

    def post_events(self, lines: bytes) -> list[str]:
        """Returns the monitor's warnings about them."""
        return list(self.post("/api/v1/events", lines, "application/jsonl").get("warnings", ()))

    def delete(self, path: str, **parameters: str) -> None:
        self._body(self._request("DELETE", path, params=parameters))

    @contextmanager
    def stream(self, path: str, **parameters: str) -> Iterator[httpx.Response]:
        """A successful answer whose body is still to be read."""
        try:
            with self._http.stream("GET", path, params=parameters) as response:
                if not response.is_success:
                    response.read()
                    self._body(response)
                yield response
        except httpx.HTTPError as error:
            raise UnreachableError(f"the answer of the monitor at {self.name} broke off ({explain(error)})") from None

    def close(self) -> None:
        self._http.close()

    def _request(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            return self._http.request(method, path, **options)
        except (httpx.HTTPError, UnicodeError) as error:
            raise UnreachableError(f"no answer from the monitor at {self.name} ({explain(error)})") from None

    def _body(self, response: httpx.Response) -> Any:
        try:
            body = dict(response.json())
        except (ValueError, TypeError):
            body = {"error": "the answer is not a monitor's"}
        if response.is_success and "error" not in body:
            return body
        is_passing = response.is_server_error or response.status_code in (408, 429)
        kind = UnreachableError if is_passing else InputError
        hint = "; set SPRT_MONITOR_TOKEN" if response.status_code == 401 else ""
        raise kind(f"the monitor at {self.name} answered {response.status_code}: {body.get('error')}{hint}")
