"""True failure rates, and the ways in which their failures get reported."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from monitor.planning.simulation import Process, as_events
from monitor.tracking.event import Event

LIMIT = 2.0
NAME = "simulated"


def one_by_one(times: np.ndarray, horizon: float, rng: np.random.Generator) -> list[Event]:
    return list(as_events(times.tolist(), horizon))


def in_intervals(times: np.ndarray, horizon: float, rng: np.random.Generator) -> list[Event]:
    counts, edges = np.histogram(times, np.arange(horizon + 1))
    return [
        Event(NAME, type="interval", exposure=t, count=n)
        for t, n in zip(edges[1:].tolist(), counts.tolist(), strict=True)
    ]


def from_rigs(rigs: int, every: float, fastest: float = 1, *, one_faulty: bool = False) -> Callable[..., list[Event]]:
    """The rigs run side by side, at paces from 1 to `fastest`.

    Each reports its failures, and its progress whenever a rig of the mean pace has run for `every`, and at the end.
    """
    paces = np.geomspace(1, fastest, rigs)
    shares = (paces / paces.sum()).tolist()

    def report(times: np.ndarray, horizon: float, rng: np.random.Generator) -> list[Event]:
        owners = rng.choice(rigs, size=len(times), p=shares).tolist()
        if one_faulty:
            owners = [0] * len(times)
        reports = [(t, rig, "failure") for t, rig in zip(times.tolist(), owners, strict=True)]
        for t in np.arange(horizon, 0, -min(every * rigs, horizon)).tolist():
            reports += [(t, rig, "progress") for rig in range(rigs)]
        return [Event(NAME, type=kind, exposure=t * shares[rig], source=str(rig)) for t, rig, kind in sorted(reports)]

    return report


def in_bursts(times: np.ndarray, horizon: float, rng: np.random.Generator) -> list[Event]:
    """The same mean rate, but each cause brings three failures on average."""
    causes = times[rng.random(len(times)) < 1 / 3]
    return one_by_one(np.repeat(causes, rng.geometric(1 / 3, len(causes))), horizon, rng)


@dataclass
class Scenario:
    name: str
    rate: Callable[[np.ndarray], np.ndarray]
    report: Callable[..., list[Event]] = one_by_one
    settings: dict[str, object] = field(default_factory=dict)
    horizon: float = 100.0

    @cached_property
    def _grid(self) -> np.ndarray:
        return np.linspace(0, self.horizon, 100_001)

    @cached_property
    def process(self) -> Process:
        step = self._grid[1]
        means = np.r_[0, np.cumsum(self.rate(self._grid[1:] - step / 2)) * step]
        return Process(lambda t: np.interp(t, self._grid, means), self.horizon)

    @cached_property
    def good_from(self) -> float:
        """The moment after which the true rate stays below the limit."""
        bad = np.flatnonzero(self.rate(self._grid) >= LIMIT)
        return float(self._grid[bad[-1]]) if len(bad) else 0.0

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, list[Event]]:
        times = np.array(list(self.process.failure_times(rng)))
        return times, self.report(times, self.horizon, rng)


def constant(rate: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda t: np.full_like(t, rate)


def _variations(rate: Callable[[np.ndarray], np.ndarray], name: str) -> list[Scenario]:
    return [
        Scenario(f"{name}, fitted with the wrong model (delayed-s)", rate, settings={"model": "delayed-s"}, horizon=50),
        Scenario(f"{name}, counted in intervals of 1", rate, in_intervals),
        Scenario(f"{name}, four rigs that report progress every 0.25", rate, from_rigs(4, 0.25)),
    ]


BAD = [
    Scenario("constant: 2", constant(2)),
    Scenario("growing: 8e^(−t/72), down to 2", lambda t: 8 * np.exp(-t / 72.2)),
    Scenario("plateau: 2 + 20e^(−t/3)", lambda t: 2 + 20 * np.exp(-t / 3)),
    Scenario("S-shaped: 2 + 5t·e^(−t/4)", lambda t: 2 + 5 * t * np.exp(-t / 4)),
    Scenario("step: 6, then 2 from t = 20", lambda t: np.where(t < 20, 6.0, 2.0)),
    Scenario("outage: 2, but 40 from t = 5 to 6", lambda t: np.where((t > 5) & (t < 6), 40.0, 2.0)),
    *_variations(constant(2), "2"),
    Scenario("*2, in bursts, in a first campaign*", constant(2), in_bursts),
]
"""Never below the limit, so any accept is wrong."""

GOOD = [
    Scenario("constant: 1", constant(1)),
    Scenario("growing: e^(−t/30)", lambda t: np.exp(-t / 30)),
    Scenario("plateau: 0.8 + 0.2e^(−t/3)", lambda t: 0.8 + 0.2 * np.exp(-t / 3)),
    Scenario("S-shaped: (t/4)·e^(1 − t/4)", lambda t: t / 4 * np.exp(1 - t / 4)),
    Scenario("step: 1, then 0.5 from t = 5", lambda t: np.where(t < 5, 1.0, 0.5)),
    Scenario("outage: 40 until t = 1, then 1; `grace: 1`", lambda t: np.where(t < 1, 40.0, 1.0), settings={"grace": 1}),
    *_variations(constant(1), "1"),
    Scenario("1, twenty rigs that report only failures", constant(1), from_rigs(20, 100)),
    Scenario("*1, in bursts, in a first campaign*", constant(1), in_bursts),
    Scenario("1, four rigs that report progress every 0.1", constant(1), from_rigs(4, 0.1), horizon=30),
]
"""Never above the objective (after grace), so a reject is wrong."""

IMPROVING = [
    Scenario("constant: 1", constant(1), horizon=50),
    Scenario("growing: 20e^(−t/5)", lambda t: 20 * np.exp(-t / 5), horizon=50),
    Scenario("growing: 8e^(−t/30)", lambda t: 8 * np.exp(-t / 30)),
    Scenario("plateau: 0.9 + 10e^(−t/4)", lambda t: 0.9 + 10 * np.exp(-t / 4), horizon=50),
    Scenario("S-shaped: 5t·e^(−t/4)", lambda t: 5 * t * np.exp(-t / 4), horizon=50),
    Scenario("step: 6, then 0.7 from t = 20", lambda t: np.where(t < 20, 6.0, 0.7), horizon=50),
    Scenario("outage: 40 until t = 2, then 0.8", lambda t: np.where(t < 2, 40.0, 0.8), horizon=50),
    *_variations(lambda t: 20 * np.exp(-t / 5), "20e^(−t/5)"),
]
