"""What the receivers that speak HTTP share."""

import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx
import msgspec

from monitor.alerts.notifier import DeliveryError, Notifier
from monitor.settings.schema import Receiver

_LONGEST_WAIT = 3600.0
_SHORT_ANSWER = 4096


class HttpNotifier(Notifier):
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        headers = httpx.Headers({"Content-Type": "application/json", "User-Agent": "sprt-monitor"})
        headers.update(receiver.headers)
        self._client = httpx.Client(headers=headers, timeout=httpx.Timeout(10.0, connect=3.0))

    def close(self) -> None:
        self._client.close()

    def _post(self, url: str, body: object) -> None:
        answer = b""
        try:
            with self._client.stream("POST", url, content=msgspec.json.encode(body)) as response:
                if int(response.headers.get("Content-Length", _SHORT_ANSWER)) < _SHORT_ANSWER:
                    answer = response.read()  # which also frees the connection; an endless answer is left unread
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise DeliveryError(type(error).__name__) from None
        if not response.is_success:
            wait = _seconds(response.headers.get("Retry-After", "0"))
            raise DeliveryError(
                f"HTTP {response.status_code}", retry=not self._is_final(response.status_code, answer), wait=wait
            )

    def _is_final(self, status: int, answer: bytes) -> bool:
        """These refuse the message itself. A wrong key or address can be mended, so all else is retried."""
        return status in (400, 413, 422)


def _seconds(retry_after: str) -> float:
    with suppress(ValueError):
        wait = (
            float(retry_after)
            if retry_after.isdecimal()
            else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
        return min(wait, _LONGEST_WAIT)
    return 0.0
