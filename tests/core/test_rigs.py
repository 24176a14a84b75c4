"""Many rigs that report seldom: their failures are known long before their exposure."""

import numpy as np
import pytest

from benchmarks.study import clustering as study
from benchmarks.study.rules import NEVER
from benchmarks.study.scenarios import from_rigs
from tests.core.test_risks import assert_within
from tests.support.data import analyse, failures, progress, verdicts

LAYOUTS = pytest.mark.parametrize("layout", [(20, NEVER, 1), (100, NEVER, 10), (20, 0.5, 10), (100, 0.5, 1)], ids=str)


def simulate(layout, rate, horizon, runs, one_faulty=False, **settings):
    rng, report = np.random.default_rng(0), from_rigs(*layout, one_faulty=one_faulty)
    campaigns = (report(study.poisson(rate, horizon, rng), horizon, rng)[: -layout[0]] for _ in range(runs))
    return [study.follow([], events, model="constant", order=1000, **settings) for events in campaigns]


def each_fails_once(rigs, at):
    return [each for rig in range(rigs) for each in failures([at], source=str(rig))]


@pytest.mark.slow
@LAYOUTS
@pytest.mark.parametrize("test", ["growth", "wald"])
def test_wrong_rejects_stay_within_alpha(layout, test):
    assert_within(0.05, [each.rejected for each in simulate(layout, 1, 60, 100, test=test)])


@LAYOUTS
def test_four_times_the_objective_rate_is_still_rejected(layout):
    assert all(each.rejected for each in simulate(layout, 4, 30, 30))


@pytest.mark.slow
@pytest.mark.parametrize("one_faulty", [False, True])
def test_exposure_that_comes_in_lumps_earns_no_wrong_accept(one_faulty):
    assert_within(0.1, [each.accepted_at < NEVER for each in simulate((20, 0.5, 1), 2, 100, 100, one_faulty)])


@pytest.mark.parametrize(("layout", "allowed"), [((20, NEVER, 1), 30), ((20, 0.5, 1), 12), ((100, 0.5, 1), 50)])
def test_a_good_component_is_still_accepted(layout, allowed):
    assert np.median([each.accepted_at for each in simulate(layout, 0.5, 150, 30)]) < allowed


def test_healthy_rigs_do_not_earn_an_accept_while_a_faulty_one_is_forgiven():
    def day(number):
        faults = failures((24 * number + hour + 0.5 for hour in range(24)), source="0")
        return faults + [progress(24 * number + 24, source=str(rig)) for rig in range(20)]

    assert verdicts(analyse([each for number in range(10) for each in day(number)], mtbf=100)) == ["reject"]


def test_jobs_that_follow_each_other_under_new_names_are_rejected_and_recover():
    def job(number, times):
        return [*failures(times, source=str(number)), progress(0.5, source=str(number))]

    bad = [each for number in range(20) for each in job(number, [0.05, 0.2, 0.3, 0.45])]
    good = [each for number in range(20, 45) for each in job(number, [])]
    assert verdicts(analyse(bad + good, mtbf=1)) == ["reject", "accept"]
    ended_by_failing = [
        each
        for n in range(200)
        for each in (failures([0.05], source=str(n)) if n % 2 else [progress(0.15, source=str(n))])
    ]
    assert verdicts(analyse(ended_by_failing, mtbf=1)) == ["reject"]


def test_truncation_accepts_no_count_that_only_waits_for_its_reject():
    assert analyse(each_fails_once(34, 0.3), mtbf=1, test="wald", max_exposure=10).verdict == "continue"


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
