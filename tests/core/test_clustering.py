"""Dispersion: what is learnt, from what, and what it does to the tests."""

import math

import numpy as np
import pytest

from benchmarks.study import clustering as study
from benchmarks.study.rules import NEVER
from benchmarks.study.scenarios import BAD, IMPROVING
from benchmarks.study.streams import windows
from monitor import Monitor, SettingsError
from monitor.models.gauge import Gauge
from tests.core.test_risks import assert_within
from tests.support.data import SYS1, analyse, course, failures, interval, progress, shared

LN10 = math.log(10)
QUICK = {"model": "constant", "order": 1000}


def bursty(seed=0, horizon=100, **fields):
    return failures(study.bursts(2, horizon, np.random.default_rng(seed)).tolist(), **fields)


def after(earlier, events, **settings):
    monitor = Monitor(mtbf=1, max_jump=1e9, **settings)
    monitor.feed_all([{"campaign": "old"} | each for each in earlier] + events)
    return monitor.report("c")


@pytest.mark.parametrize(("test", "classical"), [("growth", LN10), ("wald", math.log(0.95 / 0.1))])
def test_a_stated_dispersion_multiplies_the_failure_free_exposure_to_an_accept(test, classical):
    report = analyse([progress(50)], mtbf=1, test=test, dispersion=5)
    assert course(report) == [("accept", pytest.approx(5 * classical), 0)]
    assert (report.dispersion.value, report.dispersion.source) == (5, "stated")
    assert "Clustering has lengthened the test" in report.decisions[0].reason


def test_it_moves_the_reject_the_watch_the_truncation_and_the_demonstrated_mtbf():
    def rejected_with(events, **settings):
        return analyse(events, mtbf=1, **settings).decisions[-1].failures

    flood, stretch = failures([0.0] * 200), 1 + 1.4 * (3 - 1)
    assert rejected_with(flood, dispersion=3) == math.ceil(stretch * math.log2(20))
    assert rejected_with(failures([9.0] * 200), dispersion=3) == math.ceil(stretch * math.log2(1000))
    assert rejected_with(flood, dispersion=3, test="wald", max_failures=2) == 6
    cut_short = analyse([progress(50)], mtbf=1, test="wald", max_exposure=1, dispersion=3)
    assert course(cut_short) == [("accept", pytest.approx(3), 0)]
    shown = [analyse([progress(50)], mtbf=1, dispersion=each).outlook.demonstrated_mtbf for each in (1, 4)]
    assert shown[0] == pytest.approx(4 * shown[1])


def test_the_papers_boundaries_move_apart_only_if_asked():
    def width(**settings):
        monitor = Monitor(test="published", pin={"a": 2, "b": 1e-4}, **settings)
        monitor.feed_all(failures([10.0] * 4))
        [step] = monitor.report("c", detail=True).steps
        return step.reject - step.accept

    assert width() == width(dispersion=1) < width(dispersion=2) / 2


@pytest.mark.parametrize("value", [0.5, 0, "lots", True, math.nan, 1e9, "2h"])
def test_a_dispersion_that_makes_no_sense_is_refused(value):
    with pytest.raises(SettingsError, match="dispersion: expected auto, or a number from 1"):
        Monitor(mtbf=1, dispersion=value)


def test_a_first_campaign_says_that_it_assumes_none():
    report = analyse([progress(5)], mtbf=1)
    assert (report.dispersion.value, report.dispersion.source) == (1, "assumed")
    assert "assumes no clustering" in report.reason
    assert "assumes" not in analyse([progress(5)], mtbf=1, dispersion=1).reason


def test_a_campaign_inherits_from_its_own_component_alone():
    report = after(bursty(), [progress(5)])
    assert (report.verdict, report.dispersion.source) == ("continue", "inherited")
    assert report.dispersion.earlier_failures == len(bursty())
    assert "Clustering has lengthened the test" in report.reason
    assert report.outlook.until_accept == pytest.approx(report.dispersion.value * LN10 - 5)
    assert after(bursty(component="other"), [progress(5)]).verdict == "accept"


