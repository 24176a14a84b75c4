"""What Apache Kafka and its own producer can do to a topic."""

import json
import time

import pytest
from kafka import TopicPartition

from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.lookout import Lookout
from tests.support.data import SYS1, SYS2, failures, progress, write_events
from tests.support.servers import eventually


def by_java(kafka, topic, events, codec):
    lines = "".join(f"{event['component']}\t{json.dumps(event)}\n" for event in events)
    options = "--topic", topic, "--reader-property", "parse.key=true", "--compression-codec", codec
    kafka.tool("org.apache.kafka.tools.ConsoleProducer", *options, stdin=lines.encode())


def test_sys1_and_sys2_from_the_java_producer_in_every_codec(monitor_on, kafka, topic, hook, cli, tmp_path):
    kafka.create_topic(topic)
    monitor = monitor_on(kafka, defaults={"mtbf": 1000}).start()
    events = [*failures(SYS1, "SYS1"), *failures(SYS2, "SYS2")]
    for number, codec in enumerate(("none", "gzip", "snappy", "lz4", "zstd")):
        by_java(kafka, topic, events[45 * number : 45 * (number + 1)], codec)
    offline = cli.json("check", write_events(tmp_path / "e.jsonl", events), "--mtbf", 1000)["campaigns"]
    for campaign in offline:
        name, decisions = campaign["component"], campaign["decisions"]
        assert decisions
        assert monitor.verdict(name)["decisions"] == decisions
        assert monitor.metric("sprt_failures_total", component=name) == campaign["failures"]
        assert monitor.metric("sprt_verdict", component=name, verdict=campaign["verdict"]) == 1
        reasons = [each["reason"] for each in decisions]
        monitor.until(lambda: [each["reason"] for each in hook.alerts(component=name, topic="verdict")] == reasons)  # noqa: B023
    monitor.send(progress(SYS1[-1], "SYS1"))  # our producer picks the same partition
    assert monitor.verdict("SYS1")["warnings"] == []


def test_retention_removes_unread_failures(monitor_on, kafka, topic, hook):
    kafka.create_topic(topic, 1, retention_ms=3_600_000, segment_ms=100)
    long_ago = int(time.time() * 1000) - 7_200_000
    monitor = monitor_on(kafka).start()
    monitor.stop()
    kafka.produce(topic, failures([1] * 50), timestamp_ms=long_ago)
    with kafka.consumer() as consumer:
        eventually(lambda: consumer.beginning_offsets([TopicPartition(topic, 0)]) == {(topic, 0): 50})
    kafka.produce(topic, [progress(10)])
    assert monitor.start().verdict()["gate"] == "wait"
    [alert] = monitor.until(lambda: hook.alerts(kind="data-loss"))
    assert "offsets 0 to 49 aged out" in alert["reason"]


def test_under_log_append_time_the_brokers_clock_stands_in(monitor_on, kafka, topic):
    kafka.create_topic(topic, 1, message_timestamp_type="LogAppendTime")
    tick = {"component": "c", "type": "progress"}
    first, second = (kafka.produce(topic, [tick], timestamp_ms=stamp)[0] for stamp in (1000, 9_000_000))
    monitor = monitor_on(kafka, defaults={"clock": "timestamp"}).start()
    assert monitor.verdict()["exposure"] == pytest.approx((second.timestamp - first.timestamp) / 1000, abs=1e-3)
    assert monitor.verdict()["exposure"] < 1000


def test_a_quota_holds_its_own_campaigns_and_starts_no_rebalance(monitor_on, kafka, topic):
    kafka.create_topic(topic, 6)
    kafka.produce(topic, [progress(10, "cart"), progress(10)])  # partitions 3 and 4
    monitor = monitor_on(kafka, client={"client_id": topic}).start()
    assert monitor.verdict()["gate"] == "pass"
    quota = "kafka.admin.ConfigCommand", "--alter", "--entity-type", "clients", "--entity-name", topic
    kafka.tool(*quota, "--add-config", "consumer_byte_rate=100000")
    kafka.produce(topic, [*[progress(10, padding="x" * 100_000)] * 60, *failures([10] * 30)])

    def throttled():
        answer = monitor.verdict()
        assert answer["gate"] != "pass"
        return "a quota slows" in " ".join(answer["warnings"])

    monitor.until(throttled)
    assert monitor.verdict("cart")["gate"] == "pass"
    kafka.tool(*quota, "--delete-config", "consumer_byte_rate")
    monitor.until(lambda: monitor.verdict()["gate"] == "fail")
    assert (monitor.log.count("reading"), monitor.log.count("retrying")) == (1, 0)


def test_a_topic_is_created_loudly_or_not_at_all(monitor_on, kafka, topic, cli, tmp_path):
    monitor = monitor_on(kafka, kafka={"create_topics": False}).start(ready=False)
    monitor.until(lambda: f"the topic {topic} does not exist" in monitor.get("/readyz").text)
    assert monitor.post(progress(1)).status_code == 503
    assert cli("send", write_events(tmp_path / "e.jsonl", [progress(1)]), "-c", monitor.config).code == 2
    assert kafka.partitions(topic) == []

    monitor.reload(kafka=kafka.settings(topic))
    monitor.until(lambda: "is its name right?" in monitor.get("/readyz").text)
    assert f"CREATED the topic {topic}" in monitor.log


def test_a_dead_letter_that_is_too_large_is_cut_and_marked(monitor_on, kafka, topic):
    kafka.create_topic(f"{topic}-dead", 1, max_message_bytes=20_000)
    kafka.produce(topic, [message := b"?" * 300_000])
    monitor_on(kafka, kafka={"dead_letter_topic": f"{topic}-dead"}).start()
    [letter] = kafka.read(f"{topic}-dead", 1)
    assert dict(letter.headers)["sprt-cut-from"] == b"300000"
    assert letter.value == message[:18_750]


def test_json_behind_a_schema_registry_header_is_read_and_avro_is_refused_by_name(monitor_on, broker, topic, cli):
    header = bytes([0, 0, 0, 0, 7])
    avro, protobuf = header + b"\x02c\x00\x00\x00\x00\x00\x00\x24\x40", header + b"\x00\x0a\x01c"
    broker.produce(topic, [header + json.dumps(failures([1])[0]).encode(), avro, protobuf], partition=0)
    monitor = monitor_on(broker).start()
    assert monitor.verdict()["failures"] == 1
    causes = [each["cause"] for each in cli.json("refused", "-c", monitor.config)["refused"]]
    assert causes == ["the message is Avro or Protobuf (Schema Registry id 7), and only JSON is read"] * 2


def test_askers_at_one_moment_share_a_look_that_begins_after_they_ask(broker, topic, resources, monkeypatch):
    looks, real = [], Cluster.look
    monkeypatch.setattr(Cluster, "look", lambda self: looks.append(look := real(self)) or look)
    lookout = resources(Lookout(Kafka(**broker.settings(topic))))
    lookout.fresh().result(30)
    before, asked = len(looks), [(time.time(), lookout.fresh()) for _ in range(200)]
    assert all(look.result(30).at >= at for at, look in asked)
    assert len(looks) - before < 20
