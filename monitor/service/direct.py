"""Intake without Kafka: each request is one transaction."""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

from monitor.errors import EventError
from monitor.service.ledger import Arrival, Ledger
from monitor.store.campaigns import Campaigns
from monitor.store.commit import try_writing
from monitor.store.database import Database, StoreUnavailableError
from monitor.tracking.event import Event, Key
from monitor.tracking.holds import Hold
from monitor.web.intake import RefusedEventError
from monitor.web.site import Answer
from monitor.web.vitals import Vitals

_TICK = 0.5
_OUTAGE = 5.0  # a pause in our own ticking that senders will have noticed


class DirectIntake:
    def __init__(self, database: Database, ledger: Ledger, vitals: Vitals) -> None:
        self._database, self._ledger, self._vitals = database, ledger, vitals
        self._write_failed, self._ticked_at = False, 0.0

    def submit(self, events: Sequence[Event]) -> None:
        with self._ledger.lock:
            now = time.time()
            try:
                self._mind_outage(now)
                arrivals = [Arrival(event, now, offset=index) for index, event in enumerate(events)]
                self._ledger.record(arrivals, {(event.component, event.campaign) for event in events}, _refuse)
            except StoreUnavailableError as error:
                self._vitals.trouble, self._write_failed = str(error), True
                raise

    async def answer(self, key: Key) -> Answer:
        """Whatever was acknowledged is in the store."""
        stored, trouble = await asyncio.to_thread(Campaigns(self._database).get, key), self._vitals.trouble
        return Answer(stored, [Hold("behind", f"The monitor is not taking in events: {trouble}.")] if trouble else [])

    def warnings(self) -> list[str]:
        return []

    def run(self, carry_on: Callable[[], bool]) -> None:
        while carry_on():
            with self._ledger.lock:
                now = time.time()
                self._mind_outage(now)
                if self._write_failed:  # a full disk still lets us read
                    try_writing(self._database)
                more = self._ledger.pass_time(now)
                self._vitals.trouble, self._ticked_at, self._write_failed = None, now, False
            time.sleep(0.001 if more else _TICK)

    def _mind_outage(self, now: float) -> None:
        if now > self._ticked_at + _OUTAGE:
            self._ledger.lose_sight()
            self._ticked_at = now


def _refuse(arrival: Arrival, error: EventError) -> NoReturn:
    raise RefusedEventError(arrival.offset, error)
