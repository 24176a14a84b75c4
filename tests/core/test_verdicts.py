"""The growth and wald tests, against closed forms."""

import math

import pytest

from monitor import Monitor
from tests.support.data import (
    SYS1,
    SYS1_FILE,
    SYS2_FILE,
    analyse,
    course,
    failures,
    interval,
    progress,
    stepped_times,
    verdicts,
    write_events,
)

LN2 = math.log(2)


def test_wald_rejects_sys1_for_good():
    assert course(analyse(failures(SYS1), mtbf=1000, test="wald")) == [("reject", 342, 5)]


def test_growth_rejects_sys1_early_and_accepts_once_the_fixes_have_worked():
    report = analyse(failures(SYS1), mtbf=1000, unit="s")
    reject, accept = report.decisions
    assert (reject.verdict, reject.exposure, reject.failures) == ("reject", 342, 5)
    assert (accept.verdict, accept.cause) == ("accept", "recovery")
    # By the peers' fit, the rate passes the limit at 26,100 s.
    assert 26_100 < accept.exposure < 45_000
    assert "below the objective of 1,000 s, with at most a 5% risk" in reject.reason
    assert "above the limit of 500 s (objective 1,000 s), with at most a 10% risk" in report.reason


@pytest.mark.parametrize(("test", "crossing"), [("growth", 100 * math.log(10)), ("wald", 100 * math.log(9.5))])
@pytest.mark.parametrize("reports", [[5000], [100, 200, 231, 400], range(1, 300)])
def test_progress_alone_accepts_at_the_exact_crossing(test, crossing, reports):
    report = analyse(map(progress, reports), mtbf=100, test=test)
    assert course(report) == [("accept", pytest.approx(crossing, rel=1e-12), 0)]


@pytest.mark.parametrize("test", ["growth", "wald"])
def test_the_exposure_still_needed_is_just_enough(test):
    events = failures([30, 50, 120, 125])
    needed = analyse(events, mtbf=100, test=test).outlook.until_accept
    assert analyse([*events, progress(125 + needed * 0.999)], mtbf=100, test=test).verdict == "continue"
    assert analyse([*events, progress(125 + needed * 1.001)], mtbf=100, test=test).verdict == "accept"


def test_ties_reject_at_the_count_that_the_boundary_gives():
    assert course(analyse(failures([0.0] * 9), mtbf=1)) == [("reject", 0, math.ceil(math.log(20) / LN2))]
    assert course(analyse(failures([1.0] * 9), mtbf=1, test="wald")) == [
        ("reject", 1, math.ceil((math.log(18) + 1) / LN2))
    ]


def test_grace_spares_the_early_failures():
    assert verdicts(analyse(failures(SYS1), mtbf=1000, grace=30_000)) == ["accept"]
    assert course(analyse(failures([n / 4 for n in range(20)] + [5.5] * 9), mtbf=1, grace=5)) == [("reject", 5.5, 26)]


def test_an_interval_that_straddles_the_end_of_grace_is_spared():
    assert analyse([interval(10, 50), interval(11, 0)], mtbf=1, grace=5).verdict == "continue"
    assert analyse([interval(10, 50), interval(11, 6)], mtbf=1, grace=5).verdict == "reject"


@pytest.mark.parametrize(("test", "after"), [("growth", ["accept"]), ("wald", [])])
def test_the_watch_catches_a_regression_and_only_growth_recovers(test, after):
    report = analyse([*failures([50.0] * 12), progress(200)], mtbf=1, test=test)
    assert verdicts(report) == ["accept", "reject", *after]
    assert (report.decisions[1].cause, report.decisions[1].failures) == ("regression", math.ceil(math.log(1000) / LN2))


def test_the_watch_threshold_is_a_setting():
    assert course(analyse(failures([50.0] * 12), mtbf=1, watch=10))[1] == ("reject", 50, 4)


def test_a_component_recovers_from_an_outage():
    report = analyse([*failures(stepped_times(2, (1, 500), (60, 0.5))), progress(61)], mtbf=1)
    assert verdicts(report) == ["reject", "accept"]
    assert report.decisions[1].exposure < 20


@pytest.mark.parametrize("test", ["growth", "wald"])
def test_an_interval_is_judged_at_its_end(test):
    assert course(analyse([interval(10, 0)], mtbf=1, test=test)) == [("accept", 10, 0)]
    assert course(analyse([interval(10, 40)], mtbf=1, test=test)) == [("reject", 10, 40)]


def test_one_terrible_interval_does_not_bar_a_recovery():
    report = analyse([interval(1, 0), interval(2, 100_000), *(interval(t, 0) for t in range(3, 20))], mtbf=1)
    assert verdicts(report) == ["reject", "accept"]


