"""The poll loop: from the topic to the ledger, for as long as one consumer lasts.

Any fault ends the consumer and drops what was not committed. The next one claims its partitions afresh and reads from
the store's offsets, so there is a single way back from a crash, a rebalance, and a broker or database that was away.
"""

import logging
import math
import time
from collections.abc import Callable
from itertools import dropwhile
from operator import attrgetter
from typing import NamedTuple

from monitor.service.batch import Batch
from monitor.service.ledger import Ledger
from monitor.settings.schema import Kafka
from monitor.sources.kafka.reader import Record, TopicReader, fingerprint
from monitor.store import partitions
from monitor.store.database import Database
from monitor.store.partitions import Claim, FencedError
from monitor.tracking.alert import Alert
from monitor.web.vitals import Vitals

logger = logging.getLogger("monitor.kafka")

_WAIT = 0.5
_PROBE_EVERY, _JOIN_PROBE_EVERY = 1.0, 8.0
_BATCH_SECONDS = 2.0
_CLOCK_SKEW_MS = 60_000


class Horizon(NamedTuple):
    """The ends of our partitions at one moment. Once they are reached, nothing sent before it is unread."""

    at: float
    offsets: dict[int, int]


class Consumption:
    def __init__(self, settings: Kafka, database: Database, ledger: Ledger, vitals: Vitals) -> None:
        self._settings, self._database, self._ledger, self._vitals = settings, database, ledger, vitals
        self._claims: dict[int, Claim] = {}
        self._unverified: set[int] = set()
        self._ends: dict[int, int] = {}
        self._horizon: Horizon | None = None
        self._probe_at = -math.inf

    def run(self, carry_on: Callable[[], bool]) -> None:
        self._reader = TopicReader(self._settings)
        try:
            while carry_on():
                try:
                    self._turn()
                except FencedError:
                    if not self._reader.disturbed:  # the group still thinks that the partition is ours: rejoin
                        raise
        finally:
            self._vitals.lag = {}
            self._reader.close()

    def _turn(self) -> None:
        if self._reader.disturbed and not self._take_over():
            return
        batch = self._gather()
        if not self._reader.disturbed:
            self._commit(batch)
            self._keep_time()

    def _take_over(self) -> bool:
        numbers = self._reader.take_assignment()
        if numbers is None:
            self._join()
            return False
        claims = partitions.claim(self._database, self._settings.topic, numbers, self._vitals.owner.name)
        self._claims, self._horizon, self._probe_at = {claim.number: claim for claim in claims}, None, 0.0
        self._unverified.clear()
        self._ledger.start_over()
        firsts, self._ends = self._reader.first_offsets(numbers), self._reader.end_offsets(numbers)
        for claim in claims:
            self._resume(claim, firsts[claim.number], self._ends[claim.number])
        logger.info("reading %s, partitions %s", self._settings.topic, numbers)
        return True

    def _join(self) -> None:
        # Seldom leave `poll` now: the client throws away a join that ends outside it, and the group starts again.
        if time.monotonic() > self._probe_at + _JOIN_PROBE_EVERY:
            self._reader.end_offsets([0])
            self._probe_at, self._vitals.trouble = (
                time.monotonic(),
                f"joining the consumer group {self._settings.group}",
            )
        self._reader.poll(_WAIT)

    def _resume(self, claim: Claim, first: int, end: int) -> None:
        if claim.next_offset is None:
            claim.next_offset, claim.gap_at = first, time.time() if first else None
            with self._database.writing() as connection:
                partitions.advance(connection, [claim])
        elif claim.next_offset < first:
            self._report_gap(claim, first, f"offsets {claim.next_offset} to {first - 1} aged out before they were read")
        elif claim.next_offset > end:
            self._report_gap(claim, first, f"it ends at offset {end}, not {claim.next_offset}: it was recreated or cut")
        if claim.last_offset is not None and claim.last_offset >= first:
            self._unverified.add(claim.number)  # read the last message again, to see that it is still the same topic
            self._reader.read_from(claim.number, claim.last_offset)
        else:
            self._reader.read_from(claim.number, claim.next_offset)

    def _report_gap(self, claim: Claim, first: int, what: str) -> None:
        claim.rewound |= first < (claim.next_offset or 0)
        claim.next_offset, claim.last_offset, claim.fingerprint, claim.gap_at = first, None, None, time.time()
        subject = f"{claim.topic}/{claim.number}"
        reason = f"Failures may have been lost from {subject}: {what}; its campaigns' accept evidence starts again."
        self._ledger.report_gap(claim, Alert.of_service("data-loss", "notice", subject, reason, time.time()))
        self._vitals.gaps += 1

    def _gather(self) -> Batch:
        batch = Batch(self._settings)
        deadline, wait = time.monotonic() + _BATCH_SECONDS, _WAIT
        while not batch.is_full and time.monotonic() < deadline:
            polled = self._reader.poll(wait)
            if self._reader.disturbed or not polled:
                break
            for number, records in polled.items():
                batch.add(number, self._unread(self._claims[number], records))
            if not self._reader.is_behind(self._claims):
                break
            wait = 0.1
        return batch

    def _unread(self, claim: Claim, records: list[Record]) -> list[Record]:
        if claim.number in self._unverified:
            records = self._verified(claim, records)
        if claim.rewound:  # a log that was cut, rather than recreated, still begins with what we have counted
            records = list(dropwhile(lambda record: 0 < record.timestamp <= claim.newest, records))
            claim.rewound = int(not records)
        newest = max(map(attrgetter("timestamp"), records), default=0)
        claim.newest = max(claim.newest, min(newest, int(time.time() * 1000) + _CLOCK_SKEW_MS))
        return records

    def _verified(self, claim: Claim, records: list[Record]) -> list[Record]:
        number = claim.number
        self._unverified.remove(number)
        if records[0].offset == claim.last_offset and fingerprint(records[0]) != claim.fingerprint:
            first = self._reader.first_offsets([number])[number]
            self._report_gap(claim, first, f"offset {claim.last_offset} holds another message: it was recreated or cut")
            self._reader.read_from(number, first)
            return []
        return [record for record in records if record.offset >= (claim.next_offset or 0)]

    def _commit(self, batch: Batch) -> None:
        moved = {}
        for number, claim in self._claims.items():
            if last := batch.last_records.get(number):
                claim.last_offset, claim.fingerprint = last.offset, fingerprint(last)
            # The position also passes transaction markers, which are offsets without a message.
            reached = max(self._reader.position(number), last.offset + 1 if last else 0)
            if reached > (claim.next_offset or 0):
                claim.next_offset = moved[number] = reached
        if moved and not self._reader.disturbed:
            self._ledger.record(
                batch.arrivals(), batch.keys, batch.refusal, list(self._claims.values()), batch.undecoded
            )
            self._vitals.outcomes["ignored"] += batch.ignored
            self._reader.publish(moved)

    def _keep_time(self) -> None:
        """Probes the broker and the store, and lets time pass for the campaigns once we have caught up."""
        claims = list(self._claims.values())
        if time.monotonic() > self._probe_at:
            asked_at = time.time()
            self._ends = self._reader.end_offsets(list(self._claims) or [0])
            partitions.confirm(self._database, claims)
            self._horizon = self._horizon or Horizon(asked_at, self._ends)
            self._probe_at, self._vitals.trouble = time.monotonic() + _PROBE_EVERY, None
        self._vitals.lag = {each.number: max(self._ends[each.number] - (each.next_offset or 0), 0) for each in claims}
        horizon = self._horizon
        if horizon and all((each.next_offset or 0) >= horizon.offsets[each.number] for each in claims):
            self._vitals.caught_up_at = horizon.at
            if not self._ledger.pass_time(horizon.at, claims):
                self._horizon = None
