"""Intake without Kafka. Requests that come during a commit share the next one, and so its wait for the disk.

Each request still counts whole or not at all.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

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
_SHARED_UP_TO = 1000  # events
_REFUSED_KEPT = 10_000  # campaigns


class _Request(NamedTuple):
    events: Sequence[Event]
    is_whole: bool
    """If not, an event that is refused is set aside, and the rest count."""
    keys: set[Key]
    corrects: set[Key]
    outcome: Future[list[str]]


class DirectIntake:
    def __init__(self, database: Database, committer: Committer, vitals: Vitals) -> None:
        self._database, self._committer, self._vitals = database, committer, vitals
        self._write_failed, self._ticked_at = False, 0.0
        self._waiting: deque[_Request] = deque()
        self._once_refused: set[Key] = set()
        self._writer = ThreadPoolExecutor(1, "commits")
        self._being_corrected: dict[Future[list[str]], set[Key]] = {}

    def submit(self, events: Sequence[Event]) -> Future[list[str]]:
        return self._queue(events, is_whole=True)

    def feed(self, events: Sequence[Event]) -> None:
        """For events that no sender could mend. As on Kafka, one that is refused does not stop the others."""
        self._queue(events, is_whole=False).result()

    async def answer(self, key: Key) -> Answer:
        """Whatever was acknowledged is in the store."""
        holds = self.holds()
        if any(key in keys and not outcome.done() for outcome, keys in list(self._being_corrected.items())):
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

    def close(self) -> None:
        self._writer.shutdown()

    def _queue(self, events: Sequence[Event], *, is_whole: bool) -> Future[list[str]]:
        corrects = {each.key for each in events if each.type in CORRECTIONS}
        request = _Request(events, is_whole, {each.key for each in events}, corrects, Future())
        if request.corrects:
            self._being_corrected[request.outcome] = request.corrects
            request.outcome.add_done_callback(self._being_corrected.pop)
        self._waiting.append(request)
        self._writer.submit(self._commit_next)
        return request.outcome

    def _commit_next(self) -> None:
        """Runs once for each request, and finds nothing to do if that went with an earlier one."""
        group, size = list[_Request](), 0
        while self._waiting and size < _SHARED_UP_TO:
            if group and not (self._can_share(group[0]) and self._can_share(self._waiting[0])):
                break
            request = self._waiting.popleft()
            if request.outcome.set_running_or_notify_cancel():  # its sender may have been cut off by a shutdown
                group.append(request)
                size += len(request.events)
        if group:
            self._commit(group)

    def _can_share(self, request: _Request) -> bool:
        """A refusal undoes the work of the whole commit, so what is dear or likely to be refused goes alone."""
        is_plain = request.is_whole and not request.corrects and len(request.events) < _SHARED_UP_TO
        return is_plain and self._once_refused.isdisjoint(request.keys)

    def _commit(self, group: Sequence[_Request]) -> None:
        try:
            warnings = self._record(group)
        except RefusedEventError as refused:
            if len(group) > 1:  # nothing was committed, and the others are not at fault
                for request in group:
                    self._commit([request])
                return
            if len(self._once_refused) > _REFUSED_KEPT:
                self._once_refused.clear()
            self._once_refused |= group[0].keys
            group[0].outcome.set_exception(refused)
        except Exception as error:
            if isinstance(error, StoreUnavailableError):
                self._vitals.trouble, self._write_failed = str(error), True
            for request in group:
                request.outcome.set_exception(error)
        else:
            for request in group:
                request.outcome.set_result([warning for key, warning in warnings if key in request.keys])

    def _record(self, group: Sequence[_Request]) -> list[tuple[Key, str]]:
        events = [event for request in group for event in request.events]
        with self._committer.lock:
            now = time.time()
            self._mind_outage(now)
            arrivals = [Arrival(event, now, offset=index) for index, event in enumerate(events)]
            refuse = _refuse if group[0].is_whole else _set_aside
            return self._committer.record(arrivals, set().union(*(each.keys for each in group)), refuse)

    def _mind_outage(self, now: float) -> None:
        if now > self._ticked_at + _OUTAGE:
            self._committer.lose_sight()
            self._ticked_at = now


def _set_aside(arrival: Arrival, error: EventError) -> Refusal:
    return Refusal(time.time(), f"the source {arrival.event.source}", printable(str(error)), encode(arrival.event))


def _refuse(arrival: Arrival, error: EventError) -> Refusal:
    raise RefusedEventError(arrival.offset, error)
