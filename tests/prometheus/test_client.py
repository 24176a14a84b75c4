"""Answers that a real Prometheus is hard to provoke into."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from monitor.settings.load import build
from monitor.sources.prometheus.client import Client, PrometheusError
from monitor.sources.prometheus.query import queries_of
from tests.support.prometheus import QUERIES


def matrix(*result):
    return {"status": "success", "data": {"resultType": "matrix", "result": list(result)}}


@pytest.fixture
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            running.tokens.append(self.headers["Authorization"])
            self.send_response(running.status)
            self.end_headers()
            self.wfile.write(json.dumps(running.answer).encode())

        do_GET = do_POST  # noqa: N815

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.tokens, running.status, running.answer = [], 200, matrix()
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def connect(server, resources):
    def make(**settings):
        url = f"http://127.0.0.1:{server.server_port}"
        [source] = build({"prometheus": [{"url": url, **QUERIES, **settings}]}).prometheus
        return resources(Client(source)), queries_of(source)

    return make


@pytest.mark.parametrize(
    ("status", "answer", "cause"),
    [
        (200, matrix() | {"warnings": ["https://me:s3cret@remote is down"]}, "may be partial"),
        (200, matrix() | {"isPartial": True}, "may be partial"),
        (200, matrix({"metric": {}, "histograms": [[1, {}]]}), "native histogram"),
        (200, {"status": "error", "error": "s3cret"}, "not that of Prometheus"),
        (200, "a page to log in", "not that of Prometheus"),
        (401, "Bearer s3cret is wrong", "HTTP 401"),
    ],
)
def test_an_answer_is_whole_or_an_error(server, connect, status, answer, cause):
    server.status, server.answer = status, answer
    client, queries = connect(token="s3cret")
    with pytest.raises(PrometheusError, match=cause) as error:
        client.series(queries.failures, 0, 9000)
    assert ("s3cret" in str(error.value), server.tokens) == (False, ["Bearer s3cret"])


def test_values_that_no_counter_has_are_missing_samples(server, connect):
    values = [[1, "1"], [2, "NaN"], [3, "+Inf"], [4, "-1"], [5.001, "2.5"], [10, "3"]]
    server.answer = matrix({"metric": {}, "values": values})
    client, queries = connect()
    assert client.series(queries.failures, 1000, 9000) == [({}, [(5001, 2.5)])]


def test_a_token_file_is_read_again(server, connect, tmp_path):
    client, queries = connect(token_file=str(tmp_path / "token"))
    for token in ("one", "two"):
        (tmp_path / "token").write_text(token + "\n")
        client.series(queries.failures, 0, 9000)
    assert server.tokens == ["Bearer one", "Bearer two"]


def test_a_gauge_is_refused(server, connect):
    server.answer = {"status": "success", "data": {"requests_total": [{"type": "gauge"}]}}
    client, queries = connect()
    with pytest.raises(PrometheusError, match="requests_total is a gauge"):
        client.check_counters(queries)
