"""Measures of the running service. Each yields rows of measure, figure, baseline, result and target."""

import json
import statistics
import threading
import time
from collections.abc import Sequence
from contextlib import closing
from itertools import islice

import numpy as np
import psutil
from confluent_kafka import Producer

from benchmarks.bench import Bench, await_commit
from benchmarks.workload import messages
from tests.support.servers import Hook, Instance

ROUNDS = 3


def _rate(bench: Bench, topic: str, total: int, **options) -> float:
    with bench.monitors(topic, **options) as monitors:
        return bench.catch_up(monitors, total)


def _throughput(bench: Bench, campaigns: int, failures: int, target: float):
    topic, total = bench.topic(campaigns, failures), campaigns * failures
    rounds = [
        (
            bench.floor_rate(topic, total),
            _rate(bench, topic, total),
            _rate(bench, topic, total, postgres=True),
            _rate(bench, bench.topic(campaigns, failures, partitions=2), total, postgres=True, count=2),
        )
        for _ in range(ROUNDS)
    ]
    floor, sqlite, postgres, pair = zip(*rounds, strict=True)
    name = f"Kafka to committed state, {campaigns:,} campaigns × {failures:,} failures"
    yield name, *_compared(sqlite, "floor", floor), f"≥ {target} ×"
    yield "the same, PostgreSQL", *_compared(postgres, "SQLite", sqlite), "≥ 0.6 ×"
    yield "the same, two instances", *_compared(pair, "one", postgres), ""


def _compared(rates: Sequence[float], name: str, baselines: Sequence[float]) -> tuple[str, str, str]:
    """The ratio is taken within each round, since a shared machine's speed drifts between them."""
    ratios = [rate / baseline for rate, baseline in zip(rates, baselines, strict=True)]
    ratio = f"{statistics.median(ratios):.2f} × ({min(ratios):.2f} to {max(ratios):.2f})"
    return f"{statistics.median(rates):,.0f}/s", f"{name} {statistics.median(baselines):,.0f}/s", ratio


def long_campaigns(bench: Bench):
    yield from _throughput(bench, 100, 10_000, 0.5)


def many_campaigns(bench: Bench):
    yield from _throughput(bench, 10_000, 100, 0.2)


def watched(bench: Bench):
    topic, total = bench.topic(10_000, 100), 1_000_000

    def while_watched() -> float:
        done = threading.Event()

        def visit(path: str, every: float) -> None:
            due = time.monotonic() + every / 2
            while not done.wait(due - time.monotonic()):
                due += every
                monitors[0].get(path).raise_for_status()

        visitors = [threading.Thread(target=visit, args=each) for each in (("/metrics", 15), ("/?part=1", 3))]
        with bench.monitors(topic) as monitors:
            rate = bench.catch_up(monitors, total, lambda: [each.start() for each in visitors])
            done.set()
            for each in visitors:
                each.join()
        return rate

    rounds = [(_rate(bench, topic, total), while_watched()) for _ in range(ROUNDS)]
    alone, seen = zip(*rounds, strict=True)
    name = "10,000 campaigns, scraped every 15 s, with a page open"
    yield name, *_compared(seen, "unwatched", alone), "≥ 0.85 ×"


def large_fleet(bench: Bench):
    topic, piece, stream = "large-fleet", 250_000, messages(100_000, 100, run=10)
    bench.broker.create_topic(topic, 4)
    with bench.monitors(topic) as [monitor]:
        monitor.start()
        for total in range(piece, 10_000_001, piece):
            bench.produce(topic, islice(stream, piece))
            await_commit(monitor, total)
        started = time.perf_counter()
        monitor.get("/metrics").raise_for_status()
        scrape = time.perf_counter() - started
        with open(f"/proc/{monitor.process.pid}/status") as status:  # noqa: PTH123
            peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e6
        monitor.stop()
        size = sum(path.stat().st_size for path in monitor.config.parent.glob("store.db*")) / 1e9
        started = time.perf_counter()
        monitor.start().verdict("component-99999", campaign="2.4.0")["verdict"]
        restart = time.perf_counter() - started
    name = "100,000 campaigns × 100 failures"
    yield f"{name}: peak resident memory, with a scrape", f"{peak:.2f} GB", "", "", "≤ 1.5 GB"
    yield "the same: one scrape, and the store's size", f"{scrape:.1f} s, {size:.2f} GB", "", "", ""
    yield "the same: restart until ready and answering", f"{restart:.1f} s", "", "", ""


def latency(bench: Bench):
    """Every hundredth event brings an accept; the others are failures of 100 campaigns."""
    topic, sent_at = "latency", {}
    bench.broker.create_topic(topic, 4)
    producer = Producer({"bootstrap.servers": bench.broker.address, "linger.ms": 0, "log_level": 0})
    with closing(Hook()) as hook, bench.monitors(topic, alerts=[{"type": "webhook", "url": hook.url}]) as [monitor]:
        monitor.start()
        started = time.time()
        for n in range(60_000):
            time.sleep(max(started + n / 1000 - time.time(), 0))
            event = {"component": f"busy-{n % 100}", "exposure": n / 100}
            if n % 100 == 0:
                event = {"component": f"probe-{n}", "type": "progress", "exposure": 5}
                sent_at[event["component"]] = time.time()
            producer.produce(topic, json.dumps(event), event["component"])
            producer.poll(0)
        producer.flush()
        monitor.until(lambda: sent_at.keys() <= {body["component"] for body in hook.bodies})
    waits = [each["at"] - sent_at[name] for each in hook.requests if (name := each["body"]["component"]) in sent_at]
    median, tail = np.quantile(waits, [0.5, 0.99])
    yield "event to webhook at 1,000 events/s", f"p99 {tail:.3f} s", f"median {median:.3f} s", "", "p99 ≤ 0.5 s"


def idle(bench: Bench):
    with bench.monitors(bench.topic(1000, 1, partitions=4)) as [monitor]:
        process = psutil.Process(monitor.start().process.pid)
        time.sleep(3)
        yield "an idle service", f"{process.cpu_percent(30):.1f}% of a core", "", "", "≤ 3%"


def verdict(bench: Bench):
    """The time of an answer from an idle monitor, with and without the look at Kafka."""
    with (
        bench.monitors(bench.topic(1000, 1, partitions=4)) as [with_kafka],
        bench.monitors("", kafka=None) as [without],
    ):
        for monitor in (with_kafka, without):
            monitor.start().send({"component": "c", "type": "progress", "exposure": 9})

        def seconds(monitor: Instance) -> float:
            time.sleep(0.02)
            started = time.perf_counter()
            assert monitor.verdict()["gate"] == "pass"
            return time.perf_counter() - started

        ours, bare = map(
            statistics.median, zip(*((seconds(with_kafka), seconds(without)) for _ in range(300)), strict=True)
        )
    name = "a verdict from an idle monitor on Kafka"
    yield name, f"{ours * 1e3:.1f} ms", f"without Kafka {bare * 1e3:.1f} ms", f"{ours / bare:.1f} ×", "≤ 3 ×, or 50 ms"
