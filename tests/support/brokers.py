"""Kafka brokers on loopback: Apache Kafka, and librdkafka's test cluster for machines without Java."""

import json
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.errors import KafkaError

from tests.support.data import ROOT
from tests.support.servers import eventually, free_port

JARS = ROOT / ".venv" / "kafka"

_TEST_CLUSTER = """
import sys
from confluent_kafka import Producer
producer = Producer({"test.mock.num.brokers": 1, "log_level": 0})
print(next(iter(producer.list_topics(timeout=10).brokers.values())).port, flush=True)
sys.stdin.read()
"""
_QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData")


class Broker:
    """Any broker, by its address."""

    def __init__(self, address, client=None):
        self.address, self.client = address, client or {}

    def settings(self, topic, **client):
        quick = {"session_timeout_ms": 6000, "heartbeat_interval_ms": 500}
        return {
            "bootstrap_servers": self.address.split(","),
            "topic": topic,
            "group": topic,
            "client": quick | self.client | client,
        }

    def _options(self):
        return {"bootstrap_servers": self.address} | {name: tuple(value) for name, value in self.client.items()}

    def producer(self, **options):
        return closing(KafkaProducer(**{"linger_ms": 5} | self._options() | options))

    def consumer(self, *topics, **options):
        return closing(KafkaConsumer(*topics, auto_offset_reset="earliest", **self._options(), **options))

    def produce(self, topic, messages, **fixed):
        with self.producer() as producer:
            return send(producer, topic, messages, **fixed)

    def read(self, topic, count):
        records = []
        with self.consumer(topic) as consumer:

            def enough():
                records.extend(record for batch in consumer.poll(300).values() for record in batch)
                return len(records) >= count

            eventually(enough)
        return records

    def close(self):
        pass


def send(producer, topic, messages, **fixed):
    """Returns once all are acknowledged. Events are keyed by component; bytes go as they are."""
    receipts = []
    for message in messages:
        raw = not isinstance(message, dict)
        key = None if raw else str(message.get("component", "")).encode()
        value = message if raw else json.dumps(message).encode()
        receipts.append(producer.send(topic, value=value, **{"key": key} | fixed))
    return [receipt.get(120) for receipt in receipts]


class MockCluster(Broker):
    """librdkafka's test cluster: real sockets and group protocol, four partitions a topic, and nothing kept."""

    def __init__(self):
        self.process = subprocess.Popen(
            [sys.executable, "-c", _TEST_CLUSTER], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        super().__init__(f"127.0.0.1:{int(self.process.stdout.readline())}", {"api_version": [2, 3]})

    def close(self):
        self.process.kill()
        self.process.communicate()


def java(main, *arguments, flags=_QUICK_START):
    return ["java", "-Xmx512m", *flags, "-cp", f"{JARS}/*", main, *map(str, arguments)]


class Node:
    """One Kafka process. It keeps its data when it is killed."""

    def __init__(self, folder, properties, flags):
        folder.mkdir()
        self._config, self._log, self._flags = folder / "server.properties", folder / "log", flags
        lines = (f"{name}={value}\n" for name, value in (properties | {"log.dirs": folder / "data"}).items())
        self._config.write_text("".join(lines))
        format_it = java("kafka.tools.StorageTool", "format", "-t", "AAAAAAAAAAAAAAAAAAAAAQ", "-c", self._config)
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(format_it, stdout=log, stderr=log)

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def launch(self):
        self.process.wait()
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                java("kafka.Kafka", self._config, flags=self._flags), stdout=log, stderr=log
            )
        return self

    def await_start(self):
        eventually(lambda: "Kafka Server started" in self.log, 120, lambda: self.log[-3000:])

    def start(self):
        self.launch().await_start()

    def kill(self):
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()


class ApacheKafka(Broker):
    """A cluster. With several brokers the controller is a node of its own, so that any of `nodes` can be killed.

    `listeners` adds to a lone broker's plain one: a security protocol for each name. `ports` then has their ports.
    """

    @staticmethod
    def is_installed():
        return bool(shutil.which("java")) and any(JARS.glob("kafka_*.jar"))

    def __init__(self, brokers=1, properties=None, listeners=None, flags=_QUICK_START):
        self.folder = Path(tempfile.mkdtemp(prefix="sprt-kafka-"))
        self.ports = {name: free_port() for name in ("CONTROLLER", *(listeners or {}))}
        plain = {number: free_port() for number in range(1, brokers + 1)}
        controller = 1 if brokers == 1 else 99
        protocols = {"CONTROLLER": "PLAINTEXT", "PLAINTEXT": "PLAINTEXT"} | (listeners or {})
        shared = {
            "controller.quorum.voters": f"{controller}@127.0.0.1:{self.ports['CONTROLLER']}",
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": ",".join(f"{name}:{each}" for name, each in protocols.items()),
            "num.partitions": 4,
            "default.replication.factor": brokers,
            "min.insync.replicas": brokers // 2 + 1,
            "offsets.topic.replication.factor": brokers,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": brokers,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
            "log.cleaner.backoff.ms": 200,
            "log.cleaner.dedupe.buffer.size": 8_000_000,
            "log.initial.task.delay.ms": 500,
            "log.retention.check.interval.ms": 500,
        } | (properties or {})

        def node(number, roles, ports):
            addresses = ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items())
            own = {"node.id": number, "process.roles": roles, "listeners": addresses}
            return Node(self.folder / str(number), shared | own, flags)

        if brokers == 1:
            self.nodes = self._all = {1: node(1, "broker,controller", {"PLAINTEXT": plain[1]} | self.ports)}
        else:
            self.nodes = {number: node(number, "broker", {"PLAINTEXT": port}) for number, port in plain.items()}
            self._all = {controller: node(controller, "controller", self.ports)} | self.nodes
        super().__init__(",".join(f"127.0.0.1:{port}" for port in plain.values()))
        try:
            for each in [each.launch() for each in self._all.values()]:
                each.await_start()
        except BaseException:
            self.close()
            raise

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.address))

    def create_topic(self, topic, partitions=4, *, on=None, **configs):
        """`on` lists each partition's brokers. In `configs`, an underscore stands for a dot."""
        shape = {"assignments": dict(enumerate(on))} if on else {"num_partitions": partitions}
        configs = {name.replace("_", "."): str(value) for name, value in configs.items()}
        with self.admin() as admin:
            admin.create_topics({topic: shape | {"configs": configs}}, wait_for_metadata=True)

    def partitions(self, topic):
        """Each one's `leader_id`, `isr_nodes` and so on, in order. Empty while the cluster does not answer."""
        try:
            with self.admin() as admin:
                return sorted(admin.describe_topics([topic])[0]["partitions"], key=lambda p: p["partition_index"])
        except KafkaError:
            return []

    def tool(self, main, *arguments, stdin=b""):
        """Runs one of Kafka's own commands, and gives what it printed."""
        command = java(main, "--bootstrap-server", self.address, *arguments)
        result = subprocess.run(command, input=stdin, capture_output=True, timeout=120)
        assert result.returncode == 0, result.stderr.decode()[-3000:]
        return result.stdout.decode()

    def close(self):
        for each in self._all.values():
            each.kill()
        shutil.rmtree(self.folder, ignore_errors=True)
