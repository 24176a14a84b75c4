"""Measures of the event log. Each yields rows of measure, figure, baseline and ratio."""

import time
from contextlib import closing
from itertools import islice

import psutil
import psycopg

from benchmarks.bench import Bench, await_commit, store_size
from benchmarks.workload import messages
from tests.support.servers import http

_WAL = "SELECT pg_current_wal_lsn() - '0/0'"
_SIZE = "SELECT pg_total_relation_size('log')"


def write_load(bench: Bench):
    """100 events a second, each in a commit of its own, to 100 campaigns that are well under way."""
    topic, stream, warm, measured = "write-load", messages(100, 2000), 100_000, 26_000
    bench.broker.create_topic(topic, 4)
    bench.produce(topic, islice(stream, warm))
    with bench.monitors(topic, postgres=True) as [monitor]:
        await_commit(monitor.start(), warm)
        with closing(psycopg.connect(monitor.settings["store"], autocommit=True)) as store:
            store.execute("CHECKPOINT")  # so that its full-page writes count, as they do every five minutes
            size = store.execute(_SIZE).fetchone()[0]
            before, started = store.execute(_WAL).fetchone()[0], time.monotonic()
            for sent, message in enumerate(islice(stream, measured)):  # enough for a snapshot of each
                time.sleep(max(started + sent / 100 - time.monotonic(), 0))
                bench.produce(topic, [message])
            await_commit(monitor, warm + measured)
            written = float(store.execute(_WAL).fetchone()[0] - before)
            grown = store.execute(_SIZE).fetchone()[0] - size
    yield "PostgreSQL's WAL for an event, at 100 a second", f"{written / measured / 1000:.2f} KB", "", ""
    yield "the same: the log's growth for 1,000,000 events", f"{grown / measured:.0f} MB", "", ""


def replay(bench: Bench):
    total = 1_000_000
    with bench.monitors(bench.topic(1, total)) as [monitor]:
        counting = total / bench.catch_up([monitor], total)
        size = store_size(monitor)
        monitor.stop()
        process = psutil.Process(monitor.start().process.pid)
        named = {"component": "component-0", "campaign": "2.4.0", "reason": "a benchmark"}
        for correction in ({"type": "retract", "select": {"id": "run-881/7"}}, {"type": "rejudge"}):
            decisions = len(monitor.verdict("component-0", campaign="2.4.0")["decisions"])
            memory, started, peak = process.memory_info().rss, time.perf_counter(), 0
            http.post(f"{monitor.url}/api/v1/events", json=named | correction).raise_for_status()
            while len(monitor.campaigns()[0]["decisions"]) == decisions:
                peak = max(peak, process.memory_info().rss - memory)
                time.sleep(0.25)
            seconds = time.perf_counter() - started
            name = f"a `{correction['type']}` on a campaign of 1,000,000 events, and the memory that it adds"
            yield (
                name,
                f"{seconds:.1f} s, {peak / 1e6:.0f} MB",
                f"counting them {counting:.1f} s",
                f"{seconds / counting:.2f} ×",
            )
    yield "that campaign in the store", f"{size * 1000:.0f} MB", "", ""
