"""A real Prometheus, a service for it to scrape, and a past for it to hold."""

import signal
import subprocess
import time

import yaml
from prometheus_client import CollectorRegistry, Counter, start_http_server

from tests.support.servers import eventually, free_port, http, unique

QUERIES = {
    "failures": "sum by (service, version) (errors_total)",
    "exposure": "sum by (service, version) (requests_total)",
    "component": "service",
    "campaign": "version",
}


class Prometheus:
    def __init__(self, program, folder, targets=(), web=None):
        self._program, self._folder, self._port = program, folder / unique("prometheus"), free_port()
        self._folder.mkdir()
        self.url, self._process = f"http://127.0.0.1:{self._port}", None
        job = {"job_name": "toy", "static_configs": [{"targets": list(targets)}]}
        settings = {"global": {"scrape_interval": "250ms"}, "scrape_configs": [job]}
        (self._folder / "prometheus.yml").write_text(yaml.safe_dump(settings))
        (self._folder / "web.yml").write_text(yaml.safe_dump(web or {}))

    def backfill(self, series):
        """`series` maps a name with its labels to (seconds, value) pairs."""
        lines = [f"{name} {value} {at}" for name in sorted(series) for at, value in series[name]]
        (self._folder / "past.txt").write_text("\n".join([*lines, "# EOF", ""]))
        command = [self._program("promtool"), "tsdb", "create-blocks-from", "openmetrics", "past.txt", "data"]
        subprocess.run(command, cwd=self._folder, check=True, capture_output=True)
        return self

    def start(self):
        flags = ["--web.config.file=web.yml", f"--web.listen-address=127.0.0.1:{self._port}"]
        command = [self._program("prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data", *flags]
        log = self._folder / "log"
        with log.open("w") as file:
            self._process = subprocess.Popen(command, cwd=self._folder, stderr=file)
        eventually(lambda: "ready to receive web requests" in log.read_text(), explain=log.read_text)
        return self

    def value(self, query):
        found = http.get(f"{self.url}/api/v1/query", params={"query": query}).json()["data"]["result"]
        return float(found[0]["value"][1]) if found else None

    def source(self, **changes):
        return {"url": self.url, **QUERIES, "step": 1, "delay": 0.5} | changes

    def close(self):
        if self._process:
            self._process.send_signal(signal.SIGKILL)
            self._process.wait()


class ToyService:
    """Its counter of errors exists only from the first, as is usual for one with labels."""

    def __init__(self):
        self._port = free_port()
        self.address = f"127.0.0.1:{self._port}"
        self._start()

    def serve(self, version, requests, errors=0):
        if errors:
            self._errors.labels("shop", version).inc(errors)
        self._requests.labels("shop", version).inc(requests)

    def restart(self):
        self.close()
        self._start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def _start(self):
        registry = CollectorRegistry()
        self._requests, self._errors = (
            Counter(name, name, ["service", "version"], registry=registry) for name in ("requests", "errors")
        )
        self._server, _ = start_http_server(self._port, "127.0.0.1", registry)


def hours_ago(hours):
    return int(time.time() - 3600 * hours) // 60 * 60
