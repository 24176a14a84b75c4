"""Intake without Kafka: each request is one transaction."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

from monitor.errors import EventError
from monitor.service.ledger import Arrival, Ledger
from monitor.store.commit import try_writing
from monitor.store.database import Database, StoreUnavailableError
from monitor.tracking.event import Event
from monitor.web.intake import RefusedEventError
from monitor.web.vitals import Vitals

_TICK = 0.5
_OUTAGE = 5.0  # a pause in our own ticking that senders will have noticed


class DirectIntake:
    def __init__(self, database: Database, ledger: Ledger, vitals: Vitals) -> None:
        self.lock = threading.Lock()
        self._database, self._ledger, self._vitals = database, ledger, vitals
        self._write_failed = False

    def submit(self, events: Sequence[Event]) -> None:
        with self.lock:
            now = time.time()
            try:
                self._mind_outage(now)
                arrivals = [Arrival(event, now, offset=index) for index, event in enumerate(events)]
                self._ledger.record(arrivals, {(event.component, event.campaign) for event in events}, _refuse)
            except StoreUnavailableError as error:
                self._vitals.trouble, self._write_failed = str(error), True
                raise

    def run(self, carry_on: Callable[[], bool]) -> None:
        while carry_on():
            with self.lock:
                now = time.time()
                self._mind_outage(now)
                if self._write_failed:  # a full disk still lets us read
                    try_writing(self._database)
                more = self._ledger.pass_time(now)
                self._vitals.trouble, self._vitals.caught_up_at, self._write_failed = None, now, False
            time.sleep(0.001 if more else _TICK)

    def _mind_outage(self, now: float) -> None:
        if now > self._vitals.caught_up_at + _OUTAGE:
            self._ledger.lose_sight()
            self._vitals.caught_up_at = now


def _refuse(arrival: Arrival, error: EventError) -> NoReturn:
    raise RefusedEventError(arrival.offset, error)
