"""Fetches raw samples. An answer is whole or it is an error, and no error quotes the address or a secret."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import msgspec
from msgspec import Struct, field

from monitor.errors import SettingsError
from monitor.http_client import explain, open_client
from monitor.settings.schema import Prometheus
from monitor.sources.prometheus.query import Queries, Selector

_TIMEOUT = httpx.Timeout(30.0, connect=5.0)
_LARGEST = 2.0**64
_STATUSES = {
    400: "it cannot parse the selector",
    401: "it wants a valid token, or user name and password",
    403: "the credentials may not query it",
    404: "there is no query API here; the url should end before /api/v1",
    422: "it could not run the query, which may take in too many samples",
    503: "it is starting, or the query timed out",
}


class PrometheusError(Exception):
    """The source cannot be read for now. Nothing was counted, so nothing is lost by trying again."""


class Series(NamedTuple):
    labels: dict[str, str]
    samples: list[tuple[int, float]]
    """Milliseconds since 1970, and the counter's value."""


class _Result(Struct):
    metric: dict[str, str]
    values: list[tuple[float, str]] = []
    histograms: list[Any] = []


class _Matrix(Struct):
    kind: str = field(name="resultType")
    result: list[_Result]


class _Answer(Struct):
    status: str
    data: _Matrix
    warnings: list[str] | None = None
    is_partial: bool = field(name="isPartial", default=False)


class Client:
    def __init__(self, source: Prometheus) -> None:
        self._source, self._api = source, f"{source.url.rstrip('/')}/api/v1"
        self._http: httpx.Client | None = None

    def series(self, selector: Selector, after: int, until: int) -> list[Series]:
        """The samples in that span of milliseconds. Those that no counter can have are left out, as if missing."""
        # Releases differ on whether a range includes its start, so ask for a little more.
        query = f"{selector.text}[{math.ceil((until - after) / 1000) + 1}s]"
        form = {"query": query, "time": f"{until / 1000:.3f}", "partial_response": "false"}
        response = self._request("POST", "query", data=form)
        if response.status_code != 200:
            cause = "it redirects; give the final url" if response.is_redirect else _STATUSES.get(response.status_code)
            raise PrometheusError(f"HTTP {response.status_code}" + (f": {cause}" if cause else ""))
        try:
            answer = msgspec.json.decode(response.content, type=_Answer)
            if answer.status != "success" or answer.data.kind != "matrix":
                raise ValueError
            found = [Series(each.metric, _samples(each, after, until)) for each in answer.data.result]
        except ValueError:
            raise PrometheusError("the answer is not that of Prometheus's query API") from None
        if answer.warnings or answer.is_partial:  # their text may quote the address of a remote store
            raise PrometheusError("its answer came with a warning, so it may be partial; run the query to see it")
        if any(each.histograms for each in answer.data.result):
            raise PrometheusError("a query matches a native histogram, which is not read; use a counter")
        return [each for each in found if each.samples]

    def check_counters(self, queries: Queries) -> None:
        """Each fall of a gauge would be taken for a reset. Not every server knows the types."""
        for metric in filter(None, (queries.failures.metric, queries.exposure.metric)):
            response, kinds = self._request("GET", "metadata", params={"metric": metric}), set()
            with suppress(ValueError, LookupError, TypeError):
                kinds = {each["type"] for each in response.json()["data"][metric]}
            if kinds == {"gauge"}:
                raise PrometheusError(f"{metric} is a gauge, and only counters can be read")

    def close(self) -> None:
        if http := self._http:
            self._http = None
            http.close()

    def _request(self, method: str, path: str, **content: Any) -> httpx.Response:
        source = self._source
        try:
            self._http = self._http or open_client(
                source.url,
                ca_file=source.ca_file,
                certificate=(source.cert_file, source.key_file) if source.cert_file else None,
                auth=(source.username, source.password or "") if source.username else None,
                headers=source.headers,
                timeout=_TIMEOUT,
            )
            return self._http.request(method, f"{self._api}/{path}", headers=self._bearer(), **content)
        except (httpx.HTTPError, httpx.InvalidURL, SettingsError, UnicodeError) as error:
            self.close()  # so that renewed certificates are read
            raise PrometheusError(explain(error)) from None

    def _bearer(self) -> dict[str, str]:
        token = self._source.token
        if self._source.token_file:  # read each time, as it may be rotated
            try:
                token = Path(self._source.token_file).read_text(errors="replace").strip()
            except OSError as error:
                raise PrometheusError(f"token_file cannot be read: {error.strerror}") from None
            if not (token and token.isascii() and token.isprintable()):
                raise PrometheusError("token_file holds no token")
        return {"Authorization": f"Bearer {token}"} if token else {}


def _samples(result: _Result, after: int, until: int) -> list[tuple[int, float]]:
    samples = ((round(1000 * at), float(value)) for at, value in result.values)
    return [(at, value) for at, value in samples if after < at <= until and 0 <= value <= _LARGEST]
