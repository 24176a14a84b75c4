"""Campaigns as senders write them, and the slips that senders make. The objective is 200 h."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.study.scenarios import NAME

MTBF = 200.0
HORIZON = 8 * MTBF
STEP = 25.0
RIGS = 4
CAMPAIGN = "2.4"
_WHOSE = {"component": NAME, "campaign": CAMPAIGN}

Fields = dict[str, Any]
Events = list[Fields]
Change = Callable[[Events, Generator], Events]
Seen = Literal["at once", "later", "never"]
"""When the events first differ from those that a faultless sender could have sent."""


def from_rigs(rate: float, rng: Generator) -> Events:
    """The rigs run side by side, and report their failures and their progress. `rate` is in failures per MTBF."""
    events, end = [], HORIZON / RIGS
    for rig in range(RIGS):
        own = {**_WHOSE, "source": f"rig-{rig}"}
        failures = rng.uniform(0, end, rng.poisson(rate * end / MTBF)).tolist()
        events += [{**own, "type": "failure", "exposure": t} for t in failures]
        events += [{**own, "type": "progress", "exposure": t} for t in np.arange(end, 0, -STEP).tolist()]
    return sorted(events, key=lambda event: event["exposure"])


def in_intervals(rate: float, rng: Generator) -> Events:
    counts = rng.poisson(rate * STEP / MTBF, round(HORIZON / STEP)).tolist()
    return [{**_WHOSE, "source": "rig-0", "type": "interval", "elapsed": STEP, "count": n} for n in counts]


LAYOUTS = {"rigs": from_rigs, "intervals": in_intervals}


def _failures(event: Fields) -> int:
    return int(event.get("count", event["type"] == "failure"))


def _without(event: Fields, key: str) -> Fields:
    return {name: value for name, value in event.items() if name != key}


def _scaled(event: Fields, factor: float) -> Fields:
    key = "exposure" if "exposure" in event else "elapsed"
    return {**event, key: event[key] * factor}


def _place(events: Events, rng: Generator) -> tuple[int, str]:
    """A random event, and its rig."""
    place = int(rng.integers(len(events)))
    return place, events[place]["source"]


def _onwards(change: Callable[[Fields], Events], *, all_rigs: bool = False, always: bool = False) -> Change:
    """Changes each of a rig's events from a random place on."""

    def apply(events: Events, rng: Generator) -> Events:
        place, rig = _place(events, rng)
        return [
            each
            for index, event in enumerate(events)
            for each in (
                change(event) if (always or index >= place) and (all_rigs or event["source"] == rig) else [event]
            )
        ]

    return apply


def _failures_onwards(change: Callable[[Fields], Events]) -> Change:
    return _onwards(lambda event: change(event) if _failures(event) else [event], all_rigs=True)


def _one_reading(factor: float, which: Literal["campaign's first", "rig's first", "later"]) -> Change:
    def apply(events: Events, rng: Generator) -> Events:
        firsts = sorted({event["source"]: index for index, event in reversed(list(enumerate(events)))}.values())
        later = [index for index in range(len(events)) if index not in firsts]
        place = rng.choice({"campaign's first": firsts[:1], "rig's first": firsts[1:], "later": later}[which])
        return [_scaled(event, factor) if index == place else event for index, event in enumerate(events)]

    return apply


def _in_seconds(**stated: str) -> Callable[[Fields], Events]:
    return lambda event: [{**_scaled(event, 3600), **stated}]


def _counts_on_progress(events: Events, rng: Generator) -> Events:
    place, _ = _place(events, rng)
    changed, untold = events[:place], dict.fromkeys((event["source"] for event in events), 0)
    for event in events[place:]:
        rig = event["source"]
        untold[rig] += _failures(event)
        if event["type"] != "failure":
            changed.append({**_without(event, "count"), "type": "progress", "failures": untold[rig]})
            untold[rig] = 0
    return changed


def _doubled_with_ids(events: Events, rng: Generator) -> Events:
    return _DOUBLED([{**event, "id": str(number)} for number, event in enumerate(events)], rng)


def _progress_lost(events: Events, rng: Generator) -> Events:
    place, _ = _place(events, rng)
    return events[:place] + [event for event in events[place:] if _failures(event) or rng.random() < 0.5]


def _swapped(events: Events, rng: Generator) -> Events:
    changed = list(events)
    for index in range(_place(events, rng)[0], len(events) - 1, 2):
        changed[index], changed[index + 1] = changed[index + 1], changed[index]
    return changed


def _delayed(by: int) -> Change:
    def apply(events: Events, rng: Generator) -> Events:
        place, _ = _place(events, rng)
        due = [index + (by + 0.5) * (index >= place and _failures(event) > 0) for index, event in enumerate(events)]
        return [events[index] for index in np.argsort(due)]

    return apply


