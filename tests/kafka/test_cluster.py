"""Three brokers of Apache Kafka, which are killed."""

from contextlib import closing

import pytest

from tests.support.brokers import send
from tests.support.chaos import Workload
from tests.support.data import failures, progress
from tests.support.servers import eventually
from tests.support.soak import SHARES, Soak

pytestmark = pytest.mark.xdist_group("three brokers")


@pytest.fixture(scope="module")
def three(apache_kafka):
    with closing(apache_kafka(brokers=3)) as cluster:
        yield cluster


@pytest.fixture
def cluster(three):
    yield three
    for node in three.nodes.values():
        if node.process.poll() is not None:
            node.start()


def coordinator_of(cluster):
    return eventually(lambda: cluster.partitions("__consumer_offsets"))[0]["leader_id"]


def test_the_leader_and_the_coordinator_are_killed(monitor_on, cluster, topic, hook):
    cluster.create_topic(topic)
    monitor, workload = monitor_on(cluster, client={"session_timeout_ms": 45_000}).start(), Workload(seed=8)
    for share, choose in (
        (0.3, lambda: cluster.partitions(topic)[0]["leader_id"]),
        (0.8, lambda: coordinator_of(cluster)),
    ):
        node = cluster.nodes[choose()]
        cluster.produce(topic, workload.take(share))
        node.kill()
        cluster.produce(topic, workload.take(share + 0.2))
        workload.assert_outcome(monitor, hook)
        node.start()
        eventually(lambda: {len(each["isr_nodes"]) for each in cluster.partitions(topic)} == {3})
    assert hook.alerts(kind="data-loss") == []
    assert "retrying" not in monitor.log  # the consumer was never closed


def test_a_partition_without_a_leader_holds_only_its_own_campaigns(monitor_on, cluster, topic):
    monitor = monitor_on(cluster, client={"session_timeout_ms": 45_000}, kafka={"create_topics": False}).launch()
    cluster.create_topic(topic, on=[[1], [1], [1], [2], [1], [1]])  # "cart" belongs on partition 3
    cluster.produce(topic, [progress(10, "cart"), progress(10)])
    assert monitor.await_start().verdict("cart")["gate"] == "pass"
    with cluster.producer() as producer:
        send(producer, topic, [progress(10, "search")])
        cluster.nodes[2].kill()
        answer = monitor.verdict("cart")
        assert (answer["verdict"], answer["gate"]) == ("accept", "wait")
        assert "partition 3 has no leader" in answer["warnings"][0]
        monitor.until(lambda: monitor.verdict()["gate"] == "pass")
        assert monitor.log.count("reading") == 1

        monitor.stop()
        send(producer, topic, failures([10] * 30))
    assert monitor.start().verdict()["gate"] == "fail"  # it also starts without that partition
    assert "have no leader" in monitor.get("/readyz").text
    cluster.nodes[2].start()
    monitor.until(lambda: monitor.verdict("cart")["gate"] == "pass")


def test_a_short_soak(monitor_on, cluster, postgresql, topic, hook, resources):
    cluster.create_topic(topic)
    postgres, workload = resources(postgresql()), Workload(seed=9, cycles=3)
    store = postgres.new_database()
    pair = [monitor_on(cluster, store=store, client={"group_instance_id": name}).start() for name in "ab"]
    soak = Soak(pair, cluster, postgres, topic, workload, seed=1)
    soak.run(faults=20)
    workload.assert_outcome(pair[0], hook)
    assert soak.faults.keys() == SHARES.keys()
    assert soak.gates["pass"]
