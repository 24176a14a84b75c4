"""Asks the brokers what the topic holds at this moment, on connections of its own.

The consumer cannot say: its metadata is seconds old, its end offsets stop at an open transaction, and its requests
queue behind its fetches and its quota. kafka-python's admin client gives up at the first leaderless partition, so the
requests are made here.
"""

import math
import random
import time
from concurrent import futures
from contextlib import suppress
from itertools import chain
from typing import Any, Literal, NamedTuple

from kafka import KafkaAdminClient, errors
from kafka.protocol.admin import DescribeConfigsRequest
from kafka.protocol.consumer import ListOffsetsRequest
from kafka.protocol.metadata import MetadataRequest

from monitor.settings.schema import Kafka
from monitor.sources.kafka.connection import BrokerError, connect

Cleanup = Literal["delete", "compact", "hidden"]

_ANSWER_SECONDS = 1.5
_STRAGGLER_SECONDS = 0.2
_ASK_HIDDEN_EVERY = 300.0  # each refusal is a line in the broker's audit log
_TOPIC_RESOURCE = 2
_EDGES = ((-2, 0), (-1, 1), (-1, 0))
"""For each field of `Span`, how the protocol names it: earliest or latest, and whether committed only."""


class MissingTopicError(BrokerError):
    """The brokers answer, and have no such topic."""


class Span(NamedTuple):
    first: int
    stable: int
    """Where the oldest open transaction begins; without one, the end."""
    end: int
    """The high watermark, which also counts the messages in and behind an open transaction."""


class Look(NamedTuple):
    """The topic at one moment. Every message that was acknowledged before `at` lies below its partition's end."""

    at: float
    topic_id: str | None
    """The cluster's id and the topic's, with a slash between. Brokers older than 2.8 give none."""
    spans: dict[int, Span | None]
    """Of every partition. None where it has no leader, or its leader did not answer."""
    cleanup: Cleanup


