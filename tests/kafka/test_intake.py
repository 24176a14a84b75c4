"""One instance and a broker."""

import json
import time

import pytest
from kafka import TopicPartition

from tests.support.brokers import MockCluster
from tests.support.data import SYS1, SYS1_FILE, failures, progress
from tests.support.servers import free_port


def test_sys1_reaches_the_metrics_and_a_webhook_with_the_decisions_of_check(instance, broker, topic, hook, cli):
    monitor = instance(
        kafka=broker.settings(topic), defaults={"mtbf": 1000}, alerts=[{"type": "webhook", "url": hook.url}]
    )
    assert cli("send", SYS1_FILE, "-c", monitor.config).code == 0  # before the group exists
    monitor.start().until(lambda: monitor.metric("sprt_failures_total", component="sys1") == 136)
    assert monitor.metric("sprt_verdict", component="sys1", verdict="accept") == 1

    decisions = cli.check(SYS1_FILE, "--mtbf", 1000)["decisions"]
    assert monitor.verdict("sys1")["decisions"] == decisions
    monitor.until(lambda: len(hook.alerts(topic="verdict")) == 2)
    fields = ("verdict", "exposure", "failures", "reason")
    assert [[each[f] for f in fields] for each in hook.alerts(topic="verdict")] == [
        [each[f] for f in fields] for each in decisions
    ]
    monitor.until(lambda: monitor.metric("sprt_consumer_lag") == 0)
    assert monitor.stop() == 0

    with broker.consumer(group_id=topic, enable_auto_commit=False) as lag_tool:
        partitions = [TopicPartition(topic, number) for number in lag_tool.partitions_for_topic(topic)]
        assert sum(lag_tool.committed(each) or 0 for each in partitions) == 136


def test_posted_events_go_through_the_topic_and_alerts_to_another(instance, broker, topic):
    alerts = [{"type": "kafka", "topic": f"{topic}-alerts"}]
    monitor = instance(kafka=broker.settings(topic), defaults={"mtbf": 1000}, alerts=alerts).start()
    monitor.send(failures(SYS1[:6]))
    assert [(each.key, json.loads(each.value)["exposure"]) for each in broker.read(topic, 6)] == [
        (b"c", t) for t in SYS1[:6]
    ]
    [alert] = broker.read(f"{topic}-alerts", 1)
    assert (alert.key, json.loads(alert.value)["kind"]) == (b"c", "reject")


def test_bad_messages_are_counted_logged_kept_and_dead_lettered(instance, broker, topic, cli):
    bad = [
        b"{",
        b"\xff",
        b'{"exposure": 1}',
        *(b'{"component": "c", "exposure": %s}' % x for x in (b"-1", b"NaN", b"1e999")),
    ]
    bad.append(b'{"component": "c"}')
    broker.produce(topic, [*bad, *failures([5])], partition=0)
    kafka = broker.settings(topic) | {"dead_letter_topic": f"{topic}-dead"}
    monitor = instance(kafka=kafka, limits={"refused_messages": 5}).start()
    monitor.until(lambda: monitor.metric("sprt_events_total", outcome="refused") == 7)
    assert monitor.verdict()["failures"] == 1
    monitor.until(lambda: f"{topic} partition 0 offset 3: exposure: must be a finite number" in monitor.log)

    kept = cli.json("refused", "-c", monitor.config)["refused"]
    assert [each["message"].encode() for each in kept] == bad[2:]
    assert (kept[0]["position"], kept[0]["cause"]) == (f"{topic} partition 0 offset 2", "component: is required")
    dead = broker.read(f"{topic}-dead", 7)
    assert sorted(each.value for each in dead) == sorted(bad)
    assert all(dict(each.headers).keys() == {"sprt-cause", "sprt-position"} for each in dead)


