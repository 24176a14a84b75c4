"""Real servers on loopback, started and stopped by the tests."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import yaml
from prometheus_client.parser import text_string_to_metric_families

http = httpx.Client(trust_env=False, timeout=30)


def eventually(probe, timeout=45.0, explain=lambda: ""):
    """The first true value of `probe`. A refused connection or a failed assertion counts as not yet."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            if found := probe():
                return found
            last = f"it gave {found!r}"
        except (AssertionError, httpx.TransportError, OSError) as error:
            last = repr(error)
        assert time.monotonic() < deadline, f"still not so after {timeout} s: {last}\n{explain()}"
        time.sleep(0.05)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def unique(prefix):
    return f"{prefix}_{uuid.uuid4().hex[:10]}"


class Hook:
    """An HTTP receiver. `answers` are given first, and `status` after them; `bodies` has what it accepted."""

    def __init__(self):
        self.requests, self.bodies, self.answers, self.status, self.delay = [], [], [], 200, 0.0
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                raw = self.rfile.read(int(self.headers["Content-Length"]))
                if len(raw) < int(self.headers["Content-Length"]):  # the sender was killed
                    return
                body = json.loads(raw)
                status, headers, *text = hook.answers.pop(0) if hook.answers else (hook.status, {})
                hook.requests.append({"at": time.time(), "path": self.path, "headers": self.headers, "body": body})
                if status < 300:
                    hook.bodies.append(body)
                time.sleep(hook.delay)
                with suppress(OSError):
                    self.send_response(status)
                    for name, value in (headers | {"Content-Length": str(len(b"".join(text)))}).items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(b"".join(text))

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def alerts(self, **wanted):
        """Each alert once, in order of first arrival."""
        distinct = {body["id"]: body for body in list(self.bodies)}
        return [body for body in distinct.values() if wanted.items() <= body.items()]

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class Instance:
    """`sprt-monitor run`, as a process of its own."""

    def __init__(self, folder, settings, env=None):
        name = unique("monitor")
        self.config, self._log, self._env = folder / f"{name}.yaml", folder / f"{name}.log", env or {}
        self.settings = {"listen": "127.0.0.1:0", "store": f"sqlite:///{folder / 'store.db'}"}
        self.configure(**settings)
        self.process = None

    def configure(self, **changes):
        self.settings |= changes
        self.config.write_text(yaml.safe_dump(self.settings))

    def launch(self):
        self._starts = self.log.count("listening on")
        with self._log.open("ab") as log:
            command = [sys.executable, "-m", "monitor", "run", "-c", self.config]
            self.process = subprocess.Popen(command, stderr=log, env=os.environ | self._env)
        return self

    def start(self, *, ready=True):
        return self.launch().await_start(ready=ready)

    def await_start(self, *, ready=True):
        port = self.until(lambda: re.findall(r"listening on http://\S+:(\d+)", self.log)[self._starts :])[0]
        self.url = f"http://127.0.0.1:{port}"
        if ready:
            self.until(lambda: self.get("/readyz").status_code == 200)
        return self

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(30)

    def reload(self, **changes):
        before = self.log.count("reloaded")
        self.configure(**changes)
        self.process.send_signal(signal.SIGHUP)
        self.until(lambda: self.log.count("reloaded") > before)

    def close(self):
        if self.process:
            self.stop(signal.SIGKILL)

    @property
    def log(self):
        return self._log.read_text() if self._log.exists() else ""

    def until(self, probe, timeout=60.0):
        return eventually(probe, timeout, lambda: self.log[-3000:])

    def get(self, path, **parameters):
        return http.get(self.url + path, params=parameters or None)

    def post(self, events, **options):
        body = {"content": events} if isinstance(events, bytes) else {"json": events}
        return http.post(self.url + "/api/v1/events", **body, **options)

    def send(self, events):
        response = self.post(events)
        assert response.status_code == 202, response.text

    def campaigns(self):
        response = self.get("/api/v1/campaigns")
        assert response.status_code == 200, response.text
        return response.json()["campaigns"]

    def verdict(self, component="c", **parameters):
        return self.get("/api/v1/verdict", component=component, **parameters).json()

    def samples(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics").text)
        return [
            s
            for each in families
            for s in each.samples
            if name in (None, s.name) and labels.items() <= s.labels.items()
        ]

    def metric(self, name, **labels):
        found = self.samples(name, **labels)
        return sum(sample.value for sample in found) if found else None