def test_short_campaigns_pool_what_they_saw():
    earlier = [each for seed in range(30) for each in bursty(seed, horizon=3, campaign=str(seed))]
    assert after(earlier, [progress(5)]).dispersion.value >= 5


def test_builds_of_differing_quality_are_not_taken_for_clustering():
    rng = np.random.default_rng(0)
    earlier = [
        each
        for build in range(12)
        for each in failures(np.cumsum(rng.exponential(30.0 ** (build % 2), 15)).tolist(), campaign=str(build))
    ]
    report = after(earlier, [progress(5)])
    assert (report.dispersion.value, report.dispersion.source, "assumes" in report.reason) == (1, "inherited", False)


def test_wald_stays_classical_unless_asked_but_warns():
    classical = after(bursty(), [progress(5)], test="wald")
    assert (classical.verdict, classical.dispersion.value) == ("accept", 1)
    assert any("dispersion: auto would use" in each for each in classical.warnings)
    assert after(bursty(), [progress(5)], test="wald", dispersion="auto").verdict == "continue"


def test_a_build_that_clusters_is_noticed_after_a_long_even_past():
    earlier = failures(study.poisson(2, 400, np.random.default_rng(1)).tolist())
    report = after(earlier, failures([1.0] * 3))
    assert (report.dispersion.source, report.dispersion.value > 5) == ("own", True)


def test_retracted_failures_are_not_inherited():
    junk = failures([1.0] * 30, signature="cable")
    retraction = {"component": "c", "type": "retract", "select": {"signature": "cable"}, "reason": "a broken cable"}
    assert after(junk, [progress(5)]).verdict == "continue"
    assert after([*junk, retraction], [progress(5)]).verdict == "accept"


def test_a_correction_keeps_what_was_inherited():
    later = [*bursty(1, campaign="newer"), {"component": "c", "type": "rejudge", "reason": "again"}]
    assert after(bursty(), [progress(5), *later]).dispersion == after(bursty(), [progress(5)]).dispersion


@pytest.mark.parametrize("gap", [0.0, 1e-4])
def test_a_flood_cannot_excuse_itself(gap):
    flood = failures(10 + gap * n for n in range(50))
    assert course(analyse(flood, mtbf=1))[1:] == [("reject", pytest.approx(10, abs=0.01), 10)]


def test_later_clustering_does_not_loosen_the_hold_on_an_accept():
    report = analyse(failures([3.0] * 4 + [4.0] * 2), mtbf=1)
    assert (report.verdict, report.dispersion.value > 5) == ("accept", True)
    assert [hold.kind for hold in report.holds] == ["worsening"]


def test_a_large_dispersion_does_not_let_a_regression_pass_for_long():
    report = analyse([progress(40), *failures(40 + n / 20 for n in range(1, 16))], mtbf=1, dispersion=14)
    assert (report.verdict, report.gate) == ("accept", "wait")


def test_a_table_gives_its_campaigns_one_after_another(cli, tmp_path):
    rows = [f"v1,{each['exposure']}" for each in bursty()] + ["v2,0.05", "v2,4", "v2,9"]
    (tmp_path / "t.csv").write_text("\n".join(["release,failure time", *rows]))
    report = cli.check(tmp_path / "t.csv", "--mtbf", 1, "--campaign", "v2")
    assert (report["gate"], report["dispersion"]["earlier_failures"]) == ("wait", len(bursty()))


def test_a_recovery_does_not_have_to_pay_off_a_whole_flood():
    report = analyse([*failures([1.0] * 5000), progress(100)], mtbf=1, dispersion=5)
    assert [each.verdict for each in report.decisions] == ["reject", "accept"]


def test_a_clock_that_starts_at_a_failure_shows_no_burst():
    events = [{"component": "c", "timestamp": 1e9 + t} for t in (0, 70, 100)]
    assert analyse(events, mtbf="100s", clock="timestamp").dispersion.value == 1


@pytest.mark.slow
def test_while_nothing_shows_clustering_the_decisions_are_the_classical_ones():
    assert analyse(failures(SYS1), mtbf=1000).decisions == analyse(failures(SYS1), mtbf=1000, dispersion=1).decisions
    rng, same = np.random.default_rng(0), []
    for scenario in (IMPROVING[0], IMPROVING[1], IMPROVING[5], IMPROVING[6], IMPROVING[8], BAD[5]):
        for _, events in (scenario.draw(rng) for _ in range(30)):
            same.append(study.follow([], events, **QUICK) == study.follow([], events, dispersion=1, **QUICK))
    assert np.mean(same) > 0.93