def test_an_existing_topic_is_read_through_a_mapping(instance, broker, topic):
    mapping = {
        "fields": {"component": "$key", "campaign": "build.version", "timestamp": "at"},
        "timestamp_unit": "ms",
        "failure_when": {"result.status": ["failed", "error"]},
        "otherwise": "progress",
    }
    runs = [(0, "passed"), (30, "failed"), (60, "passed"), (90, "error"), (120, "passed")]
    messages = [
        {
            "type": "test.finished",
            "build": {"version": "2.4"},
            "at": 1.7e12 + minutes * 60_000,
            "result": {"status": status},
        }
        for minutes, status in runs
    ]
    broker.produce(topic, messages, key=b"checkout")
    monitor = instance(
        kafka=broker.settings(topic) | {"mapping": mapping}, defaults={"clock": "timestamp", "unit": "h"}
    ).start()
    monitor.until(lambda: monitor.campaigns() and monitor.campaigns()[0]["exposure"] == 2)
    monitor.send(
        {"component": "checkout", "campaign": "2.4", "timestamp": 1.7e9 + 3 * 3600}
    )  # our own format still works
    monitor.until(lambda: [(each["failures"], each["exposure"]) for each in monitor.campaigns()] == [(3, 3)])


def test_without_its_broker_it_says_why_takes_nothing_and_passes_no_gate(instance, topic, resources, cli):
    broker = resources(MockCluster())
    components = [{"match": "wall", "clock": "wall", "mtbf": "1h"}]
    monitor = instance(kafka=broker.settings(topic), defaults={"mtbf": 1}, components=components).start()
    monitor.send([progress(10), {"component": "wall", "type": "progress"}])
    monitor.until(lambda: cli("gate", "c", "--url", monitor.url).code == 0 and monitor.verdict("wall").get("exposure"))
    broker.close()
    monitor.until(lambda: f"{broker.address}: the connection was refused" in monitor.get("/readyz").text)
    ticked = monitor.verdict("wall")["exposure"]
    assert monitor.post(progress(20)).status_code == 503
    assert cli("gate", "c", "--url", monitor.url).code == 3
    assert (monitor.verdict("wall")["exposure"], monitor.metric("sprt_ready")) == (ticked, 0)
    assert monitor.get("/healthz").is_success
    assert monitor.stop() == 0


def test_tls_and_sasl_settings_reach_the_client_and_the_password_no_log(instance, resources):
    import socket

    listener = resources(socket.create_server(("127.0.0.1", free_port())))
    listener.settimeout(30)
    client = {
        "security_protocol": "SASL_SSL",
        "sasl_mechanism": "PLAIN",
        "sasl_plain_username": "u",
        "sasl_plain_password": "12345678",
    }
    monitor = instance(kafka={"bootstrap_servers": f"127.0.0.1:{listener.getsockname()[1]}", "client": client}).start(
        ready=False
    )
    with listener.accept()[0] as connection:
        assert connection.recv(2) == b"\x16\x03"  # a TLS handshake
    monitor.until(lambda: "is not available" in monitor.log)
    assert "12345678" not in monitor.log + monitor.get("/readyz").text


def lost(monitor, hook):
    """Waits for the loud alert, and gives the campaign."""
    [alert] = monitor.until(lambda: hook.alerts(kind="data-loss", severity="critical"))
    campaign = monitor.verdict()
    assert [each["cause"] for each in campaign["decisions"]][:2] == ["evidence", "data-loss"]
    assert "may have been lost" in campaign["warnings"][0]
    assert monitor.metric("sprt_offset_gaps_total") == 1
    return alert["reason"]


