"""What compaction leaves in a fetch, which kafka-python does not show or cannot read."""

from typing import Any

from kafka.consumer.fetcher import Fetcher


class Fetched(Fetcher.PartitionRecords):  # type: ignore[misc]
    """One partition's part of a fetch. It notes in `holes_until` where offsets have lost their messages.

    Markers and aborted messages keep their offsets in the batches, so only compaction leaves such a hole.
    """

    def __init__(self, holes_until: dict[int, int], offset: int, partition: Any, batches: Any, **options: Any) -> None:
        self._holes_until, self._batches, self._expected = holes_until, batches, offset
        super().__init__(offset, partition, self, **options)

    def next_batch(self) -> Any:
        batch = self._batches.next_batch()
        if batch is not None and batch.magic == 2:
            if batch.records_count < batch.next_offset - batch.base_offset and not batch.is_control_batch:
                self._holes_until[self.topic_partition.partition] = batch.next_offset
            elif batch.base_offset > self._expected:
                self._holes_until[self.topic_partition.partition] = batch.base_offset
            self._expected = batch.next_offset
        return batch

    def _contains_abort_marker(self, batch: Any) -> bool:
        try:
            return bool(super()._contains_abort_marker(batch))
        except StopIteration:  # an emptied control batch, at which kafka-python 3.0 would stop for good
            return False
