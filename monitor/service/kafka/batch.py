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
from monitor.tracking.event import Key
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
        keep, mapping = self._by_partition.setdefault(partition, []).append, self._settings.mapping
        touch, size = self.keys.add, 0
        for record in records:
            key, value, stamp = record.key, record.value or b"", record.timestamp
            size += len(value) + len(key or b"")
            try:
                event = (
                    decode(value if value[:1] == b"{" else unframed(value))
                    if mapping is None
                    else translate(record, mapping)
                )
            except EventError as error:
                self.undecoded.append(self._refusal(partition, record.offset, value, key, error))
                for whose, doubt in doubts_in_record(record, mapping, str(error)):
                    touch(whose)
                    keep(Arrival(as_event(whose, doubt), stamp / 1000 if stamp > 0 else None, partition, record.offset))
                continue
            if event is None:
                self.ignored += 1
            else:
                touch((event.component, event.campaign))
                keep(Arrival(event, stamp / 1000 if stamp > 0 else None, partition, record.offset, value, key))
        self._records, self._bytes = self._records + len(records), self._bytes + size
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

    def _refusal(self, partition: int, offset: int, message: bytes, key: bytes | None, error: EventError) -> Refusal:
        position = f"{self._settings.topic} partition {partition} offset {offset}"
        return Refusal(time.time(), position, printable(str(error)), message, key)
