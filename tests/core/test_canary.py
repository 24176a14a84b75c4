"""The canary test, against the binomial likelihood ratio and in simulation."""

import math

import numpy as np
import pytest

from benchmarks.study import canaries
from monitor import Monitor, SettingsError
from monitor.store import snapshot
from monitor.tracking.fleet import Fleet
from monitor.tracking.policy import Baseline, Policy
from monitor.tracking.replay import replay
from tests.support.canaries import CANARY, side_by_side
from tests.support.data import failures, progress, write_events
from tests.support.rigs import correction


def judged(events, **settings):
    monitor = Monitor(**CANARY | settings)
    monitor.feed_all(events)
    return monitor.report("c", "new")


def test_a_baseline_that_never_failed_rejects_when_the_binomial_ratio_crosses():
    needed = math.ceil(math.log(1 / 0.05) / math.log((2 * 10 / 110) / (10 / 100)))
    report = judged(side_by_side(*[(10, 1, 90, 0)] * 20))
    assert [(each.verdict, each.failures) for each in report.decisions] == [("reject", needed)]
    assert (report.comparison.rate_ratio.value, report.comparison.rate_ratio.high) == (None, None)
    assert report.comparison.rate_ratio.low > 1


def test_it_accepts_when_the_binomial_ratio_crosses_and_then_watches():
    needed = math.ceil(math.log(1 / 0.1) / -math.log((1 / 3) / (1 / 2)))
    report = judged(side_by_side(*[(5, 0, 5, 1)] * 10, *[(5, 1, 5, 0)] * 30))
    accept, regression = report.decisions
    assert (accept.verdict, accept.exposure) == ("accept", 5 * needed)
    assert (regression.cause, regression.failures) == ("regression", math.ceil(math.log(1000) / math.log(4 / 3)))


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("canary_first", [True, False])
@pytest.mark.parametrize("calm", [0, 3])
def test_an_outage_of_both_is_no_difference(stamped, canary_first, calm):
    events = side_by_side(*[(100, 0, 900, 0)] * calm, (100, 100, 900, 900), (100, 0, 900, 0), stamped=stamped)
    if canary_first:
        events[::2], events[1::2] = events[1::2], events[::2]
    assert "reject" not in [each.verdict for each in judged(events).decisions]


def test_a_late_baselines_earlier_outage_is_not_held_to_the_canarys_credit():
    outage = side_by_side(*[(0, 0, 100, 40)] * 3)[::2]
    both = side_by_side(*[(100, 8, 100, 4)] * 30, first=3)
    stable, new = outage + both[::2], both[1::2]
    late = [event for pair in zip(stable, new, strict=False) for event in pair] + stable[30:]
    assert [each.verdict for each in judged(late).decisions] == ["reject"]


