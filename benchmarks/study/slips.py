"""Passes of bad campaigns under slips, needless holds on good ones, and the hold on a worsening campaign."""

import argparse
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.study.catalogue import CAMPAIGN, LAYOUTS, MTBF, NO_SLIP, SLIPS, Events, Fields, Slip
from benchmarks.study.scenarios import LIMIT, NAME
from benchmarks.study.verdicts import show
from monitor.api import EventError, Monitor
from monitor.reporting.holds import holds_on
from monitor.service.offline import Offline
from monitor.settings.load import load

GOOD_RATE = 0.5
BAD_BUILD_RATE = 2.5
BUILD = 10
"""In MTBFs."""

_KEY = NAME, CAMPAIGN
_SETTINGS = load(None, {"mtbf": MTBF, "unit": "h", "chart": "none"})


class Polled(Monitor):
    """Reads the settings once and asks the gate without a whole report, as both cost more than a campaign does."""

    def __init__(self) -> None:
        self._offline = Offline(_SETTINGS)

    def send(self, event: Fields) -> None:
        with suppress(EventError):
            self.feed(event)

    def holds(self) -> set[str] | None:
        """Those on an accept, so the gate passes if it is empty. None without an accept."""
        fleet = self._offline.fleet
        campaign = fleet.campaigns.get(_KEY)
        if campaign is None or campaign.trial.test.verdict != "accept":
            return None
        return {hold.kind for hold in holds_on(campaign, fleet.doubts.about(_KEY))}


class Gates(NamedTuple):
    """One entry for each campaign. `ever` is for a gate that is asked after every event."""

    passes_at_end: np.ndarray
    passes_ever: np.ndarray
    held_at_end: np.ndarray
    held_ever: np.ndarray
    """A worsening hold is left out of both: the failures raise it, not the slip."""


def campaigns(slip: Slip, layout: str, rate: float, runs: int) -> Iterator[Events]:
    """Every slip is applied to the same campaigns."""
    draws, places = np.random.default_rng([7, 0]), np.random.default_rng([7, 1])
    return (slip.change(LAYOUTS[layout](rate, draws), places) for _ in range(runs))


def _follow(events: Events) -> tuple[bool, bool, bool, bool]:
    monitor, passes, held = Polled(), [], []
    for event in events:
        monitor.send(event)
        holds = monitor.holds()
        passes.append(holds == set())
        held.append(bool(holds and holds - {"worsening"}))
    return passes[-1], any(passes), held[-1], any(held)


def gates(slip: Slip, layout: str, rate: float, runs: int) -> Gates:
    return Gates(*np.array([_follow(events) for events in campaigns(slip, layout, rate, runs)]).T)


@cache
def _unslipped(layout: str, rate: float, runs: int) -> Gates:
    return gates(NO_SLIP, layout, rate, runs)


def _gates(slip: Slip, layout: str, rate: float, runs: int) -> Gates:
    return _unslipped(layout, rate, runs) if slip is NO_SLIP else gates(slip, layout, rate, runs)


def _paired(hits: np.ndarray, unslipped: np.ndarray) -> str:
    """In brackets, those that the slip alone brought about."""
    return f"{100 * hits.mean():.1f} ({100 * (hits & ~unslipped).mean():.1f})"


def false_passes(slip: Slip, runs: int) -> list[str]:
    row = [slip.name]
    for layout in LAYOUTS:
        if seen := slip.seen(layout):
            own, plain = _gates(slip, layout, LIMIT, runs), _unslipped(layout, LIMIT, runs)
            row += [
                "" if slip is NO_SLIP else seen,
                _paired(own.passes_at_end, plain.passes_at_end),
                _paired(own.passes_ever, plain.passes_ever),
            ]
        else:
            row += ["–"] * 3
    return row


def needless_holds(slip: Slip, runs: int) -> list[str]:
    row = [slip.name]
    for layout in LAYOUTS:
        if slip.seen(layout):
            own = _gates(slip, layout, GOOD_RATE, runs)
            row += [f"{100 * each.mean():.1f}" for each in (own.passes_at_end, own.held_at_end, own.held_ever)]
        else:
            row += ["–"] * 3
    return row


def _looks(rates: list[float], length: float, rng: np.random.Generator) -> list[set[str] | None]:
    """The holds at the end of each stretch of `length` MTBFs, in one campaign of one rig."""
    monitor, looks, whose = Polled(), [], {"component": NAME, "campaign": CAMPAIGN}
    for index, rate in enumerate(rates):
        start, end = index * length * MTBF, (index + 1) * length * MTBF
        for t in np.sort(rng.uniform(start, end, rng.poisson(rate * length))).tolist():
            monitor.feed({**whose, "exposure": t})
        monitor.feed({**whose, "type": "progress", "exposure": end})
        looks.append(monitor.holds())
    return looks


def bad_builds_passed(runs: int) -> np.ndarray:
    """For each campaign, the share of its four bad builds that end in a pass."""
    rng = np.random.default_rng(8)
    ends = [_looks([GOOD_RATE, BAD_BUILD_RATE] * 4, BUILD, rng)[1::2] for _ in range(runs)]
    return np.array([np.mean([holds == set() for holds in each]) for each in ends])


def time_held(rate: float, runs: int) -> np.ndarray:
    """For each campaign of 100 MTBFs that is ever accepted, the share of its time as an accept that is on hold."""
    rng = np.random.default_rng(9)
    accepted = [[holds for holds in _looks([rate] * 100, 1, rng) if holds is not None] for _ in range(runs)]
    return np.array([np.mean([bool(holds) for holds in each]) for each in accepted if each])


def _mean(shares: np.ndarray) -> str:
    return f"{100 * shares.mean():.2f} ± {100 * shares.std(ddof=1) / np.sqrt(len(shares)):.2f}"


def worsening(runs: int) -> Iterator[list[str]]:
    yield ["bad builds that end in a pass", _mean(bad_builds_passed(runs)), "10"]
    yield ["time on hold, at half the objective rate", _mean(time_held(GOOD_RATE, runs)), "3"]
    yield ["time on hold, at the objective rate", _mean(time_held(1.0, runs)), "10"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=250, help="campaigns for each slip and layout")
    runs, slips = parser.parse_args().runs, [NO_SLIP, *SLIPS]
    show(
        "false_passes",
        ["slip", "rigs: seen", "at the end", "polled", "intervals: seen", "at the end", "polled"],
        (false_passes(slip, runs) for slip in slips),
    )
    show(
        "needless_holds",
        ["slip", "rigs: pass", "held at the end", "ever held", "intervals: pass", "held at the end", "ever held"],
        (needless_holds(slip, runs) for slip in slips if slip.harmless),
    )
    show("worsening", ["measure", "%", "target: at most"], worsening(runs))


if __name__ == "__main__":
    main()
