"""One thread a source. Of several instances, the one with the lease polls; the store's revisions keep it safe without.

1. Send any batch that is stored, and clear it.
2. Read the next steps.
3. Store their events, the counters and the cursor, in one transaction.

After a crash at any point, the events are either read again or sent again with their ids.
"""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from monitor.backoff import Backoff
from monitor.errors import SettingsError
from monitor.service.prometheus.reading import Reading, events_in, identity_of
from monitor.settings.schema import Prometheus, Settings
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.prometheus.client import PrometheusError
from monitor.status.vitals import Vitals
from monitor.store.database import Database, StoreUnavailableError
from monitor.store.outbox import Outbox
from monitor.store.polling import Polling, Progress
from monitor.tracking.event import Event

logger = logging.getLogger("monitor.prometheus")

_LEASE, _LEASE_SECONDS = "\tprometheus", 10.0  # the leases of receivers go by their names
_TICK = 0.5


def check_sources(sources: Sequence[Prometheus]) -> None:
    seen: set[str] = set()
    for index, source in enumerate(sources):
        try:
            identity = identity_of(source)
        except SettingsError as error:
            raise SettingsError(f"prometheus[{index}].{error}") from None
        if identity in seen:
            raise SettingsError(f"prometheus[{index}]: reads the same as an earlier source, so all would count twice")
        seen.add(identity)


class Poller:
    def __init__(self, database: Database, vitals: Vitals, feed: Callable[[Sequence[Event]], object]) -> None:
        self._polling, self._leases, self._vitals, self._feed = Polling(database), Outbox(database), vitals, feed
        self._stopped, self._writing = threading.Event(), threading.Lock()
        self._settings = Settings()
        self._renew_at = 0.0

    def configure(self, settings: Settings) -> None:
        old, self._settings = self._settings, settings
        if settings.prometheus == old.prometheus:
            return
        with self._writing:
            self._stopped.set()
        self._stopped = threading.Event()
        readings = [Reading(source, self._polling, lambda: self._settings) for source in settings.prometheus]
        for reading in readings:
            arguments = reading, {each.identity for each in readings}, self._stopped
            threading.Thread(target=self._poll_until, args=arguments, name="prometheus", daemon=True).start()

    def stop(self) -> None:
        """A query that is under way is not waited for, as its thread will write nothing more."""
        self._stopped.set()
        if self._writing.acquire(timeout=3.0):
            self._writing.release()
        if self._renew_at:
            with suppress(StoreUnavailableError):
                self._leases.lease(_LEASE, self._vitals.owner.name, 0)

    def _poll_until(self, reading: Reading, current: set[str], stopped: threading.Event) -> None:
        backoff, wait, said = Backoff(_TICK, 10.0), 0.0, ""
        with closing(reading):
            while not stopped.wait(wait):
                try:
                    more, trouble = self._poll(reading, current, stopped), ""
                except (PrometheusError, BrokerError, StoreUnavailableError) as error:
                    trouble = str(error)
                except Exception:  # a thread that died would leave the gate waiting without a word
                    logger.exception('a fault in the source "%s"', reading.source.name)
                    trouble = "the monitor met a fault, which its log shows"
                if trouble:
                    wait = backoff.take()
                    with suppress(StoreUnavailableError):
                        if not stopped.is_set():
                            self._polling.complain(reading.identity, trouble)
                else:
                    backoff.reset()
                    wait = 0.001 if more else _TICK
                if trouble != said:
                    text = f"cannot be read: {trouble}" if trouble else "is being read again"
                    logger.log(logging.WARNING if trouble else logging.INFO, '"%s" %s', reading.source.name, text)
                    said = trouble

    def _poll(self, reading: Reading, current: set[str], stopped: threading.Event) -> bool:
        """Says whether there may be more to read."""
        if self._vitals.trouble == "starting" or not self._has_lease():
            return False
        self._send(stopped)
        everyone, now, source = self._polling.progress(), time.time(), reading.source
        former = [each for each in everyone.values() if each.source not in current]
        if (progress := everyone.get(reading.identity)) is None:
            latest = reading.due_to(now) - 1  # so that a first step is due at once
            resumed = max((each.read_to for each in former if each.name == source.name), default=latest)
            begin = resumed if source.start is None else round(1000 * source.start)
            self._polling.begin(reading.identity, str(source.name), begin)
            return True
        if progress.read_to >= reading.due_to(now):
            self._note_arrival(progress, reading.due_to(now))
            return False
        batch = reading.read(progress, [each.source for each in former], now)
        with self._writing:
            if not stopped.is_set():
                self._polling.advance(*batch)
        self._send(stopped)
        if not progress.has_caught_up:  # now, as a slow query may always end after the next step is due
            self._note_arrival(self._polling.progress()[reading.identity], reading.due_to(now))
        return True

    def _note_arrival(self, progress: Progress, present: int) -> None:
        if progress.revision and progress.sent_to >= present and not progress.has_caught_up:
            self._polling.mark_caught_up(progress.source)

    def _send(self, stopped: threading.Event) -> None:
        """Those of a source that has left the settings too."""
        with self._writing:
            for source, revision, batch in [] if stopped.is_set() else self._polling.unsent():
                if events := events_in(batch):
                    self._feed(events)
                self._polling.mark_sent(source, revision)

    def _has_lease(self) -> bool:
        now = time.monotonic()
        if now >= self._renew_at:
            is_ours = self._leases.lease(_LEASE, self._vitals.owner.name, _LEASE_SECONDS)
            self._renew_at = now + _LEASE_SECONDS / 5 if is_ours else 0.0
        return self._renew_at > 0