class Cluster:
    """Every method raises `BrokerError` unless a broker answers within a few seconds. Safe between threads."""

    def __init__(self, settings: Kafka, topic: str | None = None) -> None:
        self._settings, self._topic = settings, topic or settings.topic
        self._admin = _connect(settings)
        self._network = self._admin._manager
        self._cleanup: Cleanup | None = None
        self._hidden_at = -math.inf

    def look(self) -> Look:
        at = time.time()
        # One broker may not yet have heard of a new partition or leader, but the one that took the message has.
        answers = self._metadata(self._brokers(), stragglers=_STRAGGLER_SECONDS)
        topic_id = self._agreed_id(answers)
        known = [each for answer in answers.values() for each in answer.topics[0].partitions]
        partitions = {each.partition_index: each for each in sorted(known, key=lambda each: each.leader_epoch or 0)}
        return Look(at, topic_id, self._spans(partitions), self._learn_cleanup(next(iter(answers))))

    def topic_id(self) -> str | None:
        """Cheaper than a look."""
        return self._agreed_id(self._metadata(self._brokers(), stragglers=0.0))

    def create_topic(self) -> None:
        """As a producer would: with the brokers' defaults, and only if they create topics on demand."""
        with suppress(MissingTopicError):  # the first answer is "unknown" even when the topic is on its way
            self._metadata(self._brokers(), stragglers=0.0, create=True)
        for _ in range(30):
            with suppress(MissingTopicError):
                self.topic_id()
                return
            time.sleep(0.1)
        raise MissingTopicError(f"the topic {self._topic} does not exist, and Kafka did not create it on demand")

    def close(self) -> None:
        self._admin.close()

    def _brokers(self) -> list[int]:
        return [broker.node_id for broker in self._network.cluster.brokers()]

    def _metadata(self, brokers: list[int], stragglers: float, *, create: bool = False) -> dict[int, Any]:
        """The answers of the brokers that know the topic."""
        topics = [MetadataRequest.MetadataRequestTopic(name=self._topic)]
        asked = {
            self._send(MetadataRequest(topics=topics, allow_auto_topic_creation=create), broker): broker
            for broker in brokers
        }
        with suppress(TimeoutError):
            for each in futures.as_completed(asked, _ANSWER_SECONDS):
                if not each.exception() and not each.result().topics[0].error_code:
                    futures.wait(asked, stragglers)
                    break
        answers = {broker: answer for each, broker in asked.items() if (answer := _answer(each))}
        if knowing := {broker: answer for broker, answer in answers.items() if not answer.topics[0].error_code}:
            if {broker.node_id for broker in next(iter(knowing.values())).brokers} != set(brokers):
                self._network.call_soon(self._network.cluster.refresh_metadata)
            return knowing
        if answers:
            raise self._refusal(errors.for_code(next(iter(answers.values())).topics[0].error_code))
        causes = [error for each in asked if each.done() and isinstance(error := each.exception(), Exception)]
        raise BrokerError.of(causes[0] if causes else errors.KafkaTimeoutError("no broker answers"), self._settings)

    def _refusal(self, kind: type[Exception]) -> BrokerError:
        if kind is errors.TopicAuthorizationFailedError:
            return BrokerError(f"Kafka's ACLs do not let this user see the topic {self._topic}")
        if kind in (errors.UnknownTopicOrPartitionError, errors.LeaderNotAvailableError):
            return MissingTopicError(f"the topic {self._topic} does not exist")
        return BrokerError.of(kind(self._topic), self._settings)

    def _agreed_id(self, answers: dict[int, Any]) -> str | None:
        ids = {f"{each.cluster_id}/{each.topics[0].topic_id}" for each in answers.values() if each.topics[0].topic_id}
        if len(ids) > 1:
            raise BrokerError(f"the topic {self._topic} is being deleted and made again")
        return next(iter(ids), None)

    def _spans(self, partitions: dict[int, Any]) -> dict[int, Span | None]:
        leaders = {each.leader_id for each in partitions.values()} - {-1}
        asked = [[self._send(self._offsets_request(partitions, n, *edge), n) for n in leaders] for edge in _EDGES]
        futures.wait(list(chain(*asked)), _ANSWER_SECONDS)
        edges = [
            {
                each.partition_index: each.offset
                for answer in filter(None, map(_answer, of_edge))
                for each in answer.topics[0].partitions
                if not each.error_code and each.offset >= 0
            }
            for of_edge in asked
        ]
        return {
            number: Span(*(edge[number] for edge in edges)) if all(number in edge for edge in edges) else None
            for number in sorted(partitions)
        }

    def _offsets_request(self, partitions: dict[int, Any], leader: int, edge: int, isolation: int) -> Any:
        topic = ListOffsetsRequest.ListOffsetsTopic
        wanted = [
            # With the epoch, a broker that has missed its own demotion refuses, rather than give an old end.
            topic.ListOffsetsPartition(partition_index=number, current_leader_epoch=each.leader_epoch, timestamp=edge)
            for number, each in partitions.items()
            if each.leader_id == leader
        ]
        topics = [topic(name=self._topic, partitions=wanted)]
        return ListOffsetsRequest(replica_id=-1, isolation_level=isolation, topics=topics, min_version=1)

    def _learn_cleanup(self, broker: int, tries: int = 3) -> Cleanup:
        """Without an answer, what was last learnt stands."""
        if time.monotonic() < self._hidden_at + _ASK_HIDDEN_EVERY:
            return "hidden"
        resources = [(_TOPIC_RESOURCE, self._topic, ["cleanup.policy"])]
        asked = self._send(DescribeConfigsRequest(resources=resources), broker)
        futures.wait([asked], _ANSWER_SECONDS)
        result = answer.results[0] if (answer := _answer(asked)) else None
        if result and not result.error_code:
            self._cleanup = "compact" if any("compact" in (each.value or "") for each in result.configs) else "delete"
        if self._cleanup:
            return self._cleanup
        if not asked.done():
            raise BrokerError(f"Kafka did not give the settings of the topic {self._topic} in time")
        # Only an ACL's refusal is final at once. A broker that hangs up every time has no settings to give.
        if tries > 1 and not (result and result.error_code == errors.TopicAuthorizationFailedError.errno):
            time.sleep(0.3)
            return self._learn_cleanup(random.choice(self._brokers()), tries - 1)
        self._hidden_at = time.monotonic()
        return "hidden"

    def _send(self, request: Any, broker: int) -> "futures.Future[Any]":
        async def exchange() -> Any:  # on the client's I/O thread
            return await self._network.send(request, node_id=broker)

        outcome: futures.Future[Any] = futures.Future()
        try:
            self._network.call_soon(exchange).add_callback(outcome.set_result).add_errback(outcome.set_exception)
        except RuntimeError as error:  # it has been closed
            outcome.set_exception(error)
        return outcome


def _connect(settings: Kafka) -> Any:
    defaults, fixed = {"request_timeout_ms": 10_000}, {"max_in_flight_requests_per_connection": 20}
    if settings.client.get("api_version"):
        with suppress(BrokerError):  # an old version would hide the topic's id, so it is used only where it is needed
            return connect(KafkaAdminClient, settings, defaults, fixed | {"api_version": None})
    return connect(KafkaAdminClient, settings, defaults, fixed)


def _answer(asked: "futures.Future[Any]") -> Any:
    return asked.result() if asked.done() and not asked.exception() else None