def test_batches_with_timestamps_come_out_as_reports_in_turn():
    events = side_by_side(*[(50, n % 3, 70, n % 5) for n in range(41)])
    batched = events[:2] + sorted(
        events[2:], key=lambda each: ((each["timestamp"] - 1) // 600, each["campaign"] == "new")
    )
    assert judged(batched).comparison == judged(events).comparison


def test_one_whole_file_after_the_other_decides_nothing_and_says_why():
    report = judged(
        sorted(side_by_side(*[(50, 2, 50, 1)] * 40, (50, 1, 50, 1)), key=lambda each: each["campaign"] == "new")
    )
    assert (report.verdict, "were not compared" in report.warnings[0]) == ("continue", True)


def test_versions_that_stop_reporting_progress_are_compared_by_their_failures():
    started = [progress(0.01, campaign=name) for name in ("stable", "new")]
    singles = [*failures(range(5, 400, 5), campaign="stable"), *failures(range(1, 400), campaign="new")]
    assert judged(started + sorted(singles, key=lambda each: each["exposure"])).verdict == "reject"


def test_the_interval_holds_the_ratio_and_is_wider_than_a_fixed_samples():
    ratio = judged(side_by_side((100, 300, 300, 600))).comparison.rate_ratio
    fixed = 1.96 * math.sqrt(1 / 300 + 1 / 600)
    assert ratio.value == pytest.approx(1.5)
    assert fixed < math.log(ratio.high / 1.5) < 2 * fixed
    assert fixed < math.log(1.5 / ratio.low) < 2 * fixed


def test_versions_that_never_fail_are_accepted_only_with_an_mtbf_and_a_baseline():
    events = side_by_side(*[(1, 0, 9, 0)] * 400)
    assert judged(events).verdict == "continue"
    assert judged(events, mtbf=100).decisions[0].exposure == math.ceil(100 * math.log(2 / 0.1))
    assert "has reported no exposure" in judged(events[1::2], mtbf=100).reason


def test_a_lax_mtbf_does_not_accept_a_canary_that_looks_worse():
    assert judged(side_by_side((1000, 3, 99000, 0)), mtbf=1).verdict == "continue"


def test_failures_after_the_baseline_fell_silent_hold_the_accept():
    report = judged([*side_by_side(*[(5, 0, 5, 1)] * 10), *side_by_side((5, 40, 0, 0), first=10)[1:]])
    assert (report.verdict, report.gate, [hold.kind for hold in report.holds]) == ("accept", "wait", ["worsening"])


def test_retracting_the_baselines_failures_withdraws_the_accept():
    events = [*side_by_side(*[(5, 0, 5, 1)] * 10), correction("retract", {"from": 0}, campaign="stable")]
    assert [each.verdict for each in judged(events).decisions] == ["accept", "continue"]


@pytest.mark.slow
@pytest.mark.parametrize("case", [canaries.CASES[n] for n in (2, 5)], ids=lambda case: case.name)
def test_the_risks_hold_under_a_swinging_load_and_a_growing_share(case):
    rng = np.random.default_rng(1)
    same, worse = ([canaries.first_verdict(case, ratio, rng).verdict for _ in range(60)] for ratio in (1, 2))
    assert same.count("accept") >= 0.95 * 60
    assert worse.count("reject") >= 0.9 * 60


@pytest.mark.parametrize("case", canaries.CASES[1:], ids=lambda case: case.name)
def test_the_canarys_own_log_and_its_snapshot_give_its_state(case):
    fleet = Fleet(lambda key: Policy(test="canary", baseline=Baseline(campaign="stable")))
    for _, sent in zip(range(60), canaries.events(case, 1, np.random.default_rng(2)), strict=False):
        for event in sent:
            fleet.apply(event)
    canary = fleet.campaigns["a", "canary"]
    assert canary.trial.test.compared.baseline_failures > 10
    assert replay(canary.archive.log, canary.basis, None).test == canary.trial.test
    assert snapshot.restore(snapshot.save(canary)).trial.test == canary.trial.test


def test_check_puts_a_files_versions_in_order_and_exits_by_the_canary(cli, tmp_path):
    events = sorted(side_by_side(*[(5, 0, 5, 1)] * 10), key=lambda event: event["campaign"])
    words = "check", write_events(tmp_path / "e.jsonl", events), "--test", "canary", "--baseline"
    assert cli(*words, "/stable").code == 0
    assert "Rate ratio" in cli.out
    assert cli.check(*words[1:], "/stable", "--campaign", "new")["verdict"] == "accept"
    assert "is not in the file" in cli(*words, "/stabel").err


@pytest.mark.parametrize("settings", [{"baseline": None}, {"baseline": {"file": "x"}}, {"max_failures": 3}])
def test_settings_that_do_not_fit_a_canary_are_refused(settings):
    with pytest.raises(SettingsError):
        Monitor(**CANARY | settings)


def test_a_young_frozen_baseline_warns_and_points_to_the_canary(cli, tmp_path):
    def warnings(count):
        events = [*failures(range(1, count + 1), campaign="stable"), progress(5, campaign="new")]
        path = write_events(tmp_path / "e.jsonl", events)
        return cli.json("check", path, "--baseline", "/stable")["campaigns"][0]["warnings"]

    assert ["had only 20 failures" in each and "test: canary" in each for each in warnings(20)] == [True]
    assert warnings(60) == []
