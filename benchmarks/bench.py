"""The servers that the benchmarks share, and the ways to time a monitor on them."""

import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path

import psycopg
from confluent_kafka import Producer

from benchmarks.workload import DEFAULTS, messages
from tests.support.brokers import ApacheKafka
from tests.support.postgres import Postgres
from tests.support.servers import Instance, unique


class Bench(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self._topics: set[str] = set()

    @cached_property
    def broker(self) -> ApacheKafka:
        return self.enter_context(closing(ApacheKafka(flags=())))

    @cached_property
    def postgres(self) -> Postgres:
        return self.enter_context(closing(Postgres()))

    @cached_property
    def _producer(self) -> Producer:
        options = {"linger.ms": 50, "queue.buffering.max.messages": 1_000_000, "batch.size": 200_000, "log_level": 0}
        return Producer({"bootstrap.servers": self.broker.address} | options)

    def topic(self, campaigns: int, failures: int, partitions: int = 1) -> str:
        """One partition is the hardest case: every batch touches every campaign."""
        name = f"events-{campaigns}-{failures}-{partitions}"
        if name not in self._topics:
            self._topics.add(name)
            self.broker.create_topic(name, partitions)
            self.produce(name, messages(campaigns, failures))
        return name

    def produce(self, topic: str, keyed: Iterable[tuple[bytes, bytes]]) -> None:
        for sent, (key, value) in enumerate(keyed):
            self._producer.produce(topic, value, key)
            if not sent % 200_000:
                self._producer.flush()
        self._producer.flush()

    def floor_rate(self, topic: str, total: int) -> float:
        command = [sys.executable, "-m", "benchmarks.floor", self.broker.address, topic, str(total)]
        return float(subprocess.run(command, capture_output=True, check=True, timeout=300).stdout)

    @contextmanager
    def monitors(self, topic: str, *, postgres: bool = False, count: int = 1, **settings) -> Iterator[list[Instance]]:
        """With default settings and a new store and group. They are not started."""
        with tempfile.TemporaryDirectory(dir=self.folder) as folder, ExitStack() as stack:
            kafka = {
                "bootstrap_servers": self.broker.address,
                "topic": topic,
                "group": unique("group"),
            }
            settings = {"kafka": kafka, "defaults": DEFAULTS} | settings
            if postgres:
                settings["store"] = self.postgres.new_database()
            yield [stack.enter_context(closing(Instance(Path(folder), settings))) for _ in range(count)]

    def catch_up(self, monitors: list[Instance], total: int, meanwhile: Callable[[], None] = lambda: None) -> float:
        """Events a second, from the first claim of a partition until the store's offsets reach the end."""
        for monitor in monitors:
            monitor.launch()
        for monitor in monitors:
            monitor.await_start(ready=False)
        monitors[0].until(lambda: any("reading" in monitor.log for monitor in monitors))
        started = time.perf_counter()
        meanwhile()
        await_commit(monitors[0], total)
        return total / (time.perf_counter() - started)


def peak_memory(monitor: Instance) -> float:
    """Resident, in GB."""
    status = Path(f"/proc/{monitor.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9


def store_size(monitor: Instance) -> float:
    """In GB, without SQLite's write-ahead log, which does not grow with the store."""
    with closing(sqlite3.connect(monitor.config.parent / "store.db")) as store:
        return (
            store.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()[0] / 1e9
        )


def await_commit(monitor: Instance, total: int) -> None:
    url = monitor.settings["store"]
    sqlite = url.startswith("sqlite")
    store = sqlite3.connect(url.removeprefix("sqlite:///")) if sqlite else psycopg.connect(url, autocommit=True)
    with closing(store):
        monitor.until(lambda: store.execute("SELECT sum(next_offset) FROM partitions").fetchone()[0] == total, 300)
