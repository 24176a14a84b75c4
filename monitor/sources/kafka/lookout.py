"""Looks at the topic each second, and whenever someone asks, on a thread of its own: a slow broker holds up nobody."""

import logging
import threading
import time
from concurrent.futures import Future

from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Cluster, Look, MissingTopicError
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.kafka.creation import ensure_topic

logger = logging.getLogger("monitor.kafka")

_EVERY = 1.0


class Lookout:
    def __init__(self, settings: Kafka) -> None:
        self.settings = settings
        """When they are replaced, the next look connects anew."""
        self.latest: Look | None = None
        self.error: BrokerError | None = None
        """Why the last look failed, if it did."""
        self.created_topic = False
        self._cluster: Cluster | None = None
        self._connected_with = settings
        self._next = _pending()
        self._lock, self._asked, self._closing = threading.Lock(), threading.Event(), False
        self._asked.set()
        threading.Thread(target=self._run, name="lookout", daemon=True).start()

    def fresh(self) -> "Future[Look]":
        """A look that begins after this call. All who ask before it begins share it."""
        with self._lock:
            self._asked.set()
            return self._next

    def topic_id(self) -> str | None:
        """As of now."""
        if cluster := self._cluster:
            return cluster.topic_id()
        raise self.error or BrokerError("Kafka is not connected")

    def age(self) -> float:
        return time.time() - (self.latest.at if self.latest else 0.0)

    def close(self) -> None:
        self._closing = True
        self._asked.set()

    def _run(self) -> None:
        while not self._closing:
            self._asked.wait(_EVERY)
            with self._lock:
                self._asked.clear()
                outcome, self._next = self._next, _pending()
            try:
                look = self._look()
            except Exception as error:  # the client raises more than its own errors
                self.error = BrokerError.of(error, self.settings)
                outcome.set_exception(self.error)
                if not isinstance(error, MissingTopicError):
                    self._disconnect()  # a new connection finds brokers that have moved, or names the cause
            else:
                self.latest, self.error = look, None
                outcome.set_result(look)
        self._disconnect()

    def _look(self) -> Look:
        settings = self.settings
        if self._cluster is None or settings is not self._connected_with:
            self._disconnect()
            self._cluster, self._connected_with = Cluster(settings), settings
        if self.latest is None:  # later, a topic that is missing has been deleted on purpose
            self.created_topic |= ensure_topic(self._cluster, settings.topic, settings)
        look = self._cluster.look()
        if look.cleanup == "hidden" and not (self.latest and self.latest.cleanup == "hidden"):
            logger.warning(
                "cannot read the settings of the topic %s, which takes the ACL DescribeConfigs; make sure yourself "
                "that it is not compacted",
                settings.topic,
            )
        if look.topic_id is None and self.latest is None:
            logger.warning(
                "Kafka gives no id for the topic %s, so if it is deleted and made again while the monitor runs, its "
                "first messages may be skipped; this takes brokers of 2.8 or newer",
                settings.topic,
            )
        return look

    def _disconnect(self) -> None:
        cluster, self._cluster = self._cluster, None
        if cluster:
            cluster.close()


def _pending() -> "Future[Look]":
    future: Future[Look] = Future()
    future.set_running_or_notify_cancel()  # so that an asker who gives up cannot cancel it for the others
    return future
