"""Asks the brokers whether the monitor could do its work. It creates nothing, reads no message and joins no group."""

from contextlib import closing, suppress
from typing import Any, Literal, NamedTuple

from kafka import KafkaAdminClient, errors
from kafka.protocol.admin import CreateTopicsRequest, DescribeConfigsRequest
from kafka.protocol.consumer import HeartbeatRequest
from kafka.protocol.metadata import MetadataRequest

from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.connection import BrokerError, connect, unreachable
from monitor.sources.kafka.options import check_options
from monitor.wording import counted

Grade = Literal["ok", "note", "wrong"]
Remark = tuple[Grade, str]

_ANSWER_MS = 5000
_READ, _WRITE, _DESCRIBE = 3, 4, 8
_TOPIC_RESOURCE, _BROKER_RESOURCE = 2, 4


class _Topic(NamedTuple):
    partitions: int
    leaderless: list[int]
    denied: set[int]


class Survey:
    """Every method may raise `BrokerError`."""

    def __init__(self, settings: Kafka) -> None:
        self._settings = settings
        self._admin = connect(KafkaAdminClient, settings)
        self._network = self._admin._manager

    def close(self) -> None:
        self._admin.close()

    def brokers(self) -> list[Remark]:
        faults: list[Remark] = [("wrong", fault) for fault in unreachable(self._admin, every=True)]
        return faults or [("ok", f"reached {counted(len(self._network.cluster.brokers()), 'broker')}")]

    def events(self) -> list[Remark]:
        name = self._settings.topic
        if not (topic := self._describe(name)):
            return [self._creation(name)]
        remarks = _shape(name, topic)
        if _READ in topic.denied:
            remarks.append(("wrong", f"Kafka's ACLs do not let this user read {name}; allow Read on it"))
        if _WRITE in topic.denied:
            remarks.append(("note", "without Write on it, events cannot be posted or sent through the monitor"))
        with closing(Cluster(self._settings)) as cluster:
            cleanup = cluster.look().cleanup
        if cleanup == "hidden":
            remarks.append(("note", "its settings are hidden, so compaction would go unnoticed; allow DescribeConfigs"))
        elif cleanup == "compact" and self._settings.unique_keys:
            remarks.append(("note", "it is compacted, and kafka.unique_keys vouches that no key repeats"))
        elif cleanup == "compact":
            cause = "it is compacted, so Kafka removes failures; set cleanup.policy=delete, or see kafka.unique_keys"
            remarks.append(("wrong", cause))
        return remarks

    def output(self, name: str) -> list[Remark]:
        """A topic that the monitor only writes."""
        if not (topic := self._describe(name)):
            return [self._creation(name)]
        remarks = _shape(name, topic)
        if _WRITE in topic.denied:
            remarks.append(("wrong", f"Kafka's ACLs do not let this user write to {name}; allow Write on it"))
        if "compact" in self._setting(_TOPIC_RESOURCE, name, "cleanup.policy"):
            remarks.append(("note", "it is compacted: it keeps one message a key, and refuses those without a key"))
        return remarks

    def group(self) -> list[Remark]:
        # Any broker checks the ACL first, and a stranger's heartbeat changes nothing. Looking for the coordinator
        # would create the offsets topic.
        group = self._settings.group
        answer = self._ask(HeartbeatRequest(group_id=group, generation_id=-1, member_id="sprt-monitor-validate"))
        if answer.error_code == errors.GroupAuthorizationFailedError.errno:
            raise BrokerError.of(errors.GroupAuthorizationFailedError(), self._settings)
        if session := check_options(self._settings).get("session_timeout_ms"):
            least, most = (self._broker_setting(f"group.{edge}.session.timeout.ms") for edge in ("min", "max"))
            if least and most and not int(least) <= session <= int(most):
                return [("wrong", f"the brokers take a kafka.client.session_timeout_ms from {least} to {most}")]
        return [("ok", f"may use {group}")]

    def _describe(self, name: str) -> _Topic | None:
        request = MetadataRequest(
            topics=[MetadataRequest.MetadataRequestTopic(name=name)],
            allow_auto_topic_creation=False,
            include_topic_authorized_operations=True,
            min_version=4,  # an older request creates the topic
        )
        [topic] = self._ask(request).topics
        kind = errors.for_code(topic.error_code)
        if kind is errors.UnknownTopicOrPartitionError:
            return None
        if topic.error_code:
            raise BrokerError.of(kind(name), self._settings)
        allowed = set(getattr(topic, "authorized_operations", None) or ())
        denied = {_READ, _WRITE} - allowed if _DESCRIBE in allowed else set()  # an old broker does not say
        leaderless = sorted(each.partition_index for each in topic.partitions if each.leader_id < 0)
        return _Topic(len(topic.partitions), leaderless, denied)

    def _creation(self, name: str) -> Remark:
        missing = f"{name} does not exist"
        if not self._settings.create_topics or check_options(self._settings).get("allow_auto_create_topics") is False:
            return "wrong", f"{missing}, and the settings forbid creating it"
        on_demand = self._broker_setting("auto.create.topics.enable")
        if on_demand == "false":
            return "wrong", f"{missing}, and the brokers do not create topics on demand"
        with suppress(BrokerError):  # an old broker cannot rehearse it
            topic = CreateTopicsRequest.CreatableTopic(name=name, num_partitions=-1, replication_factor=-1)
            rehearsal = CreateTopicsRequest(topics=[topic], timeout_ms=_ANSWER_MS, validate_only=True, min_version=4)
            if self._ask(rehearsal).topics[0].error_code == errors.TopicAuthorizationFailedError.errno:
                return "wrong", f"{missing}, and Kafka's ACLs do not let this user create it"
        doubt = "" if on_demand else ", if the brokers create topics on demand"
        return "note", f"{missing}, and would be created{doubt}; check its spelling"

    def _broker_setting(self, key: str) -> str:
        broker = self._broker()
        return self._setting(_BROKER_RESOURCE, str(broker), key, broker)

    def _setting(self, kind: int, name: str, key: str, broker: int | None = None) -> str:
        """Empty where it is hidden."""
        with suppress(BrokerError):
            [result] = self._ask(DescribeConfigsRequest(resources=[(kind, name, [key])]), broker).results
            return next((each.value or "" for each in result.configs if each.name == key), "")
        return ""

    def _broker(self) -> int:
        brokers = [each.node_id for each in self._network.cluster.brokers()]
        return int(max(brokers, key=self._admin._client.connected))

    def _ask(self, request: Any, broker: int | None = None) -> Any:
        async def exchange() -> Any:
            node = self._broker() if broker is None else broker
            return await self._network.wait_for(self._network.send(request, node_id=node), _ANSWER_MS)

        try:
            return self._network.run(exchange)
        except errors.KafkaError as error:
            raise BrokerError.of(error, self._settings) from None


def _shape(name: str, topic: _Topic) -> list[Remark]:
    remarks: list[Remark] = [("ok", f"{name} has {counted(topic.partitions, 'partition')}")]
    if topic.leaderless:
        remarks.append(("wrong", f"these partitions have no leader: {', '.join(map(str, topic.leaderless))}"))
    return remarks