def test_walds_boundaries_are_the_textbook_lines():
    for step in analyse(failures(SYS1[:20]), mtbf=1000, test="wald", detail=True).steps:
        assert step.accept == pytest.approx((math.log(0.1 / 0.95) + step.exposure / 1000) / LN2)
        assert step.reject == pytest.approx((math.log(0.9 / 0.05) + step.exposure / 1000) / LN2)


def test_stiebers_placement_gives_both_lines_the_slope_of_the_rate():
    first, second = analyse(failures([10, 60]), mtbf=25, ratio=3, test="wald", placement="stieber", detail=True).steps
    assert (second.accept - first.accept, second.reject - first.reject) == pytest.approx((2, 2))


def test_a_truncated_test_ends_at_its_limits_and_states_its_true_risks():
    settings = {"mtbf": 2, "test": "wald", "alpha": 0.1, "beta": 0.1, "max_exposure": 20.128, "max_failures": 15}
    on_the_fence = failures(n * 2 * LN2 for n in range(1, 15))
    accepted = analyse([*on_the_fence, progress(20.128)], **settings)
    assert course(accepted) == [("accept", pytest.approx(20.128), 14)]
    assert accepted.decisions[0].cause == "truncation"
    assert "12.8%" in accepted.reason  # surpyval: 0.128195
    rejected = analyse([*on_the_fence, *failures([20.0])], **settings)
    assert course(rejected) == [("reject", 20, 15)]
    assert "10.3%" in rejected.reason  # surpyval: 0.102968


def test_with_no_objective_a_campaign_is_fitted_but_never_decided():
    report = analyse(failures(SYS1))
    assert (report.verdict, report.reason, report.fit.status) == ("continue", "no objective", "ok")


def test_an_undecided_reason_has_its_numbers():
    assert analyse([progress(115.2)], mtbf=100, unit="hours", dispersion=1).reason == (
        "Undecided at 115.2 h with 0 failures: 50% of the way to showing an MTBF above 50 h (10% risk), "
        "0% of the way to showing one below 100 h (5% risk)."
    )


def test_a_baseline_file_sets_the_boundaries(cli, tmp_path):
    def m0(t):  # the peers' fit of SYS1
        return 142.8809 * -math.expm1(-3.420378e-5 * t)

    report = cli.check(SYS2_FILE, "--baseline", SYS1_FILE, "--order", 1, "--steps")
    for step in report["steps"]:
        assert step["reject"] == pytest.approx((math.log(18) + m0(step["exposure"])) / LN2, rel=1e-5)
    accept = report["decisions"][0]
    assert m0(accept["exposure"]) == pytest.approx(math.log(9.5) + accept["failures"] * LN2, rel=1e-5)
    assert "below 2 times that of the baseline sys1.csv" in accept["reason"]


def test_a_release_is_compared_with_the_last_in_the_same_file(cli, tmp_path):
    releases = {"worse": [t / 4 for t in SYS1], "old": SYS1, "better": SYS1[2::3]}
    events = [event for name, times in releases.items() for event in failures(times, campaign=name)]
    found = cli.json("check", write_events(tmp_path / "e.jsonl", events), "--baseline", "c/old")["campaigns"]
    assert {each["campaign"]: each["verdict"] for each in found} == {
        "better": "accept",
        "old": "continue",
        "worse": "reject",
    }


def test_a_missing_baseline_is_an_error_in_check_and_a_reason_live(cli):
    assert cli("check", SYS1_FILE, "--baseline", "nothing/here").code == 2
    assert "nothing here" in cli.err
    monitor = Monitor(baseline={"component": "old"})
    monitor.feed(progress(10))
    assert "has no fit" in monitor.report("c").reason
    monitor.feed_all([*failures(SYS1, "old"), progress(5000)])
    assert monitor.report("c").verdict == "accept"


def test_the_calibrated_chart_signals_at_the_gamma_quantiles():
    steady = [float(n) for n in range(1, 41)]
    # Gamma(4, 1) has its 0.00135 and 0.99865 quantiles at 0.465 and 12.68.
    for span, signal in ((0.45, "deterioration"), (0.48, None), (12.6, None), (12.8, "improvement")):
        assert analyse(failures(steady + [40 + span] * 4), model="constant").chart.signal == signal


def test_the_calibrated_chart_signals_at_the_poisson_quantiles():
    steady = [interval(n, 10) for n in range(1, 9)]
    # For a mean of 10: P(N ≥ 22) = 0.0007, P(N ≥ 21) = 0.0016, P(N ≤ 2) = 0.0028, P(N ≤ 1) = 0.0005.
    for count, signal in ((22, "deterioration"), (21, None), (2, None), (1, "improvement")):
        assert analyse([*steady, interval(9, count)], model="constant").chart.signal == signal
