"""What the receivers that speak HTTP share."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime

import httpx
import msgspec

from monitor.alerts.notifier import DeliveryError, Notifier
from monitor.errors import SettingsError
from monitor.http_client import explain, open_client, proxy_for
from monitor.settings.schema import Receiver

_LONGEST_WAIT = 3600.0
_SHORT_ANSWER = 4096
_READING_TIME = 2.0
_TIMEOUT = httpx.Timeout(10.0, connect=3.0)
_PROXY_FAULTS = (403, 407, 502, 503, 504)


class HttpNotifier(Notifier):
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._headers = httpx.Headers({"Content-Type": "application/json"})
        self._headers.update(receiver.headers)
        self._clients: dict[str, httpx.Client] = {}

    @property
    def _urls(self) -> list[str]:
        return self._receiver.urls

    def probe(self) -> None:
        faults = []
        for number, url in enumerate(self._urls, 1):
            try:
                self._probe(url)
            except DeliveryError as error:
                faults.append(f"address {number}: {error}" if len(self._urls) > 1 else str(error))
        if faults:
            raise DeliveryError("; ".join(faults))

    def close(self) -> None:
        while self._clients:
            self._clients.popitem()[1].close()

    def _probe(self, url: str) -> None:
        """Asks for the root, without credentials, since any request to a webhook's own path may set it off."""
        with self._client(url) as client:
            root = httpx.URL(url).copy_with(raw_path=b"/", userinfo=b"", fragment=None)
            status = client.head(root).status_code
            proxy = proxy_for(root)
        # Without TLS there is no tunnel, so a proxy reports its trouble as if it were the receiver's answer.
        if proxy and proxy.url.scheme != "socks5" and root.scheme == "http" and status in _PROXY_FAULTS:
            raise DeliveryError(f"HTTP {status}, from the proxy or the receiver")

    def _post(self, url: str, body: object) -> None:
        content = msgspec.json.encode(body)
        with (
            self._client(url) as client,
            client.stream("POST", url, content=content, headers=self._headers) as response,
        ):
            answer = _beginning(response)
        if not response.is_success:
            wait = _seconds(response.headers.get("Retry-After", "0"))
            raise DeliveryError(
                f"HTTP {response.status_code}", retry=not self._is_final(response.status_code, answer), wait=wait
            )

    @contextmanager
    def _client(self, url: str) -> Iterator[httpx.Client]:
        """Opened late, so that a bad proxy stops only this receiver, and anew after a failure, for a new `ca_file`."""
        try:
            if url not in self._clients:
                self._clients[url] = open_client(
                    url, ca_file=self._receiver.ca_file, headers={"User-Agent": "sprt-monitor"}, timeout=_TIMEOUT
                )
            yield self._clients[url]
        except (httpx.HTTPError, httpx.InvalidURL, SettingsError, UnicodeError) as error:
            if failed := self._clients.pop(url, None):
                failed.close()
            raise DeliveryError(explain(error)) from None

    def _is_final(self, status: int, answer: bytes | None) -> bool:
        """These refuse the message itself. A wrong key or address can be mended, so all else is retried."""
        return status in (400, 413, 422)


def _beginning(response: httpx.Response) -> bytes | None:
    """None if the answer broke off or dragged on; its status holds all the same. An endless one is cut short."""
    answer, deadline = b"", time.monotonic() + _READING_TIME
    try:
        for part in response.iter_bytes():
            answer += part
            if len(answer) >= _SHORT_ANSWER:
                break
            if time.monotonic() > deadline:
                return None
    except httpx.HTTPError:
        return None
    return answer


def _seconds(retry_after: str) -> float:
    with suppress(ValueError):
        wait = (
            float(retry_after)
            if retry_after.isdecimal()
            else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
        return min(wait, _LONGEST_WAIT)
    return 0.0
