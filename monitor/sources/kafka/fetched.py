"""One partition's part of a fetch, where kafka-python is slow, or hides or cannot read what compaction leaves."""

from collections.abc import Iterator
from typing import Any

from kafka.consumer.fetcher import Fetcher
from kafka.record.default_records import DefaultRecord

from monitor.sources.kafka.records import Record, records_in


class Fetched(Fetcher.PartitionRecords):  # type: ignore[misc]
    """It notes in `holes_until` where offsets have lost their messages.

    Markers and aborted messages keep their offsets in the batches, so only compaction leaves such a hole.
    """

    def __init__(self, holes_until: dict[int, int], offset: int, partition: Any, batches: Any, **options: Any) -> None:
        self._holes_until, self._batches, self._expected = holes_until, batches, offset
        super().__init__(offset, partition, self, **options)

    def next_batch(self) -> Any:
        batch = self._batches.next_batch()
        if batch is None:
            return None
        if batch.magic == 2:
            self._note_holes(batch)
        return batch if batch.magic == 2 and batch.is_control_batch else _AsOneRecord(batch)

    def _note_holes(self, batch: Any) -> None:
        if batch.records_count < batch.next_offset - batch.base_offset and not batch.is_control_batch:
            self._holes_until[self.topic_partition.partition] = batch.next_offset
        elif batch.base_offset > self._expected:
            self._holes_until[self.topic_partition.partition] = batch.base_offset
        self._expected = batch.next_offset

    def _unpack_records(self, *arguments: Any) -> Iterator[Record]:
        for whole_batch in super()._unpack_records(*arguments):
            for record in whole_batch.value:
                self.next_fetch_offset = record.offset + 1  # a poll may end inside a batch
                yield record

    def _contains_abort_marker(self, batch: Any) -> bool:
        try:
            return bool(super()._contains_abort_marker(batch))
        except StopIteration:  # an emptied control batch, at which kafka-python 3.0 would stop for good
            return False


class _AsOneRecord:
    """A batch whose only record holds the real ones. So the client still checks it, and skips it if it was aborted."""

    def __init__(self, batch: Any) -> None:
        self._batch = batch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Any]:
        if records := records_in(self._batch):
            yield DefaultRecord(0, records[-1].offset, 0, 0, None, records, [])
