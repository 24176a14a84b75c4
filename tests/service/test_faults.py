"""Nothing lost and nothing counted twice, with real processes, a broker and PostgreSQL."""

import signal
import sqlite3
from contextlib import closing, contextmanager

import psycopg
import pytest

from tests.support.chaos import DEFAULTS, Workload, kill_at_random
from tests.support.data import SYS1, failures


@pytest.fixture
def member(instance, hook, topic):
    def make(broker, store, defaults=DEFAULTS, **client):
        alerts = [{"type": "webhook", "url": hook.url}]
        return instance(kafka=broker.settings(topic, **client), store=store, defaults=defaults, alerts=alerts)

    return make


def test_sigkill_at_random_moments(member, broker, store_url, topic, hook):
    monitor, workload = member(broker, store_url, group_instance_id="only").start(), Workload(seed=1)
    assert kill_at_random([monitor], broker, topic, workload, kills=6, seed=1) > 0
    workload.assert_outcome(monitor, hook)


STEPS = ["partitions", "campaigns", "log", "snapshots", "decisions", "firing", "outbox", "refused", "commit"]


def run_sql(url, *statements):
    sqlite = url.startswith("sqlite")
    with closing(sqlite3.connect(url.removeprefix("sqlite:///")) if sqlite else psycopg.connect(url)) as connection:
        for statement in statements:
            connection.execute(statement)
        connection.commit()


@contextmanager
def failing(url, step):
    """The database itself raises at this step."""
    table, changes = "campaigns" if step == "commit" else step, ["INSERT", "UPDATE"]
    if step == "partitions":
        changes = ["UPDATE OF next_offset"]
    if url.startswith("sqlite"):
        action = f"BEGIN SELECT RAISE(ABORT, 'injected at {step}'); END"
        run_sql(url, *(f"CREATE TRIGGER fault{n} AFTER {each} ON {table} {action}" for n, each in enumerate(changes)))
        yield
        run_sql(url, *(f"DROP TRIGGER fault{n}" for n in range(len(changes))))
    else:
        when = "INITIALLY DEFERRED" if step == "commit" else ""
        run_sql(
            url,
            f"CREATE FUNCTION fault() RETURNS trigger AS $$ BEGIN RAISE 'injected at {step}'; END $$ LANGUAGE plpgsql",
            f"CREATE CONSTRAINT TRIGGER fault AFTER {' OR '.join(changes)} ON {table} {when} "
            "FOR EACH ROW EXECUTE FUNCTION fault()",
        )
        yield
        run_sql(url, "DROP FUNCTION fault CASCADE")


def test_a_failure_at_each_step_of_the_commit(member, broker, store_url, topic, hook):
    steps = STEPS[:-1] if store_url.startswith("sqlite") else STEPS  # the test of a full disk fails SQLite's COMMIT
    classical = DEFAULTS | {"dispersion": 1}  # else it learns to expect the bursts, and stops deciding on them
    monitor = member(broker, store_url, classical).start()
    workload = Workload(seed=2, cycles=len(steps), defaults=classical)
    for done, step in enumerate(steps, 1):
        with failing(store_url, step):
            events = workload.take((done - 0.5) / len(steps))  # which ends in a burst, so that every step has work
            broker.produce(topic, [*events, b"not an event"])
            monitor.until(lambda: f"injected at {step}" in monitor.log)  # noqa: B023
        workload.assert_outcome(monitor, hook)
    broker.produce(topic, workload.take(1.0))
    workload.assert_outcome(monitor, hook)
    monitor.until(lambda: monitor.metric("sprt_events_total", outcome="refused") == len(steps))
    assert monitor.metric("sprt_events_total", outcome="counted") == len(workload.events)


def components_of(monitor):
    return sorted(sample.labels["component"] for sample in monitor.samples("sprt_exposure"))


def assert_shared(first, second):
    def each_has_its_own():
        mine, theirs = components_of(first), components_of(second)
        return mine and theirs and sorted(mine + theirs) == [f"c{n}" for n in range(8)]

    first.until(each_has_its_own)


