"""The Kafka messages of one transaction, decoded as they are polled."""

import heapq
import time
from itertools import chain

from monitor.errors import EventError
from monitor.service.committer import Arrival
from monitor.settings.schema import Kafka
from monitor.sources.kafka.framing import unframed
from monitor.sources.kafka.mapping import doubts_in_record, translate
from monitor.sources.kafka.records import Record
from monitor.store.refused import Refusal
from monitor.tracking.decoding import decode
from monitor.tracking.doubts import as_event
from monitor.tracking.event import Event, Key
from monitor.wording import printable

# On a backlog, large batches save most: each campaign is written once a batch.
_MAX_RECORDS, _MAX_CAMPAIGNS, _MAX_BYTES = 200_000, 20_000, 64 * 1024 * 1024


class Batch:
    def __init__(self, settings: Kafka) -> None:
        self._settings = settings
        self._by_partition: dict[int, list[Arrival]] = {}
        self._records = self._bytes = 0
        self._keyless = False
        self.keys: set[Key] = set()
        self.last_records: dict[int, Record] = {}
        self.undecoded: list[Refusal] = []
        self.ignored = 0

    @property
    def is_full(self) -> bool:
        return self._records >= _MAX_RECORDS or len(self.keys) >= _MAX_CAMPAIGNS or self._bytes >= _MAX_BYTES

    def add(self, partition: int, records: list[Record]) -> None:
        if not records:
            return
        arrivals = self._by_partition.setdefault(partition, [])
        for record in records:
            sent_at = record.timestamp / 1000 if record.timestamp > 0 else None
            message = record.value or b""
            self._bytes += len(message) + len(record.key or b"")
            for event in self._events_in(record, message, partition):
                self.keys.add(event.key)
                arrivals.append(Arrival(event, sent_at, partition, record.offset, message, record.key))
        self._records += len(records)
        self._keyless |= records[0].key is None
        self.last_records[partition] = records[-1]

    def arrivals(self) -> list[Arrival]:
        """Each partition's order is kept. Without keys a campaign spans partitions, so they are merged as sent."""
        streams = self._by_partition.values()
        if self._keyless:
            return list(heapq.merge(*streams, key=lambda each: (each.sent_at or 0.0, each.event.exposure or 0.0)))
        return list(chain(*streams))

    def refusal(self, arrival: Arrival, error: EventError) -> Refusal:
        return self._refusal(arrival.partition, arrival.offset, arrival.message, arrival.key, error)

    def _events_in(self, record: Record, message: bytes, partition: int) -> list[Event]:
        """A message that is refused gives the doubts that it raises instead."""
        mapping = self._settings.mapping
        try:
            event = decode(unframed(message)) if mapping is None else translate(record, mapping)
        except EventError as error:
            self.undecoded.append(self._refusal(partition, record.offset, message, record.key, error))
            return [as_event(whose, doubt) for whose, doubt in doubts_in_record(record, mapping, str(error))]
        if event is None:
            self.ignored += 1
            return []
        return [event]

    def _refusal(self, partition: int, offset: int, message: bytes, key: bytes | None, error: EventError) -> Refusal:
        position = f"{self._settings.topic} partition {partition} offset {offset}"
        return Refusal(time.time(), position, printable(str(error)), message, key)