def test_offsets_that_aged_out_are_a_loud_alert_and_earn_no_accept(instance, topic, hook, resources):
    broker = resources(MockCluster())  # which keeps 5 MB of a partition
    alerts = [{"type": "webhook", "url": hook.url, "components": ["none of these"], "severities": ["critical"]}]
    monitor = instance(kafka=broker.settings(topic), defaults={"mtbf": 1}, alerts=alerts)
    broker.produce(topic, [progress(10)], partition=0)
    monitor.start().until(lambda: monitor.verdict().get("verdict") == "accept")
    monitor.stop()
    unseen = [
        *failures([11] * 50),
        *failures([1] * 50, "newcomer"),
        *[progress(1, "filler", padding="x" * 200_000)] * 40,
    ]
    broker.produce(topic, [*unseen, progress(100), progress(100, "newcomer")], partition=0)
    assert "aged out" in lost(monitor.start(), hook)
    monitor.until(lambda: "warnings" in monitor.verdict("newcomer"))
    assert [monitor.verdict(name)["verdict"] for name in ("c", "newcomer")] == ["continue", "continue"]


@pytest.mark.parametrize("messages", [1, 8], ids=["shorter", "already longer"])
def test_a_recreated_topic_is_a_loud_alert_and_is_read_from_its_start(instance, topic, hook, resources, messages):
    old, new = resources(MockCluster()), resources(MockCluster())
    monitor = instance(kafka=old.settings(topic), defaults={"mtbf": 1}, alerts=[{"type": "webhook", "url": hook.url}])
    old.produce(topic, map(progress, (1, 2, 10)), partition=0)
    monitor.start().until(lambda: monitor.verdict().get("verdict") == "accept")
    monitor.stop()
    new.produce(topic, failures(range(20, 20 + messages)), partition=0)
    monitor.configure(kafka=new.settings(topic))
    assert "recreated" in lost(monitor.start(), hook)
    monitor.until(lambda: monitor.verdict()["failures"] == messages)


def test_a_log_that_was_cut_is_not_counted_again(instance, topic, hook, resources):
    old, new = resources(MockCluster()), resources(MockCluster())
    monitor = instance(kafka=old.settings(topic), alerts=[{"type": "webhook", "url": hook.url}])
    earlier = {"partition": 0, "timestamp_ms": int(time.time() * 1000)}
    old.produce(topic, failures([1, 2, 3, 4]), **earlier)
    monitor.start().until(lambda: monitor.verdict().get("failures") == 4)
    monitor.stop()
    new.produce(topic, failures([1, 2]), **earlier)
    new.produce(topic, failures([9]), partition=0)
    monitor.configure(kafka=new.settings(topic))
    monitor.start().until(lambda: hook.alerts(kind="data-loss") and monitor.verdict()["failures"] > 4)
    assert monitor.verdict()["failures"] == 5


def test_every_compression_codec_is_read(instance, broker, topic):
    for number, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        with broker.producer(compression_type=codec) as producer:
            event = json.dumps({"component": "c", "exposure": number, "padding": "x" * 2000}).encode()
            producer.send(topic, event, key=b"c").get(30)
    monitor = instance(kafka=broker.settings(topic)).start()
    monitor.until(lambda: monitor.verdict().get("failures") == 4)


def test_a_component_without_a_key_is_counted_rightly_with_a_warning(instance, broker, topic, hook):
    with broker.producer() as producer:
        for n, event in enumerate(failures(SYS1)):
            producer.send(topic, json.dumps(event).encode(), partition=n % 2, timestamp_ms=int(time.time() * 1000))
        producer.flush()
    monitor = instance(kafka=broker.settings(topic), alerts=[{"type": "webhook", "url": hook.url}]).start()
    monitor.until(lambda: monitor.verdict().get("failures") == 136)
    assert monitor.verdict()["exposure"] == SYS1[-1]
    assert "several partitions" in monitor.verdict()["warnings"][0]
    assert "key the messages by component" in monitor.until(lambda: hook.alerts(kind="split"))[0]["reason"]


def test_an_option_without_effect_fails_validate_but_does_not_stop_the_monitor(instance, broker, topic, cli):
    monitor = instance(kafka=broker.settings(topic, ssl_ciphers="HIGH", sasl_mechanism="PLAIN"))
    assert cli("validate", "-c", monitor.config).code == 2
    assert "ssl_ciphers: kafka-python ignores it" in monitor.start().log
