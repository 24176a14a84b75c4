"""Measures without a broker. Each yields rows of measure, figure, baseline and ratio."""

import json
import statistics
import subprocess
import sys
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench
from benchmarks.workload import DEFAULTS, messages
from monitor.models.fitting import Method, fit
from monitor.settings.policies import build_policy
from monitor.store import snapshot
from monitor.tracking.event import Event
from monitor.tracking.fleet import Fleet
from tests.support.data import SYS1, history_of

COMMAND = Path(sys.executable).parent / "sprt-monitor"


def _seconds(*command) -> float:
    started = time.perf_counter()
    result = subprocess.run(command, capture_output=True)
    assert result.returncode in (0, 1, 3), result.stderr
    return time.perf_counter() - started


def check(bench: Bench):
    path = bench.folder / "events.jsonl"
    path.write_bytes(b"\n".join(value for _, value in messages(100, 5000)))

    def parse() -> None:
        with path.open() as file:
            for line in file:
                json.loads(line)

    rounds = [(timeit.timeit(parse, number=1), _seconds(COMMAND, "check", path, "--mtbf", "1")) for _ in range(5)]
    parsing, checking = map(statistics.median, zip(*rounds, strict=True))
    name = "`check` on 500,000 events, start-up included"
    yield name, f"{checking:.2f} s", f"`json.loads` {parsing:.2f} s", f"{checking / parsing:.1f} ×"


def flatness(bench: Bench):
    """The next 10,000 failures of each campaign, with a save of its state every 100."""
    policy, window = build_policy([DEFAULTS]), 10_000
    times = np.cumsum(np.random.default_rng(1).exponential(0.7, 1_000_000 + window)).tolist()
    events = [Event("c", exposure=t, id=str(n)) for n, t in enumerate(times)]
    fleet, saved, largest = Fleet(lambda key: policy), {}, 0
    for n, event in enumerate(events[:1_000_000], 1):
        fleet.apply(event)
        if n % 100 == 0:
            fleet.campaigns["c", "default"].archive.log.fresh.clear()
            packed = snapshot.save(fleet.campaigns["c", "default"])
            largest = max(largest, len(packed))
            if n in (10_000, 1_000_000):
                saved[n] = packed

    def cost(start: int) -> float:
        fleet.restore(campaign := snapshot.restore(saved[start]))
        began = time.perf_counter()
        for first in range(start, start + window, 100):
            for event in events[first : first + 100]:
                fleet.apply(event)
            snapshot.save(campaign)
        return (time.perf_counter() - began) / window * 1e6

    young, old = map(statistics.median, zip(*((cost(10_000), cost(1_000_000)) for _ in range(21)), strict=True))
    yield (
        "cost per event after 1,000,000 failures",
        f"{old:.1f} µs",
        f"after 10,000: {young:.1f} µs",
        f"{old / young:.2f} ×",
    )
    yield "that campaign's state, at its largest", f"{largest / 1000:.1f} KB", "", ""


def _cold_fit(model: str) -> None:
    fit(history_of(SYS1).stretches(), Method(model))


def fits(bench: Bench):
    from surpyval import recurrent

    peers = {
        "goel-okumoto": recurrent.GoelOkumoto,
        "musa-okumoto": recurrent.MusaOkumoto,
        "delayed-s": recurrent.YamadaDelayedS,
        "inflection-s": recurrent.InflectionS,
        "rayleigh": recurrent.RayleighDefects,
        "power-law": recurrent.CrowAMSAA,
        "constant": recurrent.HPP,
    }
    times = np.array(SYS1)
    for model, peer in peers.items():
        own, other = partial(_cold_fit, model), partial(peer.fit, times)
        # In turns, so that a slow spell of the machine falls on both.
        rounds = [(timeit.timeit(own, number=5) / 5, timeit.timeit(other, number=1)) for _ in range(40)]
        ours, theirs = map(min, zip(*rounds, strict=True))
        yield (
            f"a cold fit of SYS1: {model}",
            f"{ours * 1e3:.2f} ms",
            f"surpyval {theirs * 1e3:.1f} ms",
            f"{theirs / ours:.0f} × faster",
        )


def start_up(bench: Bench):
    bare, ours = (
        statistics.median(_seconds(*each) for _ in range(15))
        for each in ((sys.executable, "-c", ""), (COMMAND, "--help"))
    )
    yield "`sprt-monitor --help`", f"{ours:.3f} s", f"bare Python {bare:.3f} s", ""
