"""Intake without Kafka: each request is one transaction."""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

from monitor.errors import EventError
from monitor.service.committer import Arrival, Committer
from monitor.status.holds import of_readiness
from monitor.status.intake import Answer, RefusedEventError
from monitor.status.vitals import Vitals
from monitor.store.campaigns import Campaigns
from monitor.store.commit import try_writing
from monitor.store.database import Database, StoreUnavailableError
from monitor.store.refused import Refusal
from monitor.tracking.event import CORRECTIONS, Event, Key, encode
from monitor.tracking.holds import Hold
from monitor.wording import printable

_TICK = 0.5
_OUTAGE = 5.0  # a pause in our own ticking that senders will have noticed


class DirectIntake:
    def __init__(self, database: Database, committer: Committer, vitals: Vitals) -> None:
        self._database, self._committer, self._vitals = database, committer, vitals
        self._write_failed, self._ticked_at = False, 0.0
        self._being_corrected: dict[object, set[Key]] = {}

    def submit(self, events: Sequence[Event]) -> list[str]:
        return self._record(events, _refuse)

    def feed(self, events: Sequence[Event]) -> None:
        """For events that no sender could mend. As on Kafka, one that is refused does not stop the others."""
        self._record(events, _set_aside)

    def _record(self, events: Sequence[Event], refuse: Callable[[Arrival, EventError], Refusal]) -> list[str]:
        request, corrected = object(), {(each.component, each.campaign) for each in events if each.type in CORRECTIONS}
        self._being_corrected[request] = corrected
        try:
            with self._committer.lock:
                now = time.time()
                self._mind_outage(now)
                arrivals = [Arrival(event, now, offset=index) for index, event in enumerate(events)]
                return self._committer.record(arrivals, {(each.component, each.campaign) for each in events}, refuse)
        except StoreUnavailableError as error:
            self._vitals.trouble, self._write_failed = str(error), True
            raise
        finally:
            del self._being_corrected[request]

    async def answer(self, key: Key) -> Answer:
        """Whatever was acknowledged is in the store."""
        holds = self.holds()
        if any(key in keys for keys in list(self._being_corrected.values())):
            holds.append(Hold("behind", "Its log is being replayed for a correction, which takes seconds."))
        return Answer(await asyncio.to_thread(Campaigns(self._database).get, key), holds)

    def holds(self) -> list[Hold]:
        return of_readiness(self._vitals)

    def warnings(self) -> list[str]:
        return []

    def run(self, carry_on: Callable[[], bool]) -> None:
        while carry_on():
            with self._committer.lock:
                now = time.time()
                self._mind_outage(now)
                if self._write_failed:  # a full disk still lets us read
                    try_writing(self._database)
                more = self._committer.pass_time(now)
                self._vitals.trouble, self._ticked_at, self._write_failed = None, now, False
            time.sleep(0.001 if more else _TICK)

    def _mind_outage(self, now: float) -> None:
        if now > self._ticked_at + _OUTAGE:
            self._committer.lose_sight()
            self._ticked_at = now


def _set_aside(arrival: Arrival, error: EventError) -> Refusal:
    return Refusal(time.time(), f"the source {arrival.event.source}", printable(str(error)), encode(arrival.event))


def _refuse(arrival: Arrival, error: EventError) -> NoReturn:
    raise RefusedEventError(arrival.offset, error)
