"""Seeded campaigns of several rigs, and corrections to them."""

import numpy as np

RESULT = ("verdict", "exposure", "failures", "evidence", "fit", "causes", "chart", "irregular")


def rig_events(seed, rigs=3, length=150, component="c"):
    """Failures, progress and counts, at a rate that swings about an objective of 1."""
    rng, clocks, events = np.random.default_rng(seed), [0.0] * rigs, []
    for number in range(length):
        rig, pace = int(rng.integers(rigs)), 0.15 if number // 30 % 2 == 0 else 2.0
        clocks[rig] += float(rng.exponential(pace))
        event = {"component": component, "source": f"rig{rig}", "exposure": clocks[rig], "id": f"e{number}"}
        kind = rng.choice(["failure", "progress", "interval"], p=[0.7, 0.25, 0.05])
        if kind != "progress":
            event |= {"signature": f"s{rng.integers(2)}", "message": f"failure {number}"}
        if kind != "failure":
            event |= {"type": str(kind)} | ({"count": 2} if kind == "interval" else {})
        events.append(event)
    return events


def correction(kind, select=None, component="c", **fields):
    return {"component": component, "type": kind, "reason": "triage", "select": select} | fields


def without(events, select, scope):
    """The events that the rigs would have sent, had those failures never happened."""
    kept = []
    for event in events:
        if not select.items() <= event.items():
            kept.append(event)
        elif scope == "failures":
            kept.append(event | ({"count": 0} if "count" in event else {"type": "progress"}))
    return kept