@pytest.mark.parametrize("exit_by", [signal.SIGTERM, signal.SIGKILL], ids=["leaves", "is killed"])
def test_an_instance_joins_and_goes(member, broker, postgres, topic, hook, exit_by):
    store, workload = postgres.new_database(), Workload(seed=3)
    broker.produce(topic, workload.take(0.2))
    first, second = member(broker, store).start(), member(broker, store).launch()
    broker.produce(topic, workload.take(0.4))
    assert_shared(first, second.await_start())
    workload.assert_outcome(first)
    workload.assert_outcome(second, hook)
    assert len(hook.bodies) == len(hook.alerts())  # one instance delivers at a time

    broker.produce(topic, workload.take(0.7))
    first.stop(exit_by)
    broker.produce(topic, workload.take(1.0))
    workload.assert_outcome(second, hook)
    second.until(lambda: len(components_of(second)) == 8)


def test_an_instance_is_frozen_past_its_session_and_woken(member, broker, postgres, topic, hook):
    store, workload = postgres.new_database(), Workload(seed=4)
    broker.produce(topic, workload.take(0.2))
    with psycopg.connect(store) as admin:
        admin.execute("CREATE ROLE sleeper SUPERUSER LOGIN")  # to tell its connections from the other's
    sleeper, other = member(broker, f"{store}&user=sleeper").launch(), member(broker, store).launch()
    assert_shared(sleeper.await_start(), other.await_start())

    # Hold its commit back, so that it freezes inside a transaction, with a batch in hand and row locks held.
    its_wait = """
        SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid)
        WHERE usename = 'sleeper' AND relation = 'campaigns'::regclass AND NOT granted
    """
    with psycopg.connect(store) as blocker, psycopg.connect(store, autocommit=True) as watcher:
        blocker.execute("LOCK campaigns IN EXCLUSIVE MODE")
        broker.produce(topic, workload.take(0.6))
        sleeper.until(lambda: watcher.execute(its_wait).fetchone()[0] == 1)
        sleeper.process.send_signal(signal.SIGSTOP)
    broker.produce(topic, workload.take(0.8))
    workload.assert_outcome(other, hook)

    sleeper.process.send_signal(signal.SIGCONT)
    broker.produce(topic, workload.take(1.0))
    assert_shared(sleeper, other)
    workload.assert_outcome(sleeper, hook)


def test_a_component_split_between_two_instances_is_counted_rightly(member, broker, postgres, topic, hook):
    store = postgres.new_database()
    broker.produce(topic, Workload(seed=5).take(0.1))
    first, second = member(broker, store).launch(), member(broker, store).launch()
    assert_shared(first.await_start(), second.await_start())
    for partition in range(4):
        broker.produce(topic, failures(SYS1[partition::4], "split"), partition=partition)
    first.until(lambda: first.verdict("split").get("failures") == 136)
    assert second.verdict("split")["exposure"] == SYS1[-1]
    assert (components_of(first) + components_of(second)).count("split") == 1
    assert len(first.until(lambda: hook.alerts(kind="split"))) == 1


def test_a_broker_restart(member, apache_kafka, postgres, topic, hook, resources):
    broker, workload = resources(apache_kafka()), Workload(seed=6)
    broker.create_topic(topic)
    monitor = member(broker, postgres.new_database()).start()
    broker.produce(topic, workload.take(0.5))
    broker.nodes[1].kill()
    monitor.until(lambda: "is not available" in monitor.get("/readyz").text)
    broker.nodes[1].start()
    broker.produce(topic, workload.take(1.0))
    workload.assert_outcome(monitor, hook)
    assert hook.alerts(kind="data-loss") == []


def test_a_database_restart(member, broker, postgresql, topic, hook, resources):
    server, workload = resources(postgresql()), Workload(seed=7)
    broker.produce(topic, workload.take(0.3))
    monitor = member(broker, server.new_database()).start()
    workload.assert_outcome(monitor)
    rejected = monitor.metric("sprt_verdict", verdict="reject")
    server.crash()
    broker.produce(topic, workload.take(0.7))
    monitor.until(lambda: "the store postgresql" in monitor.get("/readyz").text)
    assert monitor.get("/api/v1/campaigns").status_code == 503
    assert monitor.metric("sprt_verdict", verdict="reject") == rejected
    server.start()
    broker.produce(topic, workload.take(1.0))
    workload.assert_outcome(monitor, hook)
