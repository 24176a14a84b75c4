"""Produces messages, and returns only once the brokers have them."""

import threading
import uuid
from collections.abc import Iterable
from contextlib import closing
from typing import Any, NamedTuple

from kafka import KafkaProducer
from kafka.errors import KafkaError, MessageSizeTooLargeError

from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.connection import BrokerError, connect
from monitor.sources.kafka.creation import ensure_topic
from monitor.sources.kafka.keys import java_partition
from monitor.sources.kafka.options import client_options
from monitor.tracking.event import Event, encode

NATIVE_HEADER = ("sprt-monitor", b"event")
"""Marks a message in our own format, which a topic's mapping must leave alone."""

_DEFAULTS = {"max_block_ms": 5000, "request_timeout_ms": 5000, "linger_ms": 2, "batch_size": 256 * 1024}


class TooLargeError(BrokerError):
    """The brokers will never take this message."""


class Outgoing(NamedTuple):
    key: bytes | None
    value: bytes
    headers: list[tuple[str, bytes]]


class TopicWriter:
    def __init__(self, settings: Kafka, topic: str | None = None) -> None:
        self._settings, self._topic = settings, topic or settings.topic
        self._producer: Any = None
        self._lock = threading.Lock()

    def write_events(self, events: Iterable[Event]) -> None:
        headers = [NATIVE_HEADER] if self._settings.mapping else []
        self.write(Outgoing(each.component.encode(), encode(each), headers) for each in events)

    def write(self, messages: Iterable[Outgoing]) -> None:
        producer = None
        try:
            producer = self._connect()
            sent = [producer.send(self._topic, **self._routed(message, producer)) for message in messages]
            for receipt in sent:
                receipt.get(timeout=producer.config["delivery_timeout_ms"] / 1000 + 1)
        except Exception as error:  # the client raises more than its own errors
            self._discard(producer)  # an idempotent producer can be left unusable
            if isinstance(error, MessageSizeTooLargeError):
                raise TooLargeError(f"a message is too large for the topic {self._topic}") from None
            raise BrokerError.of(error, self._settings) from None

    def close(self) -> None:
        self._discard(self._producer)

    def _routed(self, message: Outgoing, producer: Any) -> dict[str, Any]:
        """Where the settings vouch for unique keys, ours must be so too, yet keep to the component's partition."""
        if not self._settings.unique_keys or self._topic != self._settings.topic or message.key is None:
            return message._asdict()
        partition = java_partition(message.key, len(producer.partitions_for(self._topic)))
        return message._asdict() | {"key": message.key + b"/" + uuid.uuid4().hex.encode(), "partition": partition}

    def _connect(self) -> Any:
        with self._lock:
            if self._producer is None:
                with closing(Cluster(self._settings, self._topic)) as cluster:
                    ensure_topic(cluster, self._topic, self._settings)
                options = _DEFAULTS | client_options(self._settings, KafkaProducer)
                delivery = {"delivery_timeout_ms": options["request_timeout_ms"] + options["linger_ms"] + 3000}
                self._producer = connect(KafkaProducer, self._settings, _DEFAULTS | delivery, {"acks": "all"})
            return self._producer

    def _discard(self, producer: Any) -> None:
        with self._lock:
            if producer is None or producer is not self._producer:
                return
            self._producer = None
        try:
            producer.close(timeout=0)
        except KafkaError:  # it gave up at its flush, and would go on sending what the caller was told had failed
            producer._sender.force_close()
