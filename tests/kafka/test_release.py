"""A release's pass is never behind Kafka, not even for a component that is not known yet."""

import time

from tests.support.brokers import send
from tests.support.data import failures, progress


def ask(monitor, *components):
    return monitor.get("/api/v1/gate", component=components).json()


def test_a_pattern_finds_a_component_straight_after_its_first_events(monitor_on, broker, topic):
    monitor = monitor_on(broker).start()
    with broker.producer() as producer:
        for number in range(6):
            send(producer, topic, [progress(10, f"r{number}-good")])
            assert ask(monitor, f"r{number}-*")["gate"] == "pass"
            send(producer, topic, failures([0.01] * 30, f"r{number}-new"))
            assert ask(monitor, f"r{number}-*")["gate"] == "fail"


def test_unread_events_hold_a_large_release_without_a_wait_for_each(monitor_on, kafka, topic):
    kafka.create_topic(topic, 1)
    names = [f"c{number}" for number in range(400)]
    kafka.produce(topic, [progress(10, name) for name in names])
    monitor = monitor_on(kafka).start()
    monitor.until(lambda: ask(monitor, "c*")["gate"] == "pass")
    with kafka.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        send(producer, topic, failures([0.01] * 30, "c-new"))
        for components in (["c*"], names):
            began, answer = time.monotonic(), ask(monitor, *components)
            assert time.monotonic() - began < 15  # eight waits of 3 s would take longer
            assert (answer["gate"], answer["current"]) == ("wait", False)
            assert [each["gate"] for each in answer["campaigns"]] == ["wait"] * 400
        producer.commit_transaction()
    monitor.until(lambda: ask(monitor, "c*")["gate"] == "fail")
