"""Reports the runs to a monitor, which judges them. A thread does the talking, so an outage holds up no run."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

from monitor.backoff import Backoff
from monitor.cli.client import Client, UnreachableError
from monitor.cli.loop.judge import Standing
from monitor.cli.loop.terms import monitors_terms
from monitor.errors import InputError
from monitor.tracking.event import Event, Key, encode
from monitor.tracking.holds import Hold

_BATCH = 100  # under 1 MB with the longest messages
_MAX_BACKLOG = 20_000
_POLL = 2.0  # other rigs may bring the verdict
_LOCKSTEP = 0.5  # the next run waits this long for the answer on the last, so that few are run in vain


class Rig:
    def __init__(self, client: Client, key: Key, flags: Mapping[str, Any], wake: Callable[[], None]) -> None:
        """Raises `UnreachableError` if the monitor is away."""
        self._client, self._flags, self._wake = client, flags, wake
        self.address = client.name
        self._names = {"component": key[0], "campaign": key[1]}
        self.terms = monitors_terms(client.get("/api/v1/settings", **self._names), flags)
        self._lock, self._news, self._closed = threading.Lock(), threading.Event(), threading.Event()
        self._outbox: deque[Event] = deque()
        self._fed = self._delivered = self._answered = 0
        self._behind_since = 0.0
        self._outlook_at = -math.inf
        self._accept_at: float | None = None
        self._answer: dict[str, Any] = {}
        self._standing = Standing()
        self._error: Exception | None = None
        self._ask()
        threading.Thread(target=self._work, daemon=True).start()

    def feed(self, event: Event) -> None:
        with self._lock:
            if self._fed == self._answered:
                self._behind_since = time.monotonic()
            self._outbox.append(event)
            self._fed += 1
        self._news.set()

    def standing(self) -> Standing:
        if self._error:
            raise self._error
        with self._lock:
            return self._standing._replace(backlog=self._fed - self._answered)

    def is_ready(self) -> bool:
        backlog = self._fed - self._answered
        return not backlog or (backlog < _MAX_BACKLOG and time.monotonic() - self._behind_since > _LOCKSTEP)

    def answer(self) -> dict[str, Any]:
        return {name: value for name, value in self._answer.items() if name not in ("outlook", "diagnostics")}

    @property
    def is_busy(self) -> bool:
        return self._fed > self._answered and not self._error

    def close(self) -> list[Event]:
        """Returns what the monitor has not acknowledged."""
        self._closed.set()
        self._news.set()
        with self._lock:
            return list(self._outbox)

    def _work(self) -> None:
        backoff = Backoff(0.1, 2.0)
        self._news.wait(_POLL)
        while not self._closed.is_set():
            self._news.clear()
            try:
                self._deliver()
                self._ask()
            except UnreachableError as error:
                with self._lock:
                    self._standing = self._standing._replace(trouble=str(error))
                self._closed.wait(backoff.take())
            except Exception as error:
                self._error = error
                self._closed.set()
            else:
                backoff.reset()
                self._wake()
                self._news.wait(0 if self._outbox else _POLL)
        self._client.close()

    def _deliver(self) -> None:
        with self._lock:
            batch = list(islice(self._outbox, _BATCH))
        if batch:
            self._client.post_events(b"\n".join(map(encode, batch)))
            with self._lock:
                for _ in batch:
                    self._outbox.popleft()
                self._delivered += len(batch)

    def _ask(self) -> None:
        # The outlook is costly, and between failures its point of accept stands still.
        with_outlook = time.monotonic() - self._outlook_at > _POLL
        answer = self._client.get("/api/v1/verdict", **self._names, outlook=str(with_outlook).lower())
        if answer is None:
            answer, standing = {}, Standing()
        else:
            standing = self._read(answer, with_outlook)
        if standing.gate == "pass" and self._flags:  # its settings may have changed since the start
            monitors_terms(self._client.get("/api/v1/settings", **self._names), self._flags)
        with self._lock:
            self._answer, self._standing, self._answered = answer, standing, self._delivered

    def _read(self, answer: dict[str, Any], with_outlook: bool) -> Standing:
        if answer.get("gate") not in ("pass", "fail", "wait"):
            raise InputError(f"{self._client.name} is not a monitor")
        if answer["phase"] == "closed":
            raise InputError("the campaign is closed, so it takes no more runs; name a new one with --campaign")
        exposure = answer["exposure"]
        if with_outlook:
            needed = answer.get("outlook", {}).get("until_accept")
            self._outlook_at, self._accept_at = time.monotonic(), None if needed is None else exposure + needed
        elif answer["failures"] != self._answer.get("failures"):
            self._accept_at = None
        accepted_with = [each["failures"] for each in answer["decisions"] if each["verdict"] == "accept"]
        return Standing(
            answer["gate"],
            answer["verdict"],
            tuple(Hold(each["kind"], each["reason"]) for each in answer["holds"]),
            exposure,
            None if self._accept_at is None else max(self._accept_at - exposure, 0.0),
            answer["failures"] - (accepted_with or [0])[-1] if answer["verdict"] == "accept" else 0,
        )
