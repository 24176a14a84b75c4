"""A quick, seeded cut of the study of slips."""

import math

import numpy as np
import pytest

from benchmarks.study.catalogue import CAMPAIGN, LAYOUTS, NO_SLIP, SLIPS
from benchmarks.study.scenarios import LIMIT, NAME
from benchmarks.study.slips import GOOD_RATE, Polled, bad_builds_passed, campaigns, gates, time_held
from monitor.api import Monitor
from monitor.sequential.watch import Watch
from monitor.tracking.doubts import Doubts
from monitor.tracking.vetting import Vetting

BETA = 0.1
RUNS = 12
NAMED = {slip.name: slip for slip in SLIPS}


def cases(wanted):
    return [
        pytest.param(slip, layout, id=f"{slip.name}, {layout}")
        for slip in SLIPS
        for layout in LAYOUTS
        if slip.seen(layout) and wanted(slip, slip.seen(layout))
    ]


def check_false_passes(slip, layout):
    """So few runs show only a gross excess, but that is what a missing guard brings."""
    outcome = gates(slip, layout, LIMIT, RUNS)
    passes = outcome.passes_ever if slip.seen(layout) == "at once" else outcome.passes_at_end
    assert passes.mean() <= BETA + 2 * math.sqrt(BETA * (1 - BETA) / RUNS)


@pytest.mark.slow
@pytest.mark.parametrize(("slip", "layout"), cases(lambda slip, seen: seen != "never" and not slip.harmless))
def test_a_slip_that_can_be_seen_keeps_passes_within_beta(slip, layout):
    check_false_passes(slip, layout)


@pytest.mark.parametrize(
    ("name", "owner", "guard", "nothing"),
    [("a rig changes to seconds", Vetting, "admit", ([], False)), ('`type: "failed"`', Doubts, "about", [])],
)
def test_that_check_fails_without_the_guard(monkeypatch, name, owner, guard, nothing):
    monkeypatch.setattr(owner, guard, lambda *arguments: nothing)
    with pytest.raises(AssertionError):
        check_false_passes(NAMED[name], "rigs")


@pytest.mark.parametrize(("slip", "layout"), cases(lambda slip, seen: slip.harmless))
def test_a_harmless_slip_leaves_good_campaigns_to_pass(slip, layout):
    outcome = gates(slip, layout, GOOD_RATE, 8)
    assert outcome.held_at_end.sum() <= 1
    assert outcome.passes_at_end.mean() > 0.5


def test_few_bad_builds_end_in_a_pass_and_the_hold_is_why(monkeypatch):
    assert bad_builds_passed(30).mean() <= 0.1
    monkeypatch.setattr(Watch, "worrying_share", 1.0)
    assert bad_builds_passed(30).mean() > 0.1


@pytest.mark.parametrize(("rate", "target"), [(GOOD_RATE, 0.03), (1.0, 0.1)])
def test_a_good_campaign_is_seldom_held_as_worsening(rate, target):
    assert time_held(rate, 30).mean() <= target


def test_the_study_asks_the_same_gate_as_a_report():
    seen = set()
    for events in campaigns(NAMED['`type: "failed"`'], "rigs", GOOD_RATE, 3):
        monitor = Polled()
        for event in events:
            monitor.send(event)
            gate = monitor.report(NAME, CAMPAIGN).gate
            assert (gate == "pass") == (monitor.holds() == set())
            seen.add((gate, bool(monitor.holds())))
    assert {("pass", False), ("wait", True)} <= seen


def test_every_slip_is_applied_to_the_same_campaigns():
    plain, changed = (campaigns(slip, "rigs", LIMIT, 3) for slip in (NO_SLIP, NAMED["unknown keys"]))
    for one, other in zip(plain, changed, strict=True):
        assert one != other
        assert np.array_equal(*([event["exposure"] for event in events] for events in (one, other)))


def progress(exposure, source="a"):
    return {"type": "progress", "exposure": exposure, "source": source}


def interval(elapsed):
    return {"type": "interval", "elapsed": elapsed, "count": 0}


@pytest.mark.parametrize(
    ("events", "gate"),
    [
        ([progress(t) for t in (1500, 50, 75, 100, 125, 150)], "wait"),
        ([progress(t) for t in (1500, 50, 1525)], "pass"),
        ([progress(25, "b"), progress(1500)], "wait"),
        ([progress(25, "b"), progress(1500), progress(1500, "b"), progress(1525, "b")], "pass"),
        ([progress(25, "b"), progress(1500), progress(50, "b"), progress(75, "b")], "wait"),
        ([progress(25, "b"), {"exposure": 600, "source": "a"}], "wait"),
        ([interval(25), interval(90_000), interval(90_000)], "wait"),
        ([interval(1), interval(500)], "pass"),
    ],
)
def test_a_wrong_unit_is_held_before_a_rig_has_a_habit(events, gate):
    monitor = Monitor(mtbf=200, unit="h")
    monitor.feed_all({"component": NAME, **event} for event in events)
    assert monitor.report(NAME).gate == gate
