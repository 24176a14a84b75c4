"""Measures of the running service. Each yields rows of measure, figure, baseline and ratio."""

import json
import statistics
import threading
import time
from collections.abc import Sequence
from contextlib import closing

import numpy as np
import psutil
from confluent_kafka import Producer

from benchmarks.bench import Bench, peak_memory, store_size
from tests.support.servers import Hook, Instance

ROUNDS = 3


def _rate(bench: Bench, topic: str, total: int, **options) -> float:
    with bench.monitors(topic, **options) as monitors:
        return bench.catch_up(monitors, total)


def _throughput(bench: Bench, campaigns: int, failures: int):
    topic, total = bench.topic(campaigns, failures), campaigns * failures
    floors, rates = [], []
    for _ in range(ROUNDS):
        before = bench.floor_rate(topic, total)
        with bench.monitors(topic) as [monitor]:
            rates.append(bench.catch_up([monitor], total))
            footprint = f"{peak_memory(monitor):.2f} GB, {store_size(monitor) * 1000:.0f} MB"
        floors.append((before + bench.floor_rate(topic, total)) / 2)
    name = f"Kafka to committed state, {campaigns:,} campaigns × {failures:,} failures"
    yield name, *_compared(rates, "floor", floors)
    yield "the same: peak memory, and the store's size", footprint, "", ""


def _compared(rates: Sequence[float], name: str, baselines: Sequence[float]) -> tuple[str, str, str]:
    """The ratio is taken within each round, since a shared machine's speed drifts between them."""
    ratios = [rate / baseline for rate, baseline in zip(rates, baselines, strict=True)]
    ratio = f"{statistics.median(ratios):.2f} ×" + f" ({min(ratios):.2f} to {max(ratios):.2f})" * (len(ratios) > 1)
    return f"{statistics.median(rates):,.0f}/s", f"{name} {statistics.median(baselines):,.0f}/s", ratio


def long_campaigns(bench: Bench):
    yield from _throughput(bench, 100, 10_000)


def many_campaigns(bench: Bench):
    yield from _throughput(bench, 10_000, 100)


def instances(bench: Bench):
    topic, total = bench.topic(10_000, 100, partitions=2), 1_000_000
    ways = {}, {"postgres": True}, {"postgres": True, "count": 2}
    rounds = [[_rate(bench, topic, total, **way) for way in ways] for _ in range(ROUNDS)]
    sqlite, postgres, pair = zip(*rounds, strict=True)
    yield "10,000 campaigns × 100 failures, to PostgreSQL", *_compared(postgres, "SQLite", sqlite)
    yield "the same, two instances", *_compared(pair, "one", postgres)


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
    yield name, *_compared(seen, "unwatched", alone)


def latency(bench: Bench):
    """Every hundredth event brings an accept; the others are failures of 100 campaigns, which all decide early on."""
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
    yield "event to webhook at 1,000 events/s", f"p99 {tail:.3f} s", f"median {median:.3f} s", ""


def idle(bench: Bench):
    with bench.monitors(bench.topic(1000, 1, partitions=4)) as [monitor]:
        process = psutil.Process(monitor.start().process.pid)
        time.sleep(3)
        yield "an idle service", f"{process.cpu_percent(30):.1f}% of a core", "", ""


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
    yield name, f"{ours * 1e3:.1f} ms", f"without Kafka {bare * 1e3:.1f} ms", f"{ours / bare:.1f} ×"
