"""A pass takes in every message that Kafka had acknowledged when the question was asked. On Apache Kafka."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from kafka import TopicPartition
from kafka.admin import ConfigResource

from tests.support.brokers import send
from tests.support.data import failures, progress
from tests.support.servers import eventually

BURST = failures([10] * 30)


def passing(monitor, component="c"):
    monitor.until(lambda: monitor.verdict(component).get("gate") == "pass")
    return monitor


def waits_because(monitor, words, component="c"):
    answer = monitor.verdict(component)
    assert (answer["verdict"], answer["gate"]) == ("accept", "wait")
    assert words in " ".join(answer["warnings"])
    return answer


def assert_never_passes(monitor, component="c"):
    """Asks until the failures have been counted."""
    gates = []
    monitor.until(lambda: gates.append(monitor.verdict(component)["gate"]) or gates[-1] == "fail")
    assert "pass" not in gates


@contextmanager
def frozen(monitor):
    monitor.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        monitor.process.send_signal(signal.SIGCONT)


@contextmanager
def transactional(kafka, name):
    with kafka.producer(transactional_id=name) as producer:
        producer.init_transactions()
        yield producer


def test_asked_straight_after_sending(monitor_on, broker, topic):
    monitor = monitor_on(broker).start()
    with broker.producer() as producer:
        for number in range(10):
            name, deliver = f"c{number}", monitor.send if number % 2 else lambda events: send(producer, topic, events)
            deliver([progress(10, name)])
            assert monitor.verdict(name)["gate"] == "pass"  # not unknown, and no needless wait
            deliver(failures([10] * 30, name))
            assert monitor.verdict(name)["gate"] == "fail"


def test_asked_behind_a_backlog(monitor_on, kafka, topic):
    kafka.create_topic(topic, 1)
    kafka.produce(topic, [progress(10)])
    monitor = passing(monitor_on(kafka, client={"session_timeout_ms": 45_000}).start())
    with frozen(monitor):
        kafka.produce(topic, [*(progress(1, f"other-{n}") for n in range(12_000)), *BURST])
    assert_never_passes(monitor)


@pytest.mark.parametrize("ending", ["commit_transaction", "abort_transaction"])
def test_an_open_transaction_hides_what_follows_it(monitor_on, kafka, topic, ending):
    kafka.create_topic(topic, 1)
    kafka.produce(topic, [progress(10)])
    monitor = passing(monitor_on(kafka).start())
    with transactional(kafka, topic) as producer:
        producer.begin_transaction()
        send(producer, topic, failures([10]))
        kafka.produce(topic, BURST)
        assert waits_because(monitor, "31 unread messages behind a producer's open transaction")["current"] is False
        assert monitor.metric("sprt_consumer_lag") == 31
        assert monitor.metric("sprt_consumer_behind_seconds") > 2
        getattr(producer, ending)()
    assert_never_passes(monitor)
    monitor.until(lambda: monitor.metric("sprt_consumer_lag") == 0)
    assert monitor.verdict()["failures"] == (31 if ending == "commit_transaction" else 30)


def test_failures_on_partitions_that_were_added(monitor_on, kafka, topic):
    kafka.create_topic(topic, 1)
    kafka.produce(topic, [progress(10)])
    monitor = passing(monitor_on(kafka).start())
    with kafka.admin() as admin:
        admin.create_partitions({topic: 3})
    eventually(lambda: len(kafka.partitions(topic)) == 3)
    kafka.produce(topic, BURST, partition=2)
    assert_never_passes(monitor)


def test_partitions_that_were_added_during_a_crash_are_read(monitor_on, kafka, topic):
    kafka.create_topic(topic, 1)
    kafka.produce(topic, [progress(10)])
    monitor = passing(monitor_on(kafka, client={"session_timeout_ms": 300_000}).start())
    monitor.stop(signal.SIGKILL)
    with kafka.admin() as admin:
        admin.create_partitions({topic: 2})
    eventually(lambda: len(kafka.partitions(topic)) == 2)
    kafka.produce(topic, BURST, partition=1)
    assert_never_passes(monitor.start())  # long before the group would give up on the dead member


def test_another_instance_is_asked_while_the_owner_is_dead(monitor_on, kafka, postgres, topic):
    kafka.create_topic(topic, 2)
    store, client = postgres.new_database(), {"session_timeout_ms": 300_000}
    pair = [monitor_on(kafka, store=store, client=client | {"group_instance_id": name}).launch() for name in "ab"]
    for each in pair:
        each.await_start()
    pair[0].until(lambda: all(len(each.samples("sprt_consumer_lag")) == 1 for each in pair))
    kafka.produce(topic, [progress(10)])
    passing(pair[0])
    owner, other = sorted(pair, key=lambda each: not each.samples("sprt_exposure"))
    owner.stop(signal.SIGKILL)
    assert other.verdict()["gate"] == "pass"  # nothing is unread yet
    kafka.produce(topic, BURST)
    waits_because(other, "30 unread messages, as its owner is busy or away")
    owner.start()
    assert_never_passes(other)


@pytest.mark.parametrize("partitions", [2, 1], ids=["as it was", "without the partition"])
def test_the_topic_is_made_again_and_outgrows_the_offset(monitor_on, kafka, topic, hook, partitions):
    kafka.create_topic(topic, 2)
    earlier = int(time.time() * 1000)
    kafka.produce(topic, map(progress, range(1, 11)), partition=1)
    monitor = passing(monitor_on(kafka, client={"session_timeout_ms": 45_000, "api_version": [2, 6]}).start())
    with frozen(monitor), kafka.admin() as admin:
        admin.delete_topics([topic])
        eventually(lambda: topic not in admin.list_topics())
        kafka.create_topic(topic, partitions)
        # With old timestamps, so that nothing but the topic's id can tell them from those that were counted.
        kafka.produce(topic, [*failures([10] * 10), progress(10.1)], partition=partitions - 1, timestamp_ms=earlier)
    assert_never_passes(monitor)
    assert monitor.verdict()["failures"] == 10
    [alert] = monitor.until(lambda: hook.alerts(kind="data-loss", severity="critical"))
    assert "recreated" in alert["reason"]
    monitor.send(progress(10, "later", exposure=0))
    monitor.send(progress(10, "later"))
    passing(monitor, "later")


COMPACTING = {"cleanup_policy": "compact", "segment_ms": 100, "min_cleanable_dirty_ratio": 0.01}


def compact(kafka, topic, until):
    """Kafka cleans only closed segments, so this goes on writing."""

    def cleaned():
        kafka.produce(topic, [progress(1, "filler")])
        with kafka.consumer() as consumer:
            consumer.assign([TopicPartition(topic, 0)])
            return until([each for batch in consumer.poll(2000, 10_000).values() for each in batch])

    eventually(cleaned)


def test_a_compacted_topic_passes_nothing_even_once_it_is_mended(monitor_on, kafka, topic, hook):
    kafka.create_topic(topic, 1, **COMPACTING)
    kafka.produce(topic, [progress(0, "first"), *failures(range(100)), progress(100)])
    compact(kafka, topic, lambda records: sum(each.key == b"c" for each in records) == 1)
    monitor = monitor_on(kafka).start()
    monitor.until(lambda: monitor.verdict().get("verdict") == "accept")
    assert waits_because(monitor, "is compacted")["failures"] == 0
    [alert] = monitor.until(lambda: hook.alerts(kind="data-loss", status="firing", severity="critical"))
    assert "cleanup.policy" in alert["reason"]
    assert "is compacted" in monitor.get("/").text
    assert "is compacted" in monitor.get("/readyz").text
    assert monitor.metric("sprt_topic_compacted") == 1

    with kafka.admin() as admin:
        admin.alter_configs([ConfigResource("topic", topic, {"cleanup.policy": "delete"})])
    gates = []
    monitor.until(lambda: gates.append((answer := monitor.verdict())["gate"]) or answer["verdict"] == "continue")
    assert "pass" not in gates
    monitor.until(lambda: hook.alerts(kind="data-loss", status="resolved"))


def test_compaction_that_ended_before_the_monitor_came_is_seen_by_its_holes(monitor_on, kafka, topic, hook):
    kafka.create_topic(topic, 1, **COMPACTING)
    kafka.produce(topic, [progress(0, "first"), *failures(range(100)), progress(100)])
    compact(kafka, topic, lambda records: sum(each.key == b"c" for each in records) == 1)
    with kafka.admin() as admin:
        admin.alter_configs([ConfigResource("topic", topic, {"cleanup.policy": "delete"})])
    monitor, gates = monitor_on(kafka).start(), []
    monitor.until(lambda: gates.append((answer := monitor.verdict())["gate"]) or answer["verdict"] == "continue")
    assert "pass" not in gates
    assert monitor.until(lambda: hook.alerts(kind="data-loss", status="notice", severity="critical"))


def test_failures_that_aged_out_of_an_added_partition(monitor_on, kafka, topic, hook):
    kafka.create_topic(topic, 1)
    kafka.produce(topic, [progress(10)])
    passing(monitor := monitor_on(kafka).start()).stop()
    with kafka.admin() as admin:
        admin.create_partitions({topic: 6})
        eventually(lambda: len(kafka.partitions(topic)) == 6)
        [receipt, *_] = kafka.produce(topic, BURST)
        admin.delete_records({TopicPartition(topic, receipt.partition): 30})
    assert receipt.partition
    assert monitor.start().verdict()["gate"] == "wait"
    assert monitor.until(lambda: hook.alerts(component="c", kind="data-loss"))


def test_compaction_that_removed_nothing_holds_only_while_it_is_set(monitor_on, kafka, topic):
    kafka.create_topic(topic, 1)
    kafka.produce(topic, [progress(10)])
    monitor = passing(monitor_on(kafka).start())
    with kafka.admin() as admin:
        admin.alter_configs([ConfigResource("topic", topic, {"cleanup.policy": "compact,delete"})])
        monitor.until(lambda: monitor.verdict()["gate"] == "wait")
        with transactional(kafka, topic) as producer:  # its marker is no hole
            producer.begin_transaction()
            send(producer, topic, [progress(1, "other")])
            producer.commit_transaction()
        assert monitor.verdict()["current"]
        admin.alter_configs([ConfigResource("topic", topic, {"cleanup.policy": "delete"})])
    passing(monitor)


def test_vouched_keys_pass_over_holes_and_emptied_markers(monitor_on, kafka, topic):
    kafka.create_topic(topic, 1, **COMPACTING, delete_retention_ms=1)
    with transactional(kafka, topic) as producer:
        producer.begin_transaction()
        send(producer, topic, [progress(1, "filler")])
        producer.commit_transaction()
    kafka.produce(topic, [progress(10)])
    rounds = iter(range(100))
    compact(kafka, topic, lambda records: records[0].offset > 0 and next(rounds) > 4)  # a marker goes in a later pass
    monitor = passing(monitor_on(kafka, kafka={"unique_keys": True}).start())
    monitor.send([progress(11), progress(12)])
    with kafka.consumer() as consumer:
        consumer.assign([end := TopicPartition(topic, 0)])
        consumer.seek(end, consumer.end_offsets([end])[end] - 2)
        assert len({each.key for each in consumer.poll(10_000)[end]}) == 2


def test_a_quick_failover_to_a_replica_that_lags(monitor_on, kafka, postgresql, topic, resources):
    primary, replica = resources(postgresql()), resources(postgresql())
    url = primary.new_database()
    kafka.create_topic(topic, 1)
    monitor = monitor_on(kafka, store=f"{url},{replica.folder}", client={"session_timeout_ms": 45_000}).start()
    kafka.produce(topic, [progress(0.1)])
    assert monitor.verdict()["verdict"] == "continue"
    replica.copy_from(url)
    kafka.produce(topic, failures([0.2] * 12))
    assert monitor.verdict()["gate"] == "fail"
    with frozen(monitor):
        primary.crash()
        kafka.produce(topic, [progress(2.5)])  # an accept, if the failures are forgotten
    monitor.until(lambda: monitor.verdict().get("exposure") == 2.5)
    assert (monitor.verdict()["gate"], monitor.verdict()["failures"]) == ("fail", 12)


def test_a_good_campaign_passes_under_traffic_and_transactions(monitor_on, kafka, topic):
    kafka.create_topic(topic, 1)
    kafka.produce(topic, [progress(10)])
    monitor, done = passing(monitor_on(kafka).start()), threading.Event()

    def steadily():
        with kafka.producer() as producer:
            while not done.wait(0.005):
                send(producer, topic, [progress(10)])

    def in_transactions():
        with transactional(kafka, topic) as producer:
            while not done.is_set():
                producer.begin_transaction()
                send(producer, topic, [progress(1, "other")])
                time.sleep(0.1)
                producer.commit_transaction()

    with ThreadPoolExecutor(12) as pool:
        senders = [pool.submit(each) for each in (steadily, in_transactions)]
        try:
            monitor.until(lambda: "verdict" in monitor.verdict("other"))
            assert set(pool.map(lambda _: monitor.verdict()["gate"], range(60))) == {"pass"}
        finally:
            done.set()
        for each in senders:
            each.result()
    assert monitor.verdict()["gate"] == "pass"  # the last offset is now a marker