def gauged(times):
    gauge, start = Gauge(), 0.0
    for count, t in enumerate(times.tolist(), 1):
        gauge.rig_reported("", t - start, 1, timed=True)
        gauge.reached(start := t, count)
    return gauge.seen


def test_the_scores_are_standard_normal_for_poisson_failures():
    rng = np.random.default_rng(0)
    scores = [(seen.burst_score, seen.swing_score) for seen in (gauged(study.poisson(2, 100, rng)) for _ in range(400))]
    assert np.mean(scores, axis=0) == pytest.approx([0, 0], abs=0.15)
    assert np.std(scores, axis=0) == pytest.approx([1, 1], abs=0.15)


@pytest.mark.parametrize(
    ("draw", "truth"), [(study.bursts, 5), (lambda *given: study.swings(*given, day=1, deviation=1), 3)]
)
def test_the_figure_lies_a_margin_above_the_closed_form(draw, truth):
    rng = np.random.default_rng(0)
    figures = [after(failures(draw(2, 300, rng).tolist()), [progress(1)], **QUICK).dispersion.value for _ in range(10)]
    assert truth < np.median(figures) < 1.5 * truth


def case(name):
    return next(each for each in study.CASES if each.name == name)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "bursts; `dispersion: 5`",
        "bursts; 200 earlier failures",
        "bursts, counted in intervals of 1; 200 earlier failures",
        "days of 1, load ± 100%; 200 earlier failures",
        "days of 3, load ± 70%; `dispersion: 4`",
    ],
)
def test_both_risks_hold_when_failures_cluster(name):
    rng = np.random.default_rng(0)
    assert_within(0.1, [case(name).run(study.LIMIT, rng, **QUICK).accepted_at < NEVER for _ in range(120)])
    assert_within(0.05, [case(name).run(study.OBJECTIVE, rng, **QUICK).rejected for _ in range(120)])


@pytest.mark.slow
def test_a_first_campaign_learns_from_its_own_bursts():
    rng, first = np.random.default_rng(0), case("*bursts; a first campaign*")
    assert np.mean([first.run(study.LIMIT, rng, **QUICK).accepted_at < NEVER for _ in range(400)]) <= 0.4


def test_it_learns_from_its_own_counts():
    counts = [interval(t, count) for t, count in enumerate([0, 7, 0, 0, 6, 0, 1, 8, 0], 1)]
    assert analyse(counts, mtbf=1).dispersion.source == "own"


@pytest.mark.slow
def test_the_real_streams():
    cases = list(windows(shared("streams")))
    at_limit, at_objective, at_half = ([study.on_window(each, rate) for each in cases] for rate in (2, 1, 0.5))
    assert len(cases) == 179
    assert np.mean([each.accepted_at < NEVER for each in at_limit]) <= 0.12
    assert np.mean([each.rejected for each in at_objective]) <= 0.08
    assert np.median([each.accepted_at for each in at_half]) <= 10


@pytest.mark.parametrize(
    "events",
    [
        failures(np.linspace(24, 24.5, 200).tolist(), source="rig"),
        failures([3.0, 11.0, 17.0, *np.linspace(24, 24.5, 200).tolist()]),
        [*failures(np.linspace(0.01, 0.5, 200).tolist()), progress(24)],
        [*failures(np.linspace(24, 24.1, 12).tolist()), progress(30)],
        [progress(24, source="other"), *failures(np.linspace(24, 24.5, 200).tolist(), source="rig")],
        [*(interval(t, 0) for t in range(1, 25)), interval(24.5, 200)],
    ],
    ids=["after a quiet day", "after a few", "before a quiet day", "a small one", "among rigs", "counted"],
)
def test_a_flood_is_called_a_burst(events):
    report = analyse(events, mtbf=10)
    assert dict(report.findings())["Bursts"] == "found"
    assert any("bursts" in each for each in report.warnings)
