"""A member of the consumer group. It reads from wherever it is told to, and never trusts Kafka's own offsets."""

import threading
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kafka import ConsumerRebalanceListener, KafkaConsumer, OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaError, LogTruncationError, OffsetOutOfRangeError

from monitor.settings.schema import Kafka
from monitor.sources.kafka.connection import BrokerError, connect

Record = Any
"""kafka-python's `ConsumerRecord`."""

_DEFAULTS = {
    "isolation_level": "read_committed",  # a failure in an aborted transaction did not happen
    "metadata_max_age_ms": 10_000,  # notice a new topic or partition soon
    "max_poll_records": 5000,
}
_ANSWER_MS = 5000


def fingerprint(record: Record) -> int:
    return zlib.crc32(record.value or b"", record.timestamp & 0xFFFF_FFFF if record.timestamp else 0)


class _Rebalances(ConsumerRebalanceListener):  # type: ignore[misc]
    """Runs on the client's I/O thread, where nothing may block, so it only stops the flow and leaves word."""

    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer
        self._lock = threading.Lock()
        self.disturbed = True
        self._assigned: list[int] | None = None

    def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        for partition in assigned:
            self._consumer.pause(partition)
            self._consumer.seek(partition, 0)  # with no position, and no reset policy, `poll` would raise
        self._leave_word(sorted(partition.partition for partition in assigned))

    def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        self._leave_word(None)  # what is not yet committed will be read again by the next owner
        # kafka-python 3.0 forgets a join that new metadata began, if it ends between two polls, and never reads again.
        self._consumer._coordinator.request_rejoin()

    def on_partitions_lost(self, lost: Iterable[Any]) -> None:
        self._leave_word(None)  # the store refuses whatever we might still try to write

    def take_assignment(self) -> list[int] | None:
        with self._lock:
            self.disturbed = self._assigned is None
            return self._assigned

    def _leave_word(self, assigned: list[int] | None) -> None:
        with self._lock:
            self.disturbed, self._assigned = True, assigned


class TopicReader:
    """Every method raises `BrokerError` for any trouble with Kafka."""

    def __init__(self, settings: Kafka) -> None:
        self._settings = settings
        fixed = {"group_id": settings.group, "enable_auto_commit": False, "auto_offset_reset": "none"}
        with self._translated():
            self._consumer = connect(KafkaConsumer, settings, _DEFAULTS, fixed)
            self._rebalances = _Rebalances(self._consumer)
            self._consumer.subscribe([settings.topic], listener=self._rebalances)

    @property
    def disturbed(self) -> bool:
        """The assignment or a position no longer holds: drop what has been read, and call `take_assignment`."""
        return self._rebalances.disturbed

    def take_assignment(self) -> list[int] | None:
        """Our partitions; None while the group is still rebalancing."""
        return self._rebalances.take_assignment()

    def poll(self, seconds: float) -> dict[int, list[Record]]:
        with self._translated():
            try:
                polled = self._consumer.poll(timeout_ms=1000 * seconds)
            except (OffsetOutOfRangeError, LogTruncationError):
                self._rebalances.disturbed = True  # whoever seeks next compares offsets, and finds the gap
                return {}
        return {partition.partition: records for partition, records in polled.items()}

    def first_offsets(self, numbers: Iterable[int]) -> dict[int, int]:
        return self._offsets(self._consumer.beginning_offsets, numbers)

    def end_offsets(self, numbers: Iterable[int]) -> dict[int, int]:
        """Also the test of the connection: with the broker down, `poll` just returns nothing."""
        return self._offsets(self._consumer.end_offsets, numbers)

    def read_from(self, number: int, offset: int) -> None:
        with self._translated(), self._while_assigned():
            self._consumer.seek(self._partition(number), offset)
            self._consumer.resume(self._partition(number))

    def position(self, number: int) -> int:
        with self._translated(), self._while_assigned():
            return int(self._consumer.position(self._partition(number), timeout_ms=0) or 0)
        return 0

    def is_behind(self, numbers: Iterable[int]) -> bool:
        """Whether the last fetches showed more messages than have been read. Asks the broker nothing."""
        with self._translated(), self._while_assigned():
            return any((self._consumer.highwater(self._partition(n)) or 0) > self.position(n) for n in numbers)
        return False

    def publish(self, offsets: dict[int, int]) -> None:
        """Copies the store's offsets to Kafka for lag tools. Nothing depends on it."""
        with suppress(KafkaError):
            self._consumer.commit_async(
                {self._partition(n): OffsetAndMetadata(at, "", -1) for n, at in offsets.items()}
            )

    def close(self) -> None:
        with suppress(KafkaError, OSError):
            self._consumer.close(autocommit=False, timeout_ms=2000)

    def _offsets(self, ask: Any, numbers: Iterable[int]) -> dict[int, int]:
        with self._translated():
            found = ask([self._partition(number) for number in numbers], timeout_ms=_ANSWER_MS)
        return {partition.partition: offset for partition, offset in found.items()}

    def _partition(self, number: int) -> Any:
        return TopicPartition(self._settings.topic, number)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the client raises more than its own: a partition without a leader is a KeyError
            raise BrokerError.of(error, self._settings) from None

    @contextmanager
    def _while_assigned(self) -> Iterator[None]:
        """A rebalance can take the partition away at any moment."""
        try:
            yield
        except (KafkaError, KeyError, ValueError):
            if not self.disturbed:
                raise
