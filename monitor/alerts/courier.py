"""Carries one receiver's part of the outbox, on a thread of its own, so that a dead receiver holds up nothing else.

An item leaves the outbox only after it has been sent: at least once. While an item waits for a retry, so do the
later ones of its campaign, and only those.
"""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from monitor.alerts.notifier import DeliveryError
from monitor.backoff import Backoff
from monitor.store.database import StoreUnavailableError
from monitor.store.outbox import Outbox, Pending

logger = logging.getLogger("monitor.alerts")

LEASE = 20.0
_RENEW = 4.0  # so a send always starts with most of the lease left
_REPEAT = 60.0
_IDLE = 0.5
_PAGE = 500
_RECORD_EVERY = 0.05


class Route(NamedTuple):
    name: str
    send: Callable[[bytes], None]
    close: Callable[[], None]
    pause: float = 0.0
    repeat: Callable[[], None] | None = None


class Courier(threading.Thread):
    def __init__(self, route: Route, outbox: Outbox, instance: str, deliveries: Counter[tuple[str, str]]) -> None:
        super().__init__(name=f"courier-{route.name}", daemon=True)
        self.route, self._outbox, self._instance, self._deliveries = route, outbox, instance, deliveries
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._backoff = Backoff(0.5, 60.0)
        self._leased_at = self._repeat_at = -math.inf

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def run(self) -> None:
        while not self._stopping.is_set():
            self._woken.clear()
            try:
                if not self._round():
                    self._woken.wait(_IDLE)
            except StoreUnavailableError:  # the poll loop reports it
                self._stopping.wait(_IDLE)
            except Exception:
                logger.exception("delivery to %s met an unexpected error, and will go on", self.route.name)
                self._stopping.wait(self._backoff.take())
        self.route.close()
        with suppress(StoreUnavailableError):
            if time.monotonic() < self._leased_at + LEASE:
                self._outbox.lease(self.route.name, self._instance, 0.0)

    def _round(self) -> bool:
        """Returns whether there was work."""
        self._repeat_if_due()
        if not self._outbox.pending(self.route.name, 0, 1) or not self._hold_lease():
            return False
        # With nothing held back, start from the front again: another instance may just have committed a lower sequence.
        held_back: set[str] = set()
        after = 0
        while page := self._outbox.pending(self.route.name, after, _PAGE):
            if not self._carry(page, held_back) or not held_back:
                break
            after = page[-1].sequence
        return True

    def _carry(self, page: list[Pending], held_back: set[str]) -> bool:
        """Returns false if it had to break off."""
        done: list[int] = []
        recorded_at = time.monotonic()
        try:
            for item in page:
                if self._stopping.is_set() or not self._still_leased():
                    return False
                self._repeat_if_due()
                if item.subject in held_back:
                    continue
                wait = self.route.pause
                if error := self._attempt(item):
                    held_back.add(item.subject)
                    wait = max(self._backoff.take(), error.wait)
                    logger.warning("delivery to %s failed (%s); retrying in %.1f s", self.route.name, error, wait)
                else:
                    done.append(item.sequence)
                if done and (wait or time.monotonic() > recorded_at + _RECORD_EVERY):
                    self._outbox.remove(done)
                    done, recorded_at = [], time.monotonic()
                self._rest(wait)
            return True
        finally:
            if done:
                self._outbox.remove(done)

    def _rest(self, seconds: float) -> None:
        """Keeps the lease, and with it our place in the outbox, through a long wait."""
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0 and not self._stopping.wait(min(left, _RENEW)):
            if self._still_leased():
                self._repeat_if_due()

    def _attempt(self, item: Pending) -> DeliveryError | None:
        """Returns the error if the item must be tried again."""
        outcome = "sent"
        try:
            self._send(item)
        except DeliveryError as error:
            if error.retry:
                self._deliveries[self.route.name, "failed"] += 1
                return error
            outcome = "dropped"
            logger.error("%s refused an alert for good (%s); it is dropped", self.route.name, error)
        self._deliveries[self.route.name, outcome] += 1
        self._backoff.reset()
        return None

    def _send(self, item: Pending) -> None:
        try:
            self.route.send(item.payload)
        except (
            ArithmeticError,
            LookupError,
            ValueError,
        ) as error:  # a bug that one alert meets must not block the rest
            raise DeliveryError(f"a fault in the monitor: {type(error).__name__}") from None

    def _repeat_if_due(self) -> None:
        if self.route.repeat is None or time.monotonic() < self._repeat_at:
            return
        self._repeat_at = time.monotonic() + _RENEW
        if self._hold_lease():
            try:
                self.route.repeat()
                self._repeat_at = time.monotonic() + _REPEAT
            except DeliveryError as error:
                self._deliveries[self.route.name, "failed"] += 1
                logger.warning("repeating the firing alerts to %s failed (%s)", self.route.name, error)

    def _hold_lease(self) -> bool:
        asked_at = time.monotonic()
        if asked_at > self._leased_at + _RENEW:
            if not self._outbox.lease(self.route.name, self._instance, LEASE):
                return False
            self._leased_at = asked_at
        return True

    def _still_leased(self) -> bool:
        """Once the lease has lapsed, another instance may have sent the page that we hold."""
        lapsed = time.monotonic() > self._leased_at + LEASE
        return (not lapsed or not self._outbox.shared) and self._hold_lease()
