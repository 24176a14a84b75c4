"""The poll loop: from the topic to the committer, for as long as one consumer lasts.

Whatever disturbs it, it drops what was not committed, claims its partitions afresh and reads from the store's offsets.
So there is a single way back from a crash, a rebalance, a broker that was away and a store that went back. It never
waits for one partition: each starts once the lookout has seen its leader.
"""

import logging
import time
from collections.abc import Callable
from concurrent import futures

from monitor.service.committer import Committer
from monitor.service.kafka.batch import Batch
from monitor.service.kafka.cursor import Cursor
from monitor.service.kafka.upkeep import Upkeep
from monitor.sources.kafka.cluster import Look, MissingTopicError
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.kafka.lookout import Lookout
from monitor.sources.kafka.reader import TopicReader
from monitor.status.vitals import Lag, Vitals
from monitor.store import partitions
from monitor.store.database import Database
from monitor.store.partitions import Claim, FencedError, WentBackError

logger = logging.getLogger("monitor.kafka")

_WAIT = 0.25
_BATCH_SECONDS = 2.0
_NOT_READY_AFTER, _RECONNECT_AFTER = 4.0, 30.0  # seconds without a look
_JOINING_AFTER = 8.0
_LEFT_BEHIND_AFTER = 5.0
_THROTTLE_LINGERS = 6.0


class Consumption:
    def __init__(
        self, reader: TopicReader, lookout: Lookout, database: Database, committer: Committer, vitals: Vitals
    ) -> None:
        self._reader, self._lookout, self._settings = reader, lookout, lookout.settings
        self._database, self._committer, self._vitals = database, committer, vitals
        self._upkeep = Upkeep(lookout, reader, database, committer, vitals)
        self._cursors: dict[int, Cursor] = {}
        self._assigned_at = time.monotonic()
        self._checked: Look | None = None
        self._time_passed_to = 0.0

    def run(self, carry_on: Callable[[], bool]) -> None:
        while carry_on():
            try:
                self._turn()
            except WentBackError as error:
                logger.warning("%s; reading again from its offsets", error)
                self._reader.disturb()
            except FencedError:
                if not self._reader.disturbed:  # the group still thinks that the partition is ours: rejoin
                    raise

    @property
    def _claims(self) -> list[Claim]:
        return [cursor.claim for cursor in self._cursors.values()]

    def _turn(self) -> None:
        if self._reader.disturbed and not self._take_over():
            return
        self._assigned_at = time.monotonic()
        self._resume(self._look())
        batch = self._gather()
        if not self._reader.disturbed:
            self._commit(batch)
        if not self._reader.disturbed:
            self._keep_time(self._look())

    def _look(self) -> Look:
        """The latest. One slow answer changes nothing; only a long silence ends the consumer."""
        lookout = self._lookout
        if error := lookout.error:
            if isinstance(error, MissingTopicError) or lookout.age() > _RECONNECT_AFTER:
                raise error
            if lookout.age() > _NOT_READY_AFTER and self._vitals.trouble != str(error):
                logger.warning("%s", error)
                self._vitals.trouble = str(error)
        assert lookout.latest is not None
        return lookout.latest

    def _take_over(self) -> bool:
        numbers = self._reader.take_assignment()
        if numbers is None:
            self._look()
            if not self._lookout.error and time.monotonic() > self._assigned_at + _JOINING_AFTER:
                self._vitals.trouble = f"joining the consumer group {self._settings.group}"
            self._vitals.lag = {}
            self._reader.poll(2 * _WAIT)  # seldom leave it now: the client throws away a join that ends outside it
            return False
        claims = partitions.claim(self._database, self._settings.topic, numbers, self._vitals.owner.name)
        self._cursors = {claim.number: Cursor(claim, self._reader, self._upkeep.report_gap) for claim in claims}
        self._committer.start_over()
        futures.wait([self._lookout.fresh()], timeout=2.0)
        logger.info("reading %s, partitions %s", self._settings.topic, numbers)
        return True

    def _resume(self, look: Look) -> None:
        for number, cursor in self._cursors.items():
            if cursor.is_reading:
                self._require_same_topic(cursor, look.topic_id)
            elif look.at >= cursor.claimed_at and (span := look.spans.get(number)):
                cursor.resume(look, span, was_added=partitions.was_added(self._database, cursor.claim))
                partitions.save(self._database, [cursor.claim])

    def _require_same_topic(self, cursor: Cursor, topic_id: str | None) -> None:
        if topic_id != cursor.claim.topic_id:
            raise BrokerError(f"the topic {self._settings.topic} has been replaced")

    def _gather(self) -> Batch:
        """On a backlog it reads on, as each campaign is written once a batch, however many events it got."""
        batch = Batch(self._settings)
        deadline, polled = time.monotonic() + _BATCH_SECONDS, self._reader.poll(_WAIT)
        while polled and not self._reader.disturbed:
            for number, records in polled.items():
                batch.add(number, self._cursors[number].unread(records))
            if batch.is_full or time.monotonic() > deadline or not self._reader.is_behind(self._cursors):
                break
            polled = self._reader.poll_on()
        return batch

    def _commit(self, batch: Batch) -> None:
        reading = {number: cursor for number, cursor in self._cursors.items() if cursor.is_reading}
        moved = {n: cursor.offset for n, cursor in reading.items() if cursor.move_on(batch.last_records.get(n))}
        if not moved or self._reader.disturbed:
            return
        try:
            # The client fetches by name, so these messages may be from the middle of a new topic of that name.
            topic_id = self._lookout.topic_id()
        except BrokerError:
            self._reader.disturb()
            return
        for number in moved:
            self._require_same_topic(reading[number], topic_id)
        self._committer.record(batch.arrivals(), batch.keys, batch.refusal, self._claims, batch.undecoded)
        self._vitals.outcomes["ignored"] += batch.ignored
        self._reader.publish(moved)

    def _keep_time(self, look: Look) -> None:
        """Checks the store at each new look, and lets time pass for the campaigns whose partitions have caught up."""
        for cursor in self._cursors.values():
            cursor.compare(look)
            self._note_throttling(cursor.claim)
        self._vitals.lag = {
            number: Lag(max(each.span.end - each.offset, 0), each.caught_up_at)
            for number, each in self._cursors.items()
        }
        if self._checked is None or look.at > self._checked.at + 0.5:
            self._upkeep.check(look, self._cursors)
            self._checked = look
        if not self._lookout.error:
            self._vitals.trouble = None

        moments = {number: each.caught_up_at for number, each in self._cursors.items() if each.has_caught_up}
        newest = max(moments.values(), default=0.0)
        abreast = {number: at for number, at in moments.items() if at > newest - _LEFT_BEHIND_AFTER}
        moment = min(abreast.values(), default=0.0)
        behind = self._cursors.keys() - abreast
        if moment > self._time_passed_to + 0.5 and not self._committer.pass_time(moment, self._claims, behind):
            self._time_passed_to = moment

    def _note_throttling(self, claim: Claim) -> None:
        """Whichever instance is asked can then tell a quota from an owner that is merely behind."""
        delay = self._reader.throttled_for(claim.number)
        if delay and claim.throttled_until < time.time() + delay + _THROTTLE_LINGERS / 2:
            claim.throttled_until = time.time() + delay + _THROTTLE_LINGERS
            partitions.save(self._database, [claim])