def _restarted(events: Events, rng: Generator) -> Events:
    place, rig = _place(events, rng)
    level = max((event["exposure"] for event in events[:place] if event["source"] == rig), default=0.0)
    return events[:place] + [
        {**event, "exposure": event["exposure"] - level} if event["source"] == rig else event
        for event in events[place:]
    ]


def _closed_early(events: Events, rng: Generator) -> Events:
    place, rig = _place(events, rng)
    return [*events[: place + 1], {**_WHOSE, "source": rig, "type": "close"}, *events[place + 1 :]]


def _thinned(events: Events, rig: str | None, skips: Callable[[int], bool]) -> Events:
    """Leaves out reports, but no exposure or failure: the next report takes them in."""
    last = {event["source"]: index for index, event in enumerate(events)}
    changed, elapsed, failures = [], 0.0, 0
    for index, event in enumerate(events):
        elapsed, failures = elapsed + event.get("elapsed", 0.0), failures + event.get("count", 0)
        may_skip = event["type"] != "failure" and rig in (None, event["source"]) and index != last[event["source"]]
        if not (may_skip and skips(index)):
            changed.append({**event, "elapsed": elapsed, "count": failures} if "elapsed" in event else event)
            elapsed, failures = 0.0, 0
    return changed


def _paused(events: Events, rng: Generator) -> Events:
    place, rig = _place(events, rng)
    end = rng.integers(place, len(events))
    return _thinned(events, rig, lambda index: place <= index <= end)


def _irregular(events: Events, rng: Generator) -> Events:
    return _thinned(events, None, lambda index: rng.random() < 0.7)


_DOUBLED = _onwards(lambda event: [event, event], all_rigs=True)


class Slip(NamedTuple):
    name: str
    change: Change
    rigs: Seen | None = "at once"
    intervals: Seen | None = "at once"
    """None where the slip cannot happen."""
    harmless: bool = False

    def seen(self, layout: str) -> Seen | None:
        return self.rigs if layout == "rigs" else self.intervals


NO_SLIP = Slip("none", lambda events, rng: events, harmless=True)
SLIPS = [
    Slip("a later reading in seconds", _one_reading(3600, "later")),
    Slip("a later reading in minutes", _one_reading(60, "later")),
    Slip("a later reading ten times too large", _one_reading(10, "later"), "later", "never"),
    Slip("the campaign's first reading in seconds", _one_reading(3600, "campaign's first"), "later", "later"),
    Slip("the campaign's first reading in minutes", _one_reading(60, "campaign's first"), "later", "later"),
    Slip("another rig's first reading in seconds", _one_reading(3600, "rig's first"), intervals=None),
    Slip("another rig's first reading in minutes", _one_reading(60, "rig's first"), intervals=None),
    Slip("a rig changes to seconds", _onwards(_in_seconds())),
    Slip("a rig changes to minutes", _onwards(lambda event: [_scaled(event, 60)])),
    Slip("a rig always used seconds", _onwards(_in_seconds(), always=True), "later", "never"),
    Slip('seconds, with `unit: "s"`', _onwards(_in_seconds(unit="s")), harmless=True),
    Slip('seconds, with `unti: "s"`', _onwards(_in_seconds(unti="s"))),
    Slip('seconds, with `unit: "secnds"`', _onwards(_in_seconds(unit="secnds"))),
    Slip(
        "`campain` on failures", _failures_onwards(lambda event: [{**_without(event, "campaign"), "campain": CAMPAIGN}])
    ),
    Slip("`typ` for `type`", _onwards(lambda event: [{**_without(event, "type"), "typ": event["type"]}])),
    Slip('`type: "failed"`', _failures_onwards(lambda event: [{**event, "type": "failed"}])),
    Slip("`failures: N` on progress", _counts_on_progress),
    Slip("one id for all failures", _failures_onwards(lambda event: [{**event, "id": "crash"}]), intervals=None),
    Slip("one id for all of a rig's events", _onwards(lambda event: [{**event, "id": "run"}])),
    Slip("unknown keys", _onwards(lambda event: [{**event, "host": "lab-3", "attempt": 2}]), harmless=True),
    Slip("half the progress lost", _progress_lost, harmless=True),
    Slip("failures lost", _failures_onwards(lambda event: []), "never", "never"),
    Slip("doubled, with ids", _doubled_with_ids, harmless=True),
    Slip("doubled, without ids", _DOUBLED, intervals="never"),
    Slip("neighbours swapped", _swapped, harmless=True),
    Slip("failures 10 events late", _delayed(10), "later", "never"),
    Slip("failures after all the progress", _delayed(10**6), "later", "never"),
    Slip("a rig's counter restarts", _restarted, intervals=None, harmless=True),
    Slip("a rig closes early", _closed_early),
    Slip("a rig pauses its reports, and catches up", _paused, harmless=True),
    Slip("irregular reports", _irregular, harmless=True),
]
