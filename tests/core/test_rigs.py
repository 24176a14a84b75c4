"""Many rigs that report seldom: their failures are known long before their exposure."""

import numpy as np
import pytest

from benchmarks.study import clustering as study
from benchmarks.study.rules import NEVER
from benchmarks.study.scenarios import from_rigs
from tests.core.test_risks import assert_within
from tests.support.data import analyse, failures, progress

LAYOUTS = pytest.mark.parametrize("layout", [(20, NEVER, 1), (100, NEVER, 10), (20, 0.5, 10), (100, 0.5, 1)], ids=str)


def simulate(layout, rate, horizon, runs, **settings):
    rng, report = np.random.default_rng(0), from_rigs(*layout)
    campaigns = (report(study.poisson(rate, horizon, rng), horizon, rng)[: -layout[0]] for _ in range(runs))
    return [study.follow([], events, model="constant", order=1000, **settings) for events in campaigns]


def each_fails_once(rigs, at):
    return [each for rig in range(rigs) for each in failures([at], source=str(rig))]


@LAYOUTS
@pytest.mark.parametrize("test", ["growth", "wald"])
def test_wrong_rejects_stay_within_alpha(layout, test):
    assert_within(0.05, [each.rejected for each in simulate(layout, 1, 60, 100, test=test)])


@LAYOUTS
def test_four_times_the_objective_rate_is_still_rejected(layout):
    assert all(each.rejected for each in simulate(layout, 4, 30, 30))


def test_exposure_that_comes_in_lumps_earns_no_wrong_accept():
    assert_within(0.1, [each.accepted_at < NEVER for each in simulate((20, 0.5, 1), 2, 100, 100)])


@pytest.mark.parametrize("test", ["growth", "wald"])
def test_a_rigs_latest_failure_counts_once_it_reports_again(test):
    waiting = analyse(each_fails_once(8, 0.05), mtbf=1, test=test)
    assert (waiting.verdict, waiting.failures) == ("continue", 8)
    assert "8 failures will count once the same rig reports again" in waiting.reason
    told = [progress(0.06, source=str(rig)) for rig in range(8)]
    assert analyse(each_fails_once(8, 0.05) + told, mtbf=1, test=test).verdict == "reject"


def test_rigs_that_all_fail_on_starting_are_rejected_at_once():
    assert analyse(each_fails_once(8, 1e-4), mtbf=1).verdict == "reject"


def test_after_an_accept_such_failures_hold_the_gate_at_once_and_page_when_settled():
    def reported(t):
        return [progress(t, source=str(rig)) for rig in range(20)]

    held = analyse(reported(0.5) + each_fails_once(20, 0.51), mtbf=1)
    assert (held.verdict, held.gate) == ("accept", "wait")
    assert analyse(reported(0.5) + each_fails_once(20, 0.51) + reported(0.52), mtbf=1).verdict == "reject"


def test_lumps_are_not_taken_for_clustering():
    rng, report = np.random.default_rng(0), from_rigs(20, 0.5)
    reports = [analyse(report(study.poisson(2, 100, rng), 100, rng), mtbf=1, max_jump=1e9) for _ in range(10)]
    assert sum(each.dispersion.value > 1 or each.diagnostics.bursts.found for each in reports) <= 1
