"""A member of the consumer group. It reads from wherever it is told to, and never trusts Kafka's own offsets."""

import threading
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from kafka import ConsumerRebalanceListener, KafkaConsumer, OffsetAndMetadata, TopicPartition
from kafka.errors import (
    CorruptRecordError,
    KafkaError,
    KafkaTimeoutError,
    LogTruncationError,
    OffsetOutOfRangeError,
    RetriableError,
)

from monitor.settings.schema import Kafka
from monitor.sources.kafka.connection import BrokerError, connect
from monitor.sources.kafka.fetched import Fetched
from monitor.sources.kafka.records import Record

_SHORT_POLL, _NEXT_FETCH = 0.005, 0.1  # seconds
_DEFAULTS = {
    "isolation_level": "read_committed",  # a failure in an aborted transaction did not happen
    "metadata_max_age_ms": 10_000,  # notice a new topic or partition soon
    "max_poll_records": 5000,
}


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
    """No method waits for an answer from Kafka, but `poll`. All raise `BrokerError` for trouble that will not pass."""

    def __init__(self, settings: Kafka, identity: str | None = None) -> None:
        """`identity` is the name under which it joins, unless the settings give one."""
        self._settings = settings
        self._holes_until: dict[int, int] = {}
        self._own_identity = bool(identity) and not settings.client.get("group_instance_id")
        fixed = {"group_id": settings.group, "enable_auto_commit": False, "auto_offset_reset": "none"}
        if self._own_identity:
            fixed["group_instance_id"] = f"sprt-monitor-{identity}"
        with self._translated():
            self._consumer = connect(KafkaConsumer, settings, _DEFAULTS, fixed)
            self._consumer._fetcher.PartitionRecords = partial(Fetched, self._holes_until)
            self._rebalances = _Rebalances(self._consumer)
            self._consumer.subscribe([settings.topic], listener=self._rebalances)

    @property
    def disturbed(self) -> bool:
        """The assignment or a position no longer holds: drop what has been read, and call `take_assignment`."""
        return self._rebalances.disturbed

    def disturb(self) -> None:
        self._rebalances.disturbed = True

    def take_assignment(self) -> list[int] | None:
        """Our partitions, each paused until `read_from`; None while the group is still rebalancing."""
        numbers = self._rebalances.take_assignment()
        with self._translated(), self._while_assigned():
            self._consumer.pause(*map(self._partition, numbers or ()))
        return numbers

    def rejoin(self) -> None:
        """Has the group share out the partitions again, as they are now."""
        with self._translated():
            refreshed = self._consumer._cluster.request_update()
            refreshed.add_both(lambda _: self._consumer._coordinator.request_rejoin())

    def poll(self, seconds: float) -> dict[int, list[Record]]:
        with self._translated():
            try:
                polled = self._consumer.poll(timeout_ms=1000 * seconds)
            except (OffsetOutOfRangeError, LogTruncationError):
                self.disturb()  # whoever seeks next compares offsets, and finds the gap
                return {}
            except CorruptRecordError:
                raise
            except (RetriableError, KafkaTimeoutError):  # a broker that is slow or moving is no reason to leave
                time.sleep(min(seconds, 0.1))
                return {}
        return {partition.partition: records for partition, records in polled.items()}

    def poll_on(self) -> dict[int, list[Record]]:
        """For when more is known to be coming. It gives up after a short while."""
        # In short polls, since kafka-python sleeps through one if a fetch ends just as it begins.
        until, polled = time.monotonic() + _NEXT_FETCH, self.poll(_SHORT_POLL)
        while not polled and not self.disturbed and time.monotonic() < until:
            polled = self.poll(_SHORT_POLL)
        return polled

    def stay_in_group(self) -> None:
        """During long work between two polls. The client leaves the group unless it hears from us in time."""
        self._consumer._coordinator.heartbeat.poll()

    def read_from(self, number: int, offset: int) -> None:
        self._holes_until.pop(number, None)
        with self._translated(), self._while_assigned():
            self._consumer.seek(self._partition(number), offset)
            self._consumer.resume(self._partition(number))

    def position(self, number: int) -> int:
        with self._translated(), self._while_assigned():
            try:
                return int(self._consumer.position(self._partition(number), timeout_ms=0) or 0)
            except LogTruncationError:
                self.disturb()
        return 0

    def holes_until(self, number: int) -> int:
        """The end of the last stretch in which messages were found removed; 0 if there was none."""
        return self._holes_until.get(number, 0)

    def is_behind(self, numbers: Iterable[int]) -> bool:
        """Whether the last fetches showed more messages than have been read."""
        with self._translated(), self._while_assigned():
            return any((self._consumer.highwater(self._partition(n)) or 0) > self.position(n) for n in numbers)
        return False

    def throttled_for(self, number: int) -> float:
        """The seconds for which a quota still bars fetches from the partition's leader."""
        leader = self._consumer._cluster.leader_for_partition(self._partition(number))
        return float(self._consumer._client.throttle_delay(leader)) / 1000

    def publish(self, offsets: dict[int, int]) -> None:
        """Copies the store's offsets to Kafka for lag tools. Nothing depends on it."""
        with suppress(KafkaError):
            self._consumer.commit_async(
                {self._partition(n): OffsetAndMetadata(at, "", -1) for n, at in offsets.items()}
            )

    def close(self, *, for_good: bool) -> None:
        if for_good and self._own_identity:  # a member with an identity would stay in the group, and keep others out
            self._consumer._coordinator.config["group_instance_id"] = None
        with suppress(KafkaError, OSError):
            self._consumer.close(autocommit=False, timeout_ms=2000)

    def _partition(self, number: int) -> Any:
        return TopicPartition(self._settings.topic, number)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the client raises more than its own errors
            raise BrokerError.of(error, self._settings) from None

    @contextmanager
    def _while_assigned(self) -> Iterator[None]:
        """A rebalance can take the partition away at any moment."""
        try:
            yield
        except (KafkaError, KeyError, ValueError):
            if not self.disturbed:
                raise
