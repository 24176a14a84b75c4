"""Measures of large fleets."""

import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path

from benchmarks.bench import Bench, await_commit, peak_memory, store_size
from benchmarks.workload import DEFAULTS, messages
from tests.support.servers import Instance, http

FIRST_RELEASE = "f068239"

_ROOT = Path(__file__).parent.parent
_MILLION = {"campaigns": 2_000_000, "exported_campaigns": 10_000}


def _seconds(ask: Callable[[], object]) -> float:
    started = time.perf_counter()
    ask()
    return time.perf_counter() - started


def _fetch(monitor: Instance, path: str) -> bytes:
    """With gzip, as Prometheus and browsers ask."""
    return http.get(monitor.url + path, timeout=300).raise_for_status().content


def _in_turns(times: int, *asks: Callable[[], object]) -> list[float]:
    """The median seconds of each. A slow spell of the machine then falls on all."""
    rounds = [[_seconds(ask) for ask in asks] for _ in range(times)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def scrape(bench: Bench):
    """Both get the same events. The first release comes from this repository's history."""
    code = bench.folder / FIRST_RELEASE
    code.mkdir()
    archive = subprocess.run(["git", "archive", FIRST_RELEASE, "monitor"], cwd=_ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", code], input=archive.stdout, check=True)
    with (
        tempfile.TemporaryDirectory(dir=bench.folder) as folder,
        closing(
            Instance(Path(folder), {"defaults": DEFAULTS}, {"PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"})
        ) as old,
        bench.monitors("", kafka=None) as [new],
    ):
        stream = messages(100_000, 12, run=12)
        monitors = new.start(), old.start()
        while body := b"\n".join(value for _, value in islice(stream, 100_000)):
            for monitor in monitors:
                http.post(f"{monitor.url}/api/v1/events", content=body, timeout=300).raise_for_status()
        for monitor in monitors:
            assert _fetch(monitor, "/metrics").count(b"\nsprt_failures_total{") == 100_000
        ours, theirs = _in_turns(3, *(partial(_fetch, monitor, "/metrics") for monitor in monitors))
        name = "one scrape of 100,000 campaigns"
        yield name, f"{ours:.1f} s", f"first release {theirs:.1f} s", f"{ours / theirs:.2f} ×"
        yield (
            "the same: peak memory, and the store's size",
            f"{peak_memory(new):.2f} GB, {store_size(new):.2f} GB",
            "",
            "",
        )


def million(bench: Bench):
    def filled(monitor: Instance, campaigns: int) -> float:
        topic, stream, sent = monitor.settings["kafka"]["topic"], messages(campaigns, 4, run=4), 0
        bench.broker.create_topic(topic, 4)
        monitor.start()
        started = time.perf_counter()
        while piece := list(islice(stream, 400_000)):
            bench.produce(topic, piece)
            await_commit(monitor, sent := sent + len(piece))
        return time.perf_counter() - started

    with bench.monitors("large", limits=_MILLION) as [large], bench.monitors("small", limits=_MILLION) as [small]:
        filled(small, 1000)
        name, seconds = "1,000,000 live campaigns on one instance", filled(large, 1_000_000)
        assert sum(each.value for each in large.samples("sprt_campaigns_unexported")) == 990_000
        verdict = "/api/v1/verdict?component=component-777&campaign=2.4.0"
        assert json.loads(_fetch(large, verdict))["failures"] == 4
        for what, path in (("the fleet's page", "/"), ("a verdict", verdict)):
            ours, base = _in_turns(51, partial(_fetch, large, path), partial(_fetch, small, path))
            yield f"{name}: {what}", f"{ours * 1e3:.1f} ms", f"at 1,000: {base * 1e3:.1f} ms", f"{ours / base:.2f} ×"
        scraped, searched = _in_turns(3, partial(_fetch, large, "/metrics"), partial(_fetch, large, "/?q=777"))
        yield "the same: a scrape of the worst 10,000, and a search", f"{scraped:.2f} s, {searched:.2f} s", "", ""
        yield (
            "the same: peak memory, and the store's size",
            f"{peak_memory(large):.2f} GB, {store_size(large):.2f} GB",
            "",
            "",
        )
        large.stop()
        restart = _seconds(lambda: _fetch(large.start(), verdict))
        yield "the same: taking them in, and a restart", f"{seconds:.0f} s, {restart:.1f} s", "", ""
